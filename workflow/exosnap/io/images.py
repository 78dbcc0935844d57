"""Reading FITS images and cubes. Headers are checked before any pixel is allocated."""

import math
import os
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from exosnap.core.errors import InputError
from exosnap.io.fits_blocks import BLOCK, SIMPLE, Hdu, not_fits, require_size, walk
from exosnap.io.packed import damaged, gzip_size, is_packed, open_copy, open_unpacked
from exosnap.io.text import parse_number

#: Frames are read one at a time, so a file may be larger than this.
MAX_PIXELS_AT_ONCE = 2**30
MAX_FRAME_PIXELS = 2**26
#: A packed file's frames are not unpacked just to see what follows them, if they have more bytes.
_SMALL = 2**18

_DAMAGE = (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error, fits.VerifyError)

Extension = int | str | None  # a number from 0, or a name


def is_fits(path: Path) -> bool:
    """Whether the file starts as FITS does once it is unpacked, whatever its name."""
    with open_unpacked(path) as stream:
        return stream.read(len(SIMPLE)) == SIMPLE


def read_headers(path: Path, extension: Extension = None) -> list[Hdu]:
    """The file's HDUs. Those behind large frames in a packed file may be left out."""
    hdus = []
    with open_unpacked(path) as stream:
        for number, hdu in enumerate(walk(stream, path)):
            hdus.append(hdu)
            if is_packed(stream) and _is_enough(path, number, hdu, extension):
                return hdus
        require_size(path, hdus[-1].start + hdus[-1].size, stream.seek(0, os.SEEK_END))
    return hdus


def _is_enough(path: Path, number: int, hdu: Hdu, extension: Extension) -> bool:
    if (size := gzip_size(path)) is not None:
        return (size - hdu.start - hdu.size) % 2**32 < 2 * BLOCK  # no room for another image
    wanted = (0, "SCI") if extension is None else (extension,)
    return hdu.size > _SMALL and hdu.is_image and any(matches(number, hdu.name, e) for e in wanted)


def matches(number: int, name: str, extension: Extension) -> bool:
    """Whether that is an HDU's number, or its name in any case."""
    return name == extension.upper() if isinstance(extension, str) else number == extension


def choose_image(path: Path, hdus: Sequence[Any], extension: Extension = None) -> int:
    """The number of the HDU with the pixels.

    It is `extension` if the file has an image there; else the one named SCI, else the primary,
    else the only image.
    """
    images = {k: hdu for k, hdu in enumerate(hdus) if hdu.is_image and hdu.shape and all(hdu.shape)}
    if not images:
        raise InputError(f"{path} holds no image. Check that it is the right, whole file.")
    named = [[k for k in images if matches(k, images[k].name, e)] for e in (extension, "SCI")]
    chosen = named[0] or named[1] or list(images)
    if len(chosen) > 1 and chosen[0]:
        listed = ", ".join(f"{k} {images[k].name}".strip() for k in chosen)
        raise InputError(
            f"{path} has {len(chosen)} image extensions that could be the data: {listed}. For "
            "frames, choose one with 'extension'; or else save it as a file of its own."
        )
    if math.prod(axes(hdu := hdus[chosen[0]])[-2:]) > MAX_FRAME_PIXELS:
        raise InputError(
            f"{path} has shape {hdu.shape}, more than the {MAX_FRAME_PIXELS} pixels allowed in "
            "one frame. Crop it."
        )
    return chosen[0]


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyWarning)  # odd cards do no harm to pixels
            yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise damaged(path, error) from None


class FitsFile:
    """A FITS file that is open for reading. Any damage becomes an error that names it."""

    def __init__(self, path: Path) -> None:
        self.path, self._stream = path, open_copy(path)
        try:
            if self._stream.read(len(SIMPLE)) != SIMPLE:
                raise not_fits(path)
            self._stream.seek(0)
            with _reading(path):
                self.hdus = self._complete_hdus()
        except InputError:
            self._stream.close()
            raise

    def __enter__(self) -> "FitsFile":
        return self

    def __exit__(self, *_: object) -> None:
        self._list.close()
        self._stream.close()

    def _complete_hdus(self) -> list[Any]:
        """Old NIRC2 files have binary padding, and a stray block that only looks like an HDU."""
        self._list = fits.open(
            self._stream, memmap=False, ignore_missing_end=True, do_not_scale_image_data=True
        )
        hdus = [self._list[0]]
        try:
            for hdu in iter(self._list):
                if isinstance(hdu, fits.ImageHDU | fits.BinTableHDU | fits.TableHDU):
                    hdus.append(hdu)
        except _DAMAGE:
            if not hdus[0].size:
                raise
        place = hdus[-1].fileinfo()
        packed = isinstance(hdus[-1], fits.CompImageHDU)  # its size is that of the unpacked image
        needed = place["datLoc"] + (place["datSpan"] - 2879 if packed else hdus[-1].size)
        require_size(self.path, needed, self._stream.seek(0, os.SEEK_END))
        return hdus

    def named(self, name: str) -> Any:
        """The extension of that name, or None."""
        return next((hdu for hdu in self.hdus if hdu.name == name), None)

    def image_hdu(self, extension: Extension = None) -> Any:
        """The HDU with the pixels, as `choose_image` finds it."""
        return self.hdus[choose_image(self.path, self.hdus, extension)]

    def pixels(self, hdu: Any, index: tuple[int, ...] = ()) -> np.ndarray:
        """Native floats, scaled by BSCALE and BZERO, with BLANK as NaN.

        `index` picks a part along the first of the axes that are longer than 1.
        """
        picks = iter(index)
        place = tuple(0 if length == 1 else next(picks, slice(None)) for length in hdu.shape)
        if not index and math.prod(hdu.shape) > MAX_PIXELS_AT_ONCE:
            raise InputError(
                f"{self.path} has shape {hdu.shape}, more than the {MAX_PIXELS_AT_ONCE} pixels "
                "that are read at once. Split it into several files."
            )
        with _reading(self.path):
            blank = self._number(hdu, "BLANK", np.nan)
            data = np.asarray(hdu.section[place] if index else hdu.data[place])
            scale, zero = self._number(hdu, "BSCALE", 1), self._number(hdu, "BZERO", 0)
            values = data.astype(np.result_type(data.dtype, np.float32))
            if data.dtype.kind in "iu" and not math.isnan(blank):
                values[data == blank] = np.nan
            return values if (scale, zero) == (1, 0) else values * scale + zero

    def _number(self, hdu: Any, key: str, default: float) -> float:
        """Some programs write these cards in quotes."""
        value = hdu.header.get(key)
        if isinstance(value, int | float):
            return value
        if value is None or not str(value).strip():
            return default
        if (number := parse_number(str(value))) is None:
            raise InputError(f"{self.path} has {key} = '{value}', which is no number. Correct it.")
        return number

    def rows(self, hdu: Any) -> Any:
        """The rows of a table."""
        with _reading(self.path):
            return hdu.data


def axes(hdu: Any) -> tuple[int, ...]:
    """An image's shape, without its axes of length 1."""
    return tuple(length for length in hdu.shape if length > 1)


def read_image(path: Path) -> np.ndarray:
    """The file's only image, as (y, x)."""
    with FitsFile(path) as file:
        hdu = file.image_hdu()
        if len(axes(hdu)) != 2:
            raise InputError(f"{path} has shape {hdu.shape}, and one image is needed.")
        return file.pixels(hdu)
