"""What the methods that share an engine have in common."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import FILTERS, MAX_SWEPT_COLUMNS, STACK, Given, Method, SearchRange

if TYPE_CHECKING:
    from exosnap.subtraction.engines.base import Engine, RunOptions
    from exosnap.subtraction.solvers import Problem

_SHARES_OF_FIELD = np.array([1.0, 0.6, 0.4, 0.25, 0.15])  # that are tried for `background_radius`
_SPECKLED = 6.0  # lambda/D, within which none is tried


class RegionMethod(Method):
    """It solves for the coefficients of reference frames, in each region and for each batch."""

    settings: tuple[str, ...] = (
        "alpha",
        "n_refs",
        "background_radius",
        "geometry",
        "solver",
        "l1",
        "stack",
        "score_on",
    )
    slow_trials = True

    def engine(self, grid: Grid, options: RunOptions) -> Engine:
        from exosnap.subtraction.engines.regions.engine import RegionEngine

        return RegionEngine(grid, options, self.solve)

    def solve(self, problem: Problem, values: np.ndarray, settings: Parameters) -> np.ndarray:
        """The (region, value, column) coefficients, for some values of the radial setting."""
        from exosnap.subtraction.solvers import solve

        return solve(problem, values, settings.solver)

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        counts = (2, 4, 8, 14, 20, 30, 45, 65, 100, 150, 220)
        references = SearchRange.of_counts(counts, 30, self._most(grid, pinned))
        return {"n_refs": references, **self._filters(grid, pinned)}

    def optional(self, given: Given) -> tuple[str, ...]:
        return ("background_radius",)

    def _filters(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        """In a wide field, the outer part is split off first, unless that would undo a pin."""
        edge = np.ceil(grid.outer_radius / grid.lambda_over_d)
        radii = np.round(edge * _SHARES_OF_FIELD, 1)
        radii = radii[radii > _SPECKLED].tolist()
        has = "background_radius" in self.settings
        if not has or len(radii) < 2 or pinned.keys() & {*FILTERS, "stack"}:
            return FILTERS
        return {"background_radius": SearchRange(tuple(radii), radii[0]), **FILTERS}

    def _most(self, grid: Grid, pinned: Given) -> int:
        """The most references that a sweep gives a target."""
        columns = MAX_SWEPT_COLUMNS // pinned.get("batch_size", 1)
        return min(len(grid.frames) - 1, max(1, columns - 1))


class FrameMethod(Method):
    """A function takes a channel's (time, y, x) frames and their angles to their residuals."""

    settings = ("stack",)
    strategies = ("adi",)
    memory, time = 2, 5

    def __init__(
        self, name: str, subtract: Callable[[np.ndarray, np.ndarray], np.ndarray], description: str
    ) -> None:
        self.name, self._subtract, self.description = name, subtract, description

    def engine(self, grid: Grid, options: RunOptions) -> Engine:
        from exosnap.subtraction.engines.frames import FrameEngine

        return FrameEngine(grid, options, self._subtract)

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        return {**FILTERS, "stack": STACK}
