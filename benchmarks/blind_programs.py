"""The programs of the blind test, each with its runs."""

import numpy as np

import cases
import exosnap
from blind_field import Run, on_grid
from blind_fmmf import FMMF
from blind_trap import TRAP
from blind_vip import ANDROMEDA, PACO, PCA
from exosnap.simulate import Observation

OURS = "exosnap"
FIELD = 9.5  # lambda/D


def _significance(case: Observation) -> dict[str, np.ndarray]:
    sequence = cases.as_sequence(case, outer_radius=FIELD * case.lambda_over_d)
    image = exosnap.significance_map(sequence, exosnap.tune(sequence)).image
    return {"significance": on_grid(image, case)}


PROGRAMS: dict[str, dict[str, Run]] = {
    OURS: {"tuned": _significance},
    "TRAP": TRAP,
    "FMMF": FMMF,
    "ANDROMEDA": ANDROMEDA,
    "PACO": PACO,
    "PCA": PCA,
}
