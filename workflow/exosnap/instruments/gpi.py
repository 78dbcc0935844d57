"""Gemini GPI: spectral cubes from its pipeline. They are mirrored, and have satellite spots."""

import math
import re
from dataclasses import replace

from exosnap.instruments.facts import Detector, Facts, Optics, Point, Star, Timing, pair
from exosnap.instruments.header import Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import turn_during
from exosnap.io.text import parse_number

LATITUDE = -30.24075
IFS_ROTATION = 23.5
#: Until an MJD, true north and its error in degrees (De Rosa et al. 2020).
NORTH = (
    (56908, 0.23, 0.11),
    (57326, 0.17, 0.14),
    (57636, 0.21, 0.23),
    (58039, 0.32, 0.15),
    (58362, 0.28, 0.19),
    (59215, 0.45, 0.11),
)
#: A spot's peak over the star's, times 10⁴, by apodizer and band: first order, and second.
SPOT_RATIOS = {
    ("Y", "Y"): (1.60, 1.42),
    ("J", "J"): (1.84, 1.47),
    ("H", "H"): (1.74,),
    ("K1", "K1"): (2.12,),
    ("K2", "K2"): (1.905,),
    ("H", "Y"): (1.71, 1.37),
    ("H", "J"): (1.92, 1.41),
    ("H", "K1"): (1.80,),
}
MASK_DIAMETERS = {"Y": 156, "J": 184, "H": 246, "K1": 306, "K2": 306}  # mas
#: Before version 1.5, the pipeline took AVPARANG from a wrong clock and rotator offset.
OLD_ANGLE_ERROR = 0.2  # degrees

_TURNED = re.compile(r"rotate[ _]north|to have (north up|FOV square)", re.IGNORECASE)


def recognises(header: Header) -> bool:
    return header.text("INSTRUME").upper() == "GPI"


def describe(header: Header) -> Facts:
    if len(header.shape) != 3 or header.text("CTYPE3") != "WAVE":
        raise header.refusal(
            "is no spectral cube of the GPI pipeline (*_spdc.fits). Raw frames must go through "
            "that pipeline first, and polarimetry is not read."
        )
    if header.has("ROTANG") or any(_TURNED.search(str(p.get("HISTORY"))) for p in header.parts):
        raise header.refusal(
            "has been turned by the GPI pipeline, to North up or to a square field, so its "
            "speckles do not stay in place. Give the cubes from before that step."
        )
    layout = replace(plain_layout(header, header.shape[0]), bad_bits=1)
    start = header.mjd("EXPSTART") or header.mjd("UTSTART") or header.required("MJD-OBS")
    seconds = header.number("ITIME") or header.required("ITIME0") / 1e6
    coadds = round(header.number("COADDS", "COADDS0") or 1)
    rate = "/s" in header.text("BUNIT") or "per sec" in header.text("BUNIT")
    detector = Detector(integration_s=seconds, coadds=coadds, units="rate" if rate else "mean")
    optics = _optics(header, layout.channels, start)
    stamped = header.seconds_between("EXPSTART", "EXPEND")
    timing = _timing(header, start, stamped or seconds * coadds)
    notes = tuple[str, ...]()
    if optics.true_north_error_deg is None and not header.has("IFSROTAT"):
        notes += ("GPI's true north is not calibrated for this date, so none is applied.",)
    if _is_before_1_5(header):
        error = optics.true_north_error_deg
        optics = replace(optics, true_north_error_deg=error and math.hypot(error, OLD_ANGLE_ERROR))
        notes += (
            "The cubes are from a GPI pipeline before 1.5, whose angles can be off by about "
            f"{OLD_ANGLE_ERROR} deg. Reduce them with a later one for precise astrometry.",
        )
    star = _star(header, layout.channels)
    return Facts("gpi", "science", layout, optics, detector, timing, star, notes=notes)


def _is_before_1_5(header: Header) -> bool:
    version = re.search(r"(\d+)\.(\d+)", header.text("DRPVER"))
    return version is not None and (int(version[1]), int(version[2])) < (1, 5)


def _field(header: Header, key: str) -> str:
    """The band in a name such as IFSFILT_H_G1213."""
    return [*header.text(key).split("_"), ""][1]


def _optics(header: Header, channels: int, mjd: float) -> Optics:
    first, step = header.required("CRVAL3"), header.required("CD3_3", "CDELT3")
    north, error = next(((angle, e) for until, angle, e in NORTH if mjd < until), (0.0, None))
    rotation, mask = header.number("IFSROTAT"), MASK_DIAMETERS.get(_field(header, "OCCULTER"), 0)
    return Optics(
        wavelengths_um=tuple(first + k * step for k in range(channels)),
        pixel_scale_mas=14.161,
        diameter_m=7.7701,
        band=_field(header, "IFSFILT"),
        coronagraph=header.text("OCCULTER") if mask else "",
        mask_radius_mas=mask / 2,
        flip=True,
        true_north_deg=north if rotation is None else rotation - IFS_ROTATION,
        pixel_scale_error_mas=0.021,
        true_north_error_deg=error,
    )


def _timing(header: Header, start: float, duration: float) -> Timing:
    """AVPARANG is the mean over the exposure. PAR_ANG can be degrees off."""
    middle = header.number("AVPARANG")
    if middle is None:
        return Timing((start,), duration, no_angles="it lacks AVPARANG")
    hour, declination = header.degrees("HA", hours=True), header.degrees("DEC")
    half = turn_during(duration, hour, declination, LATITUDE) / 2
    angle = middle + IFS_ROTATION - 90
    return Timing((start,), duration, (angle - half,), (angle + half,))


def _star(header: Header, channels: int) -> Star:
    spots = tuple(_spots(header, channel) for channel in range(channels))
    ratios = SPOT_RATIOS.get((_field(header, "APODIZER"), _field(header, "IFSFILT")), ())
    order = round(header.number("SATSORDR") or 1)
    return Star(
        name=header.text("OBJECT"),
        ra_dec_deg=pair(header.number("RA"), header.number("DEC")),
        spots=spots if any(spots) else (),
        spot_ratio=1e-4 * ratios[order - 1] if 0 < order <= len(ratios) else None,
    )


def _spots(header: Header, channel: int) -> tuple[Point, ...]:
    found: list[Point] = []
    for spot in range(4):
        x, y, *_ = *map(parse_number, header.text(f"SATS{channel}_{spot}").split()), None, None
        if x is None or y is None:
            return ()
        found.append((x, y))
    return tuple(found)
