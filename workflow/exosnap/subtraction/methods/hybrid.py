"""`hybrid`: as `single`, with principal components in place of the frames that show no planet."""

from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import Given, SearchRange
from exosnap.subtraction.families import RegionMethod

_COUNTS = (1, 2, 4, 8, 14, 20, 30, 45, 65)


class Hybrid(RegionMethod):
    name = "hybrid"
    description = r"direct SNR optimization on KLIP eigenimages \citep{thompson2021,soummer2012}"
    settings = (*RegionMethod.settings, "throughput_floor", "eigenimages")

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        most = self._most(grid, pinned)
        return {
            "eigenimages": SearchRange.of_counts((*_COUNTS, 100), 14, min(most, 100)),
            "n_refs": SearchRange.of_counts(_COUNTS, 8, most),
            **self._filters(grid, pinned),
        }
