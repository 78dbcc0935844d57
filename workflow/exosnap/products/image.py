"""image.fits: the final image, with its backwards twin."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from astropy.io import fits
from astropy.time import Time

from exosnap import __version__
from exosnap.files.atomic import atomic_write
from exosnap.files.images import FitsFile
from exosnap.files.versions import FORMAT_VERSION, check_format
from exosnap.products.registered import LABELS, Labels
from exosnap.result import Result


@dataclass(frozen=True)
class FinalImage:
    """A result, and what the workflow knows about it beside."""

    result: Result
    method: str
    labels: Labels

    @property
    def pixel_scale_mas(self) -> float:
        return self.labels.optics.pixel_scale_mas or 1.0


def write_image(path: Path, final: FinalImage) -> None:
    """Write the image in the primary HDU, and the backwards image in an extension."""
    result, labels = final.result, final.labels
    primary = fits.PrimaryHDU(result.image.astype(np.float32), _sky_header(final))
    primary.header.update(
        FORMAT=(FORMAT_VERSION, "Version of exosnap's file format"),
        CREATOR=f"exosnap {__version__}",
        METHOD=final.method,
        PIXSCALE=(final.pixel_scale_mas, "[mas] per pixel"),
        ANGLEOFF=(labels.angle_offset_deg, "[deg] was added to every angle"),
        TRUENORT=(labels.optics.true_north_deg, "[deg] likewise, for the instrument"),
        INSTRUME=labels.instrument,
        OBJECT=_ascii(labels.target),
        FILTER=_ascii(labels.optics.band),
        FWHM=(result.fwhm, "[pixel] of the PSF"),
        LAMBDAD=(result.lambda_over_d, "[pixel] wavelength / diameter"),
        FLUXCAL=(result.calibrated, "False: no PSF, so not calibrated to the star"),
        SIMULATE=(labels.simulated, "True if the frames are not an observation"),
    )
    for number, note in enumerate(result.notes, 1):
        primary.header[f"NOTE{number}"] = _ascii(note)
    if labels.mjd is not None:
        primary.header["MJD-AVG"] = (labels.mjd, "Mean of the frames' mid-exposure times")
        primary.header["DATE-AVG"] = Time(labels.mjd, format="mjd").isot
    about = fits.ImageHDU(np.frombuffer(LABELS.dump_json(labels), dtype=np.uint8), name="ABOUT")
    twin = fits.ImageHDU(result.backwards.astype(np.float32), _sky_header(final), "BACKWARDS")
    with atomic_write(path) as stream:
        fits.HDUList([primary, twin, about]).writeto(stream)


def _ascii(text: str) -> str:
    return re.sub(r"[^ -~]", "?", text)


def _sky_header(final: FinalImage) -> fits.Header:
    x, y = final.result.center
    step = final.pixel_scale_mas / 3.6e6
    place = final.labels.ra_dec_deg
    origin = "As the telescope was pointed" if place else "Nominal: only offsets are known"
    ra, dec = place or (180.0, 0.0)
    header = fits.Header()
    header.update(
        BTYPE="contrast" if final.result.calibrated else "peak counts in one frame",
        CTYPE1="RA---TAN",
        CTYPE2="DEC--TAN",
        CUNIT1="deg",
        CUNIT2="deg",
        CRPIX1=(x + 1, "The star"),
        CRPIX2=(y + 1, "The star"),
        CRVAL1=(ra, origin),
        CRVAL2=(dec, origin),
        CDELT1=(-step, "East is left"),
        CDELT2=(step, "North is up"),
        RADESYS="ICRS",
    )
    return header


def read_image(path: Path) -> FinalImage:
    """The inverse of `write_image`."""
    with FitsFile(path) as file:
        header = file.hdus[0].header
        check_format(header.get("FORMAT"), path)
        result = Result(
            image=file.pixels(file.hdus[0]),
            center=(header["CRPIX1"] - 1, header["CRPIX2"] - 1),
            backwards=file.pixels(file.named("BACKWARDS")),
            fwhm=header["FWHM"],
            lambda_over_d=header["LAMBDAD"],
            calibrated=header["FLUXCAL"],
            notes=tuple(header["NOTE*"].values()),
        )
        labels = LABELS.validate_json(file.rows(file.named("ABOUT")).tobytes())
        return FinalImage(result, header["METHOD"], labels)
