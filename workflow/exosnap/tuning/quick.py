"""The least tuning that the search for companions needs."""

import numpy as np

from exosnap.core.errors import InputError
from exosnap.subtraction.engines.base import Engine
from exosnap.subtraction.settings import Settings
from exosnap.tuning.radial import WORTH, scan
from exosnap.tuning.scoring import Scorer
from exosnap.tuning.sweep import NO_PLANET_SURVIVES, price


def quick_sweep(engine: Engine, start: Settings, mirror: bool) -> Settings:
    """Settings of `whole` with alpha tuned on a few rings; and `mirror`, if it may be on."""
    scorer, pinned = Scorer(engine, start.geometry), engine.grid.channels > 1
    plain, mirrored = (start.model_copy(update={"mirror": each}) for each in (False, True))
    best = scan(scorer, plain, scorer.probes, pinned)
    if (
        np.isnan(best.table).all()
        and np.isnan(scan(scorer, plain, scorer.rings, pinned).table).all()
    ):
        raise InputError(NO_PLANET_SURVIVES.format(start.method))
    if not mirror:
        return best.settings
    other = scan(scorer, mirrored, scorer.probes, pinned)
    return (other if other.gain_over(best) - price(mirrored, plain) >= WORTH else best).settings
