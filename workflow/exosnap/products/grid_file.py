"""grid.npz: the prepared frames, with the observation's labels. circles.npz: their modes."""

from pathlib import Path

import numpy as np

from exosnap.io.npz import read_arrays, write_arrays
from exosnap.preprocessing.grid import Grid
from exosnap.registration.cube_file import LABELS, Labels
from exosnap.subtraction.engines.annuli.spectral_modes import Modes

_MODES = ("values", "starts", "lost", "gain", "bins")


def write_grid(path: Path, grid: Grid, labels: Labels) -> None:
    write_arrays(path, grid.to_arrays() | {"labels": LABELS.dump_json(labels).decode()})


def read_grid(path: Path) -> tuple[Grid, Labels]:
    """Several channels are read-only, so that a job need hold only those that it is working on."""
    arrays = read_arrays(path)
    for name in ("frames", "missing") if len(arrays["psfs"]) > 1 else ():
        arrays[name].flags.writeable = False
    return Grid.from_arrays(arrays), LABELS.validate_json(arrays["labels"].item())


def write_modes(path: Path, bag: list[Modes]) -> None:
    """Annulus after annulus, so that a region is one stretch of the file."""
    arrays: dict[str, np.ndarray] = {}
    for k, modes in enumerate(bag):
        stored = (
            np.concatenate(modes.annuli),
            np.cumsum([0, *modes.counts]),
            modes.lost,
            modes.gain,
            modes.bins,
        )
        arrays |= {f"{name}{k}": each for name, each in zip(_MODES, stored, strict=True)}
    write_arrays(path, arrays)


def read_modes(path: Path) -> tuple[Modes, ...]:
    arrays = read_arrays(path)
    bag = [[arrays[f"{name}{k}"] for name in _MODES] for k in range(len(arrays) // len(_MODES))]
    return tuple(Modes(np.split(values, starts[1:-1]), *rest) for values, starts, *rest in bag)
