"""`multi`: direct SNR optimization of a batch of target frames at once."""

from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.base import MAX_SWEPT_COLUMNS, Given, SearchRange
from exosnap.subtraction.families import RegionMethod


class Multi(RegionMethod):
    name = "multi"
    description = r"multi-target direct SNR optimization \citep{thompson2021}"
    settings = (*RegionMethod.settings, "throughput_floor", "batch_size", "batch_by")
    threads = 4  # its solves are large enough to run beside each other

    def search_ranges(self, grid: Grid, pinned: Given) -> dict[str, SearchRange]:
        most = min(
            max(2, len(grid.transforms.targets) // 3),  # a median needs several batches
            max(1, MAX_SWEPT_COLUMNS // (pinned.get("n_refs", 1) + 1)),
        )
        sizes = SearchRange.of_counts((2, 4, 6, 10, 14, 20, 30), 4, most)
        return {"batch_size": sizes, **super().search_ranges(grid, pinned)}
