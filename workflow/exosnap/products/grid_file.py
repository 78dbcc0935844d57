"""grid.npz: the prepared frames, with the observation's labels. circles.npz: their modes."""

from pathlib import Path

from exosnap.io.npz import read_arrays, write_arrays
from exosnap.preprocessing.grid import Grid
from exosnap.registration.cube_file import LABELS, Labels
from exosnap.subtraction.engines.annuli.spectral_modes import Modes


def write_grid(path: Path, grid: Grid, labels: Labels) -> None:
    write_arrays(path, grid.to_arrays() | {"labels": LABELS.dump_json(labels).decode()})


def read_grid(path: Path) -> tuple[Grid, Labels]:
    """Several channels are read-only, so that a job need hold only those that it is working on."""
    arrays = read_arrays(path)
    for name in ("frames", "missing") if len(arrays["psfs"]) > 1 else ():
        arrays[name].flags.writeable = False
    return Grid.from_arrays(arrays), LABELS.validate_json(arrays["labels"].item())


def write_modes(path: Path, bag: list[Modes]) -> None:
    write_arrays(path, {f"{n}{k}": v for k, each in enumerate(bag) for n, v in vars(each).items()})


def read_modes(path: Path) -> tuple[Modes, ...]:
    arrays, names = read_arrays(path), Modes.__annotations__
    members = range(len(arrays) // len(names))
    return tuple(Modes(*(arrays[f"{name}{k}"] for name in names)) for k in members)
