"""`loci`: least squares, on the frames in which a planet has moved far enough."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import REJECTION, Given, SearchRange
from exosnap.subtraction.families import RegionMethod

if TYPE_CHECKING:
    from exosnap.subtraction.solvers import Problem


class LeastSquares(RegionMethod):
    """The references are taken to hold no planet, so the target's coefficient is one."""

    def solve(self, problem: Problem, values: np.ndarray, settings: Parameters) -> np.ndarray:
        target_alone = np.zeros_like(problem.photometry)
        target_alone[..., 0] = 1
        return super().solve(replace(problem, photometry=target_alone), values, settings)


class Loci(LeastSquares):
    name = "loci"
    description = r"LOCI \citep{lafreniere2007}"
    settings = (*RegionMethod.settings, "rejection")

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        return {"rejection": REJECTION, **super().search_ranges(grid, pinned)}
