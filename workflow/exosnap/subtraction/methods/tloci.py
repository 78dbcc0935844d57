"""`tloci`: least squares, on the frames that show little of a planet."""

from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import Given, SearchRange
from exosnap.subtraction.methods.loci import LeastSquares

_SHARES = SearchRange((0.01, 0.03, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.97), 0.35, (0.97,))


class Tloci(LeastSquares):
    name = "tloci"
    description = r"TLOCI \citep{marois2014}"
    settings = (*LeastSquares.settings, "contamination")

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        return {"contamination": _SHARES, **super().search_ranges(grid, pinned)}
