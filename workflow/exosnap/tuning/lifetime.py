"""The batch size that the lifetime of residual speckles suggests."""

import numpy as np

from exosnap.subtraction.engines.regions.batching import normalised
from exosnap.subtraction.engines.regions.engine import MAX_BATCHES, RegionEngine
from exosnap.subtraction.settings import Settings
from exosnap.tuning.scoring import Scorer

#: Residuals count as unrelated below this correlation.
FADED = 0.1


def suggest_batch_size(scorer: Scorer, single: Settings) -> int:
    """A target, and those on both sides that share its residuals when reduced one by one."""
    ring = scorer.probes[min(1, len(scorer.probes) - 1)]
    alpha = np.array([single.radial_at(ring.radius / scorer.grid.lambda_over_d)])
    targets = scorer.grid.transforms.targets[:MAX_BATCHES]
    if len(targets) < 2 or not isinstance(scorer.engine, RegionEngine):
        return 1
    engine = scorer.engine
    reducer = engine.reducer(engine.region(single, ring), single, not engine.options.validate)
    residuals = reducer.images(targets[:, None], engine.scored_points(ring), alpha)
    return 2 * residual_lifetime(residuals[:, 0]) + 1


def residual_lifetime(residuals: np.ndarray) -> int:
    """The longest lag, in frames, up to which (frame, point) residuals stay correlated."""
    values = normalised(np.nan_to_num(residuals).T).T

    def correlation(lag: int) -> float:
        return float(np.abs(np.sum(values[lag:] * values[:-lag], axis=1)).mean())

    half = len(values) // 2
    by_chance = correlation(half)
    return next(lag for lag in range(1, half + 1) if correlation(lag) < by_chance + FADED) - 1
