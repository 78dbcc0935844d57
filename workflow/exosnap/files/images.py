"""Reading FITS images and cubes. Headers are checked before any pixel is allocated."""

import gzip
import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from exosnap.errors import InputError
from exosnap.files.packed import open_unpacked
from exosnap.files.paths import require_file

#: Frames are read one at a time, so a file may be larger than this, unless it is gzipped.
MAX_PIXELS_AT_ONCE = 2**30
MAX_FRAME_PIXELS = 2**26

_GZIP = b"\x1f\x8b"
_FITS = b"SIMPLE"
_DAMAGE = (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error, fits.VerifyError)


def is_fits(path: Path) -> bool:
    """Whether the file starts as FITS does once it is unpacked, whatever its name."""
    with open_unpacked(path) as stream:
        return stream.read(len(_FITS)) == _FITS


def _start(path: Path) -> bytes:
    require_file(path)
    with path.open("rb") as stream:
        return stream.read(len(_FITS))


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyWarning)  # odd cards do no harm to pixels
            yield
    except InputError:
        raise
    except _DAMAGE as error:
        cause = (str(error).splitlines() or ["it cannot be parsed"])[0].split(". ")[0]
        raise InputError(
            f"{path} is truncated or damaged ({cause}). Copy or download it again."
        ) from None


class FitsFile:
    """A FITS file that is open for reading. Any damage becomes an error that names it."""

    def __init__(self, path: Path) -> None:
        if not is_fits(path):
            raise InputError(f"{path} is not a FITS file. Check the name, or download it again.")
        self.path, self._gzipped = path, _start(path).startswith(_GZIP)
        self._stream = path.open("rb")
        try:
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
        if (present := self._unpacked_size()) < needed:
            raise InputError(
                f"{self.path} is truncated: its headers promise {needed} bytes, and it has "
                f"{present}. Copy or download it again."
            )
        return hdus

    def _unpacked_size(self) -> int:
        if not self._gzipped:
            return self.path.stat().st_size
        with gzip.open(self.path) as unpacked:
            return unpacked.seek(0, 2)

    def named(self, name: str) -> Any:
        """The extension of that name, or None."""
        return next((hdu for hdu in self.hdus if hdu.name == name), None)

    def image_hdu(self) -> Any:
        """The HDU with the pixels: the one named SCI, else the primary, else the only extension."""
        images = [hdu for hdu in self.hdus if hdu.is_image and hdu.shape and all(hdu.shape)]
        if not images:
            raise InputError(f"{self.path} holds no image. Check that it is the right, whole file.")
        chosen = [hdu for hdu in images if hdu.name == "SCI"] or images
        if len(chosen) > 1 and chosen[0] is not self.hdus[0]:
            raise InputError(
                f"{self.path} has {len(chosen)} image extensions that could be the data. "
                "Name just one of them SCI, or save it as a file of its own."
            )
        if math.prod(axes(chosen[0])[-2:]) > MAX_FRAME_PIXELS:
            raise InputError(
                f"{self.path} has shape {chosen[0].shape}, more than the {MAX_FRAME_PIXELS} pixels "
                "allowed in one frame. Crop it."
            )
        if self._gzipped:
            self._check_size(chosen[0])
        return chosen[0]

    def _check_size(self, hdu: Any) -> None:
        if math.prod(hdu.shape) > MAX_PIXELS_AT_ONCE:
            raise InputError(
                f"{self.path} has shape {hdu.shape}, more than the {MAX_PIXELS_AT_ONCE} pixels "
                "that are read at once. Unzip it, or split it into several files."
            )

    def pixels(self, hdu: Any, index: tuple[int, ...] = ()) -> np.ndarray:
        """Native floats, scaled by BSCALE and BZERO, with BLANK as NaN.

        `index` picks a part along the first of the axes that are longer than 1.
        """
        picks = iter(index)
        place = tuple(0 if length == 1 else next(picks, slice(None)) for length in hdu.shape)
        if not index:
            self._check_size(hdu)
        with _reading(self.path):
            data = np.asarray(hdu.data[place] if self._gzipped or not index else hdu.section[place])
            scale, zero = hdu.header.get("BSCALE", 1), hdu.header.get("BZERO", 0)
            values = data.astype(np.result_type(data.dtype, np.float32))
            if data.dtype.kind in "iu" and "BLANK" in hdu.header:
                values[data == hdu.header["BLANK"]] = np.nan
            return values if (scale, zero) == (1, 0) else values * scale + zero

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
