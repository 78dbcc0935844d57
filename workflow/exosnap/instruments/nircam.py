"""JWST NIRCam: coronagraphic `calints` files, of the target's rolls and of reference stars."""

import cmath
import math
import re
from dataclasses import replace
from pathlib import Path

from exosnap.instruments.facts import Detector, Facts, Optics, Star, Timing
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.io.packed import plain_name

LYOT_STOP_M = 5.2  # the part of the 6.5 m pupil that the coronagraph passes


def recognises(header: Header) -> bool:
    return header.text("INSTRUME").upper() == "NIRCAM"


def describe(header: Header) -> Facts:
    if "psfmask" in header.path.name or header.text("BUNIT") != "MJy/sr":
        raise header.refusal(
            "is a coronagraph's transmission map, or else not calibrated to MJy/sr. Give the "
            "*_calints.fits files; a *_psfmask.fits beside them is found."
        )
    layout = replace(plain_layout(header), bad_bits=1)
    start, end = header.required("EXPSTART"), header.required("EXPEND")
    step = (end - start) / layout.frames
    along_x, along_y = _steps(header)
    angles = (math.degrees(cmath.phase(along_y)) % 360,) * layout.frames
    times = tuple(start + k * step for k in range(layout.frames))
    star = Star(
        name=header.text("TARGPROP", "TARGNAME"),
        ra_dec_deg=(header.required("CRVAL1"), header.required("CRVAL2")),
        near=((header.required("CRPIX1") - 1, header.required("CRPIX2") - 1),),
    )
    return Facts(
        "nircam",
        "reference" if header.value("IS_PSF") is True else "science",
        layout,
        _optics(header, along_x, along_y),
        Detector(integration_s=header.number("EFFINTTM"), units="rate"),
        Timing(times, step * DAY_S, angles, angles),
        star,
        transmission_file=_mask(header.path),
    )


def _mask(path: Path) -> Path | None:
    """The file's transmission map, however either of them is packed."""
    name = Path(plain_name(path)).name.replace("calints", "calints_psfmask")
    found = (path.with_name(name + packing) for packing in ("", ".gz", ".bz2", ".Z"))
    return next((each for each in found if "psfmask" in name and each.is_file()), None)


def _steps(header: Header) -> tuple[complex, complex]:
    """Where a step of a pixel along x, and along y, leads on the sky: North + i East, in mas."""

    def term(row: int, column: int) -> float:
        if header.has("CD1_1") or not header.has("PC1_1"):
            return 3.6e6 * header.required(f"CD{row}_{column}")
        return 3.6e6 * header.required(f"PC{row}_{column}") * (header.number(f"CDELT{row}") or 1)

    return complex(term(2, 1), term(1, 1)), complex(term(2, 2), term(1, 2))


def _optics(header: Header, along_x: complex, along_y: complex) -> Optics:
    """The pixels are not quite square, nor their sides at right angles."""
    area = (along_y * along_x.conjugate()).imag
    if not abs(area) > 1:
        raise header.refusal("has a WCS with no pixel scale. Run the pipeline's assign_wcs on it.")
    scale, band = round(math.sqrt(abs(area)), 2), header.text("FILTER")
    x, y = along_x / along_y * abs(along_y) / scale, abs(along_y) / scale
    named = re.match(r"F(\d{3})", band)
    return Optics(
        wavelengths_um=(int(named[1]) / 100,) if named else (),
        pixel_scale_mas=scale,
        diameter_m=LYOT_STOP_M,
        band=band,
        coronagraph=header.text("CORONMSK"),
        stretch=(round(abs(x.imag), 5), round(y, 5)),
        flip=area < 0,
        skew=round(x.real, 5),
    )
