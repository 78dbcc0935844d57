"""JWST NIRCam: coronagraphic `calints` files, of the target's rolls and of reference stars."""

import math
import re
from dataclasses import replace

from exosnap.instruments.facts import Detector, Facts, Optics, Star, Timing
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout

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
    roll = header.required("ROLL_REF") - header.required("VPARITY") * header.required("V3I_YANG")
    angles = (roll,) * layout.frames
    times = tuple(start + k * step for k in range(layout.frames))
    star = Star(
        name=header.text("TARGPROP", "TARGNAME"),
        ra_dec_deg=(header.required("CRVAL1"), header.required("CRVAL2")),
        near=((header.required("CRPIX1") - 1, header.required("CRPIX2") - 1),),
    )
    mask = header.path.with_name(header.path.name.replace("calints", "calints_psfmask"))
    return Facts(
        "nircam",
        "reference" if header.value("IS_PSF") is True else "science",
        layout,
        _optics(header),
        Detector(integration_s=header.number("EFFINTTM"), units="rate"),
        Timing(times, step * DAY_S, angles, angles),
        star,
        transmission_file=mask if mask != header.path and mask.is_file() else None,
    )


def _optics(header: Header) -> Optics:
    """The pixels are not quite square; the WCS says by how much."""
    x, y = (
        3.6e6 * math.hypot(header.required(f"CD1_{axis}"), header.required(f"CD2_{axis}"))
        for axis in (1, 2)
    )
    scale, band = math.sqrt(x * y), header.text("FILTER")
    named = re.match(r"F(\d{3})", band)
    return Optics(
        wavelengths_um=(int(named[1]) / 100,) if named else (),
        pixel_scale_mas=round(scale, 2),
        diameter_m=LYOT_STOP_M,
        band=band,
        coronagraph=header.text("CORONMSK"),
        stretch=(round(x / scale, 4), round(y / scale, 4)),
    )
