"""LBT LMIRCam: nodded frames, ramps, and frames with a star from each of the two mirrors."""

import math
import re
from dataclasses import replace

from exosnap.instruments.facts import Detector, Facts, Layout, Optics, Role, Star, Timing, pair
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import turn_during

LATITUDE = 32.70131
#: Pixel scale (mas) and true north (deg). They change from run to run by about their errors.
MAIRE_2013 = (10.707, -0.430)
APERTURES = {"SX": (10.648, -1.278), "DX": (10.700, 1.001)}
DX_FROM_2025 = (60827, (10.624, 0.874))
#: These are of dewarped frames. In others they are off by up to twice this share and these degrees.
DISTORTION = (0.01, 0.7)
#: Central wavelengths (um), by a filter's name in lower case and without its punctuation.
BANDS = {"h": 1.65, "ks": 2.16, "kshort": 2.16, "lshort": 3.31, "stdl": 3.70, "stdm": 4.78}
BANDS |= {"lcont1": 3.16, "lcont2": 3.47, "lcont3": 3.59, "lcont4": 3.78, "h2oice2": 3.08}
BANDS |= {"bralphaon": 4.06, "bralphaoff": 4.00}

_WHEELS = ("LMIR_FW2", "LMIRFW25", "LMIR_FW3", "LMIR_FW4")  # the first wheel holds pupil stops
_ROLES: dict[str, Role] = {"SKY": "sky", "DRK": "dark"}
_NODS = {"NOD_A": (0.0, 0.0), "NOD_B": (0.0, 5.0)}  # nominal: the pixels show how far


def recognises(header: Header) -> bool:
    return header.text("INSTRUME").upper() == "LMIRCAM"


def describe(header: Header) -> Facts:
    wheels, stop = [header.text(key) for key in _WHEELS], header.text("LMIR_FW1")
    filters = [name for name in wheels if not re.match(r"ND\d|Open|Home|\d+$|$", name)]
    plain = [re.sub(r"\W", "", name.lower()) for name in filters]
    densities = [float(found[1]) for name in wheels if (found := re.match(r"ND(\d\.\d)", name))]
    role = "dark" if "Blank" in (*wheels, stop) else _ROLES.get(header.text("FLAG"), "science")
    timing = _timing(header)
    seconds = header.required("ITIME", "EXPTIME")
    coadds = round(header.number("NCOADDS") or 1)
    if timing.duration_s and seconds * coadds > 100 * timing.duration_s:  # it is in milliseconds
        seconds /= 1000
    layout = _layout(header)
    if layout.packing == "ramp":
        seconds -= _first_read_s(header, seconds)
    detector = Detector(
        raw=not header.has("RED_STEP"),
        integration_s=seconds,
        coadds=coadds,
        attenuation=(10.0 ** -sum(densities),),
        readout=header.text("PIXELCLK"),
        strip_px=64,
        saturation=(4013 if "MHz" in header.text("PIXELCLK") else 55000) * coadds,
    )
    optics = Optics(
        wavelengths_um=tuple(BANDS[name] for name in plain if name in BANDS)[-1:],
        pixel_scale_mas=MAIRE_2013[0],
        diameter_m=8.4,
        band=" + ".join(filters),
        true_north_deg=MAIRE_2013[1],
        pixel_scale_error_mas=0.05,
        true_north_error_deg=1.1,
        distortion_errors=DISTORTION,
    )
    star = Star(
        name=header.text("OBJNAME", "OBJECT"),
        ra_dec_deg=pair(header.degrees("LBT_RA", hours=True), header.degrees("LBT_DEC")),
        pointing_arcsec=_NODS.get(header.text("FLAG")),
    )
    facts = Facts("lmircam", role, layout, optics, detector, timing, star)
    return through(facts, stop[:2]) if stop[:2] in APERTURES else facts


def through(facts: Facts, aperture: str) -> Facts:
    """The facts for the star that one of the two mirrors images."""
    recent = aperture == "DX" and min(facts.timing.start_mjd, default=0) >= DX_FROM_2025[0]
    scale, north = DX_FROM_2025[1] if recent else APERTURES[aperture]
    optics = replace(facts.optics, pixel_scale_mas=scale, true_north_deg=north)
    return replace(facts, optics=replace(optics, true_north_error_deg=0.3))


def _layout(header: Header) -> Layout:
    """A third axis holds reads up the ramp, and is no series in time."""
    layout = plain_layout(header)
    reads = layout.frames > 1 and not header.has("RED_STEP")
    return replace(layout, frames=1, packing="ramp") if reads else layout


def _first_read_s(header: Header, seconds: float) -> float:
    """The exposure runs from the reset, but a ramp's counts only from its first read.

    FRAME is in s, ms or µs: the longest of them with which all reads fit into the exposure.
    """
    lengths = ((header.number("FRAME") or 0) * unit for unit in (1, 1e-3, 1e-6))
    return next((each for each in lengths if each * header.shape[0] <= 1.01 * seconds), 0.0)


def _timing(header: Header) -> Timing:
    """DATE-OBS is the date at the end. True north is measured against LBT_PARA as it stands."""
    end, duration = header.mjd("TIME-END"), header.seconds_between("TIME-OBS", "TIME-END")
    start = end - duration / DAY_S if end and duration is not None else header.mjd("TIME-OBS")
    timing, angle = Timing((start,) if start else (), duration), header.number("LBT_PARA")
    if angle is None:
        return replace(timing, no_angles="it lacks LBT_PARA")
    sidereal, ra = (header.degrees(key, hours=True) or math.nan for key in ("LBT_LST", "LBT_RA"))
    turn = turn_during(duration or 0, sidereal - ra, header.degrees("LBT_DEC"), LATITUDE)
    return replace(timing, angle_start=(angle,), angle_end=(angle + turn,))
