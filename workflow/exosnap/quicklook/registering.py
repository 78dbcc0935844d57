"""The registered frames of a growing sequence, binned so that they stay few."""

import math
from dataclasses import replace
from pathlib import Path

from exosnap.calibration.cutouts_file import Calibrated, frames_of
from exosnap.registration.choices import RegistrationSpec
from exosnap.registration.cube import Registration
from exosnap.registration.cube_file import Registered, read_registered

MOST_FRAMES, FEWEST_FRAMES = 100, 16  # after binning, for small and for very large frames
_PIXELS = 2**24  # in all the binned frames


def bin_size(files: list[Calibrated]) -> int:
    """A power of two, so that the bins seldom change."""
    frames = len(frames_of(file for file in files if file.about.facts.role == "science"))
    channels, *_, size = files[0].frames.shape
    most = min(max(_PIXELS // (channels * size**2), FEWEST_FRAMES), MOST_FRAMES)
    return 2 ** max(0, math.ceil(math.log2(frames / most)))


class Registrar:
    def __init__(self, scratch: Path, center: tuple[float, float] | None, workers: int) -> None:
        self._path, self._center, self._workers = scratch / "registered.fits", center, workers

    def register(self, files: list[Calibrated], spec: RegistrationSpec) -> tuple[Registered, int]:
        """The frames, and how many exposures of the target they hold."""
        spec = replace(spec, bin=spec.bin if spec.bin > 1 else bin_size(files))
        registration = Registration(files, spec, self._center, self._workers)
        registration.write(self._path)
        table = registration.table()
        rows = zip(table["role"], table["dropped"], strict=True)
        return read_registered(self._path), sum(r == "science" and not why for r, why in rows)
