"""Reading FITS images and cubes. Headers are checked before any pixel is allocated."""

import gzip
import math
import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.utils.exceptions import AstropyWarning

from exosnap.errors import InputError
from exosnap.files.paths import require_file

MAX_FILE_PIXELS = 2**30

_GZIP = b"\x1f\x8b"
_FITS = b"SIMPLE"


@dataclass(frozen=True)
class ImageInfo:
    """What the headers of a file of frames say."""

    shape: tuple[int, int, int]  # (frames, y, x)
    simulated: bool


def is_fits(path: Path) -> bool:
    """Whether the file starts as FITS or gzipped FITS does, whatever its name."""
    require_file(path)
    with path.open("rb") as stream:
        return stream.read(len(_FITS)).startswith((_FITS, _GZIP))


@contextmanager
def open_fits(path: Path) -> Iterator[fits.HDUList]:
    """Open a complete FITS file for reading; any damage becomes an error that names the file."""
    if not is_fits(path):
        raise InputError(f"{path} is not a FITS file. Check the name, or download it again.")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AstropyWarning)  # odd cards do no harm to pixels
            with path.open("rb") as stream, fits.open(stream, memmap=False) as hdus:
                _check_complete(hdus, path)
                yield hdus
    except InputError:
        raise
    except (OSError, EOFError, ValueError, TypeError, KeyError, zlib.error, fits.VerifyError) as e:
        raise InputError(
            f"{path} is truncated or damaged ({str(e).splitlines()[0].split('. ')[0]}). "
            "Copy or download it again."
        ) from None


def _check_complete(hdus: fits.HDUList, path: Path) -> None:
    last = hdus[len(hdus) - 1]
    place = last.fileinfo()
    if isinstance(last, fits.CompImageHDU):  # its size is that of the unpacked image
        needed = place["datLoc"] + place["datSpan"] - 2879
    else:
        needed = place["datLoc"] + last.size
    present = _unpacked_size(path)
    if present < needed:
        raise InputError(
            f"{path} is truncated: its headers promise {needed} bytes, and it has {present}. "
            "Copy or download it again."
        )


def _unpacked_size(path: Path) -> int:
    with path.open("rb") as stream:
        if stream.read(len(_GZIP)) != _GZIP:
            return path.stat().st_size
    with gzip.open(path) as unpacked:
        return unpacked.seek(0, 2)


def image_hdu(hdus: fits.HDUList, path: Path) -> Any:
    """The HDU with the pixels: the one named SCI, else the primary, else the only extension."""
    images = [hdu for hdu in hdus if hdu.is_image and hdu.shape and all(hdu.shape)]
    if not images:
        raise InputError(f"{path} holds no image. Check that it is the right file.")
    chosen = [hdu for hdu in images if hdu.name == "SCI"] or images
    if len(chosen) > 1 and chosen[0] is not hdus[0]:
        raise InputError(
            f"{path} has {len(chosen)} image extensions that could be the data. "
            "Name just one of them SCI, or save it as a file of its own."
        )
    if math.prod(chosen[0].shape) > MAX_FILE_PIXELS:
        raise InputError(
            f"{path} has shape {chosen[0].shape}, more than the {MAX_FILE_PIXELS} pixels allowed "
            "in one file. Split it into several files, or crop it."
        )
    return chosen[0]


def pixels(hdu: Any) -> np.ndarray:
    """An HDU's values as native floats, scaled by BSCALE and BZERO, with BLANK as NaN."""
    data = np.asarray(hdu.data)
    values = data.astype(np.result_type(data.dtype, np.float32), copy=False)
    if data.dtype.kind == "u" and "BLANK" in hdu.header:  # Astropy leaves unsigned blanks as is
        values[data == hdu.header["BLANK"] + hdu.header.get("BZERO", 0)] = np.nan
    return values


def _describe(hdus: fits.HDUList, hdu: Any, path: Path) -> ImageInfo:
    axes = [length for length in hdu.shape if length > 1]
    if len(axes) not in (2, 3):
        raise InputError(
            f"{path} has shape {hdu.shape}, which is neither a frame (y, x) nor a cube "
            "(frame, y, x). Check that it is the right file; give one wavelength at a time."
        )
    simulated = any(part.header.get("SIMULATE") is True for part in (hdus[0], hdu))
    return ImageInfo((math.prod(axes[:-2]), axes[-2], axes[-1]), simulated)


def inspect_frames(path: Path) -> ImageInfo:
    """Check a file of frames without reading its pixels."""
    with open_fits(path) as hdus:
        return _describe(hdus, image_hdu(hdus, path), path)


def read_frames(path: Path) -> tuple[np.ndarray, ImageInfo]:
    """The file's frames, always as (frame, y, x)."""
    with open_fits(path) as hdus:
        hdu = image_hdu(hdus, path)
        info = _describe(hdus, hdu, path)
        return pixels(hdu).reshape(info.shape), info


def read_image(path: Path) -> np.ndarray:
    """The file's only image, as (y, x)."""
    count = inspect_frames(path).shape[0]
    if count != 1:
        raise InputError(f"{path} holds {count} images, and one is needed. Combine them first.")
    return read_frames(path)[0][0]
