"""`pca`: principal component analysis (KLIP), of the whole field or ring by ring."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from exosnap.core.errors import InputError
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import REJECTION, STACK, Given, Offer, SearchRange
from exosnap.subtraction.families import RegionMethod

if TYPE_CHECKING:
    from exosnap.subtraction.engines.base import Engine, RunOptions
    from exosnap.subtraction.solvers import Problem


class Pca(RegionMethod):
    """Plain ADI is quicker on annuli. With channels or references, it is solved in regions."""

    name = "pca"
    description = r"KLIP \citep{soummer2012}"
    settings = ("n_modes", "n_refs", "rejection", "annular", "stack")

    def engine(self, grid: Grid, options: RunOptions) -> Engine:
        from exosnap.subtraction.engines.annuli import components, engine

        if not grid.is_adi:
            return super().engine(grid, options)
        return engine.AnnulusEngine(grid, options, components.pca_contrasts)

    def solve(self, problem: Problem, values: np.ndarray, settings: Parameters) -> np.ndarray:
        from exosnap.subtraction.solvers.klip import klip

        return klip(problem, values)

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        annular_only = pinned.keys() & {"n_refs", "rejection"} or not grid.is_adi
        return {
            "rejection": REJECTION,
            **super().search_ranges(grid, pinned),
            "annular": SearchRange((True,) if annular_only else (True, False), True),
            "stack": STACK,
        }

    def optional(self, given: Given) -> tuple[str, ...]:
        return ("n_refs", "rejection") if given.get("annular") is False else ()

    def check(self, given: Given) -> None:
        for name in sorted(given.keys() & self.optional(given)):
            raise InputError(f"{name}: full-frame PCA uses every frame. Remove it, or 'annular'.")
        self._require_low_pass(given)

    def check_data(self, given: Given, offer: Offer) -> None:
        super().check_data(given, offer)
        if given.get("annular") is False and (offer.channels > 1 or offer.references):
            raise InputError("annular: full-frame PCA is for ADI alone. Remove the setting.")
