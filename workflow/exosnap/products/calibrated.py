"""The calibrated frames of one science file."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from exosnap.files.atomic import atomic_write
from exosnap.files.images import open_fits, pixels
from exosnap.files.versions import FORMAT_VERSION, check_format


@dataclass(frozen=True)
class Calibrated:
    """Frames cut round the star, with NaN for bad pixels. Lengths are in pixels."""

    frames: np.ndarray
    center: tuple[float, float]
    lambda_over_d: float
    outer_radius: float
    hot_pixels: int | None  # None if they were not sought
    simulated: bool


def write_calibrated(path: Path, data: Calibrated) -> None:
    """Write a FITS cube. Lengths go in a table, since a header card would round them."""
    cube = fits.PrimaryHDU(data.frames)
    cube.header["FORMAT"] = (FORMAT_VERSION, "Version of exosnap's file format")
    cube.header["NHOT"] = (data.hot_pixels, "Hot pixels found and set to NaN")
    cube.header["SIMULATE"] = (data.simulated, "True if the frames are not an observation")
    lengths = [(*data.center, data.lambda_over_d, data.outer_radius)]
    names = ("STAR_X", "STAR_Y", "LAMBDA_OVER_D", "OUTER_RADIUS")
    table = fits.BinTableHDU(np.array(lengths, [(name, float) for name in names]), name="GEOMETRY")
    with atomic_write(path) as stream:
        fits.HDUList([cube, table]).writeto(stream)


def read_calibrated(path: Path) -> Calibrated:
    """The inverse of `write_calibrated`."""
    with open_fits(path) as hdus:
        header = hdus[0].header
        check_format(header.get("FORMAT"), path)
        x, y, scale, radius = map(float, hdus["GEOMETRY"].data[0])
        return Calibrated(
            pixels(hdus[0]), (x, y), scale, radius, header["NHOT"], header["SIMULATE"]
        )
