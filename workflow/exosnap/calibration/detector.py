"""Taking the detector out of a frame: saturation, non-linearity, dark and flat."""

from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts, Layout
from exosnap.instruments.header import Header
from exosnap.instruments.layouts import read_frame, to_channels
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.io.cubes import read_cube
from exosnap.io.images import FitsFile, read_image


def on_frame(image: np.ndarray, layout: Layout) -> np.ndarray:
    """A (channel, y, x) image of the detector, cut to a frame that may be a centred subarray."""
    if len(image) == 1 and layout.packing == "halves":
        image = to_channels(image[0], layout)
    return centered(image, layout.size)


def centered(image: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """The middle of an image."""
    y, x = ((whole - part) // 2 for whole, part in zip(image.shape[-2:], size, strict=True))
    return image[..., y : y + size[0], x : x + size[1]]


def detector_map(path: Path, facts: Facts) -> np.ndarray:
    """The user's image of the detector, as (channel, y, x) on the frame."""
    image, (ny, nx) = read_image(path), facts.layout.size
    shape = (ny, 2 * nx) if facts.layout.packing == "halves" else (ny, nx)
    subarray = facts.detector.raw and image.shape[0] >= shape[0] and image.shape[1] >= shape[1]
    if image.shape != shape and not subarray:
        raise InputError(
            f"{path} has shape {image.shape}, but the frames have {shape}. Give an image of the "
            "frames' own size."
        )
    return on_frame(image[None], facts.layout)


def bad_pixel_mask(path: Path, facts: Facts) -> np.ndarray:
    """The user's mask: true where it is not zero."""
    mask = detector_map(path, facts) != 0
    if mask.mean() > 0.5:
        raise InputError(
            f"{path} marks {mask.mean():.0%} of the pixels as bad. Good pixels must be zero in it."
        )
    return mask


def read_master(path: Path) -> tuple[np.ndarray, dict[str, Any]]:
    """Its image, which is read-only since files share it, and its description."""
    status = path.stat()
    return _kept_master(path, status.st_ino, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _kept_master(path: Path, *_: int) -> tuple[np.ndarray, dict[str, Any]]:
    image, about = read_cube(path)
    image.flags.writeable = False
    return image, about


class Exposures:
    """A file's frames, corrected. Bad pixels are NaN, and saturated ones infinite."""

    def __init__(
        self, path: Path, read: ReadSpec, dark: Path | None = None, flat: Path | None = None
    ) -> None:
        header = Header.read(path, read.extension)
        self._path, self.facts = path, describe(header, read)
        self._extension, self._described = read.extension, header.number_in_file
        self._dark, self._flat = None, None
        if dark is not None:
            image, about = read_master(dark)
            self._coadds = np.float32(self.facts.detector.summed if about["per_coadd"] else 1)
            self._dark = on_frame(image, self.facts.layout)
        if flat is not None:
            self._flat = on_frame(read_master(flat)[0], self.facts.layout)

    def __iter__(self) -> Iterator[np.ndarray]:
        with FitsFile(self._path) as file:
            hdu = file.image_hdu(self._extension)
            if file.hdus.index(hdu) != self._described:  # it lay behind frames that were packed
                raise InputError(
                    f"{self._path} has frames both in its primary HDU and in {hdu.name}. Choose "
                    f"with extension: 0, or extension: {hdu.name}."
                )
            for index in range(self.facts.layout.frames):
                yield self._corrected(read_frame(file, hdu, self.facts, index))

    def mean(self) -> np.ndarray:
        """The mean frame, with NaN for saturated pixels too."""
        total = np.zeros((self.facts.layout.channels, *self.facts.layout.size), dtype=np.float32)
        for frame in self:
            total += frame
        total[np.isinf(total)] = np.nan
        total /= np.float32(self.facts.layout.frames)
        return total

    def _corrected(self, frame: np.ndarray) -> np.ndarray:
        detector = self.facts.detector
        ramp = self.facts.layout.packing == "ramp"  # saturated reads were left out of its fit
        saturated = np.isnan(frame) if ramp else frame >= (detector.saturation or np.inf)
        if detector.linearity and not detector.master:
            counts = frame / np.float32(detector.summed)
            counts[saturated] = 0
            frame /= _polynomial(counts, detector.linearity)
        if self._dark is not None:
            frame -= self._dark * self._coadds
        if self._flat is not None:
            frame /= self._flat
        frame[saturated] = np.inf
        return frame


def _polynomial(values: np.ndarray, coefficients: tuple[float, ...]) -> np.ndarray:
    """NumPy's polyval, without a new array for each term."""
    total = np.full_like(values, coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total *= values
        total += np.float32(coefficient)
    return total
