"""image.fits: the final image, with its backwards twin."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits

from exosnap import __version__
from exosnap.files.atomic import atomic_write
from exosnap.files.images import open_fits, pixels
from exosnap.files.versions import FORMAT_VERSION, check_format
from exosnap.result import Result


@dataclass(frozen=True)
class FinalImage:
    """A result, and what the workflow knows about it beside."""

    result: Result
    method: str
    pixel_scale_mas: float
    angle_offset_deg: float
    simulated: bool


def write_image(path: Path, final: FinalImage) -> None:
    """Write the image in the primary HDU, and the backwards image in an extension."""
    result = final.result
    primary = fits.PrimaryHDU(result.image.astype(np.float32), _sky_header(final))
    primary.header.update(
        FORMAT=(FORMAT_VERSION, "Version of exosnap's file format"),
        CREATOR=f"exosnap {__version__}",
        METHOD=final.method,
        PIXSCALE=(final.pixel_scale_mas, "[mas] per pixel"),
        ANGLEOFF=(final.angle_offset_deg, "[deg] was added to every angle"),
        FWHM=(result.fwhm, "[pixel] of the PSF"),
        LAMBDAD=(result.lambda_over_d, "[pixel] wavelength / diameter"),
        FLUXCAL=(result.calibrated, "False: no PSF, so not calibrated to the star"),
        SIMULATE=(final.simulated, "True if the frames are not an observation"),
    )
    for number, note in enumerate(result.notes, 1):
        primary.header[f"NOTE{number}"] = note.encode("ascii", "replace").decode()
    twin = fits.ImageHDU(result.backwards.astype(np.float32), _sky_header(final), "BACKWARDS")
    with atomic_write(path) as stream:
        fits.HDUList([primary, twin]).writeto(stream)


def _sky_header(final: FinalImage) -> fits.Header:
    x, y = final.result.center
    step = final.pixel_scale_mas / 3.6e6
    header = fits.Header()
    header.update(
        BTYPE="contrast" if final.result.calibrated else "peak counts in one frame",
        CTYPE1="RA---TAN",
        CTYPE2="DEC--TAN",
        CUNIT1="deg",
        CUNIT2="deg",
        CRPIX1=(x + 1, "The star"),
        CRPIX2=(y + 1, "The star"),
        CRVAL1=(180.0, "Nominal: only offsets from the star are known"),
        CRVAL2=(0.0, "Nominal: only offsets from the star are known"),
        CDELT1=(-step, "East is left"),
        CDELT2=(step, "North is up"),
        RADESYS="ICRS",
    )
    return header


def read_image(path: Path) -> FinalImage:
    """The inverse of `write_image`."""
    with open_fits(path) as hdus:
        header = hdus[0].header
        check_format(header.get("FORMAT"), path)
        result = Result(
            image=pixels(hdus[0]),
            center=(header["CRPIX1"] - 1, header["CRPIX2"] - 1),
            backwards=pixels(hdus["BACKWARDS"]),
            fwhm=header["FWHM"],
            lambda_over_d=header["LAMBDAD"],
            calibrated=header["FLUXCAL"],
            notes=tuple(header["NOTE*"].values()),
        )
        labels = (header[key] for key in ("METHOD", "PIXSCALE", "ANGLEOFF", "SIMULATE"))
        return FinalImage(result, *labels)
