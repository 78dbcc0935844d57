"""grid.npz: the prepared frames, with the observation's labels."""

from pathlib import Path

from exosnap.grid import Grid
from exosnap.products.arrays import read_arrays, write_arrays
from exosnap.products.registered import LABELS, Labels


def write_grid(path: Path, grid: Grid, labels: Labels) -> None:
    write_arrays(path, grid.to_arrays() | {"labels": LABELS.dump_json(labels).decode()})


def read_grid(path: Path) -> tuple[Grid, Labels]:
    arrays = read_arrays(path)
    return Grid.from_arrays(arrays), LABELS.validate_json(arrays["labels"].item())
