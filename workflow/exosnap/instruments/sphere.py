"""VLT SPHERE: raw IRDIS frames, and what its reduced cubes share with them."""

import math
from dataclasses import replace

import numpy as np

from exosnap.instruments.facts import Detector, Facts, Layout, Optics, Role, Star, Timing, pair
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import parallactic_angle, short_way, sidereal_time

LATITUDE, LONGITUDE = -24.6268, -70.4045
#: Maire et al. (2016) give the scales, the angles, their errors and the anamorphism.
IRDIS = Optics((), 12.255, 8.2, true_north_deg=-1.75, pixel_scale_error_mas=0.02)
IRDIS = replace(IRDIS, true_north_error_deg=math.hypot(0.08, 0.11))  # with the pupil offset's
IFS = replace(IRDIS, pixel_scale_mas=7.46, true_north_error_deg=math.hypot(0.08, 0.11, 0.10))
PUPIL_OFFSET = 135.99
ANAMORPHISM = (1.0, 1.0062)
DEROTATOR_MENDED_MJD = 57582  # 2016-07-13

#: The centres of a filter's two channels, and their width, in um.
BANDS = {
    "DB_Y23": (1.022, 1.076, 0.050),
    "DB_J23": (1.190, 1.273, 0.044),
    "DB_H23": (1.593, 1.667, 0.053),
    "DB_NDH23": (1.593, 1.667, 0.053),
    "DB_H34": (1.667, 1.733, 0.056),
    "DB_K12": (2.110, 2.251, 0.106),
    "BB_Y": (1.043, 1.043, 0.140),
    "BB_J": (1.245, 1.245, 0.240),
    "BB_H": (1.625, 1.625, 0.290),
    "BB_Ks": (2.182, 2.182, 0.300),
    "NB_HeI": (1.085, 1.085, 0.014),
    "NB_CntJ": (1.213, 1.213, 0.017),
    "NB_PaB": (1.283, 1.283, 0.018),
    "NB_CntH": (1.573, 1.573, 0.023),
    "NB_FeII": (1.642, 1.642, 0.024),
    "NB_CntK1": (2.091, 2.091, 0.034),
    "NB_H2": (2.124, 2.124, 0.031),
    "NB_BrG": (2.170, 2.170, 0.031),
    "NB_CntK2": (2.266, 2.266, 0.032),
    "NB_CO": (2.290, 2.290, 0.033),
}
BANDS |= {name.replace("Cnt", "Cont"): band for name, band in BANDS.items()}  # both are in use
_MASK_RADII = {"YJ_S": 72.5, "YJ_L": 92.5, "YJH_S": 92.5, "YJH_L": 120.0, "Ks": 120.0}  # mas
#: The neutral filters' optical densities from 0.95 to 2.35 um, as A. Vigan measured them.
_ND_WAVELENGTHS = np.linspace(0.95, 2.35, 29)
_DENSITIES = {
    "ND_1.0": (
        0.835, 0.951, 1.066, 1.144, 1.193, 1.215, 1.219, 1.206, 1.181, 1.146,
        1.105, 1.047, 0.987, 0.926, 0.871, 0.827, 0.796, 0.780, 0.774, 0.778,
        0.788, 0.802, 0.816, 0.826, 0.837, 0.854, 0.857, 0.844, 0.819,
    ),
    "ND_2.0": (
        1.697, 1.951, 2.186, 2.350, 2.451, 2.499, 2.507, 2.482, 2.431, 2.356,
        2.265, 2.147, 2.021, 1.895, 1.781, 1.690, 1.626, 1.591, 1.577, 1.583,
        1.601, 1.624, 1.643, 1.655, 1.660, 1.676, 1.664, 1.620, 1.517,
    ),
    "ND_3.5": (
        2.889, 3.337, 3.736, 4.012, 4.180, 4.260, 4.276, 4.236, 4.148, 4.016,
        3.862, 3.662, 3.445, 3.230, 3.036, 2.880, 2.772, 2.713, 2.710, 2.721,
        2.752, 2.790, 2.829, 2.856, 2.867, 2.871, 2.850, 2.799, 2.830,
    ),
}  # fmt: skip
_ROLES: dict[str, Role] = {"FLUX": "psf", "CENTER": "center", "DARK": "dark", "FLAT": "flat"}
_ROLES |= {"SKY": "sky", "OBJECT": "science"}


def recognises(header: Header) -> bool:
    return header.text("INSTRUME").upper() == "SPHERE"


def describe(header: Header) -> Facts:
    if header.text("ESO SEQ ARM") not in ("IRDIS", "") or header.shape[-2:] != (1024, 2048):
        raise header.refusal(
            f"has shape {header.shape}, and is no raw IRDIS frame (1024, 2048). Raw IFS frames "
            "must first be made into cubes, by vlt-sphere or the SPHERE Data Center."
        )
    kind = header.text("ESO DPR TYPE")
    role = next((role for word, role in _ROLES.items() if word in kind), None)
    if role is None or "POLARIMETRY" in header.text("ESO DPR TECH"):
        raise header.refusal(f"is of type '{kind}', which imaging has no use for. Leave it out.")
    layout = Layout(plain_layout(header).frames, 2, (1024, 1024), "halves")
    optics = replace(with_filters(IRDIS, header), stretch=ANAMORPHISM)
    detector = Detector(
        raw=True,
        integration_s=header.required("ESO DET SEQ1 DIT"),
        attenuation=_attenuation(header, optics) if role in ("science", "psf", "center") else (1,),
        saturation=35000,
    )
    if role == "dark":
        detector = replace(detector, dark_type="background" if "BACKGROUND" in kind else "dark")
    waffle = 0.0 if header.text("ESO OCS WAFFLE ORIENT") == "+" else 45.0
    star = replace(
        target(header),
        near=() if role == "psf" else ((485, 520), (486, 508)),
        waffle_deg=waffle if role == "center" else None,
    )
    return Facts("sphere", role, layout, optics, detector, timing(header, layout.frames), star)


def with_filters(optics: Optics, header: Header) -> Optics:
    """The optics with the header's IRDIS filter and coronagraph."""
    band, mask = header.text("ESO INS COMB IFLT"), header.text("ESO INS COMB ICOR")
    return replace(
        optics,
        wavelengths_um=BANDS.get(band, ())[:2],
        band=band,
        coronagraph="" if "CLEAR" in mask else mask,
        mask_radius_mas=_MASK_RADII.get(mask.removeprefix("N_ALC_"), 0.0),
    )


def target(header: Header) -> Star:
    place = pair(header.number("RA"), header.number("DEC"))
    return Star(header.text("ESO OBS TARG NAME", "OBJECT"), place)


def _attenuation(header: Header, optics: Optics) -> tuple[float, ...]:
    """The neutral filter's transmission, averaged over each channel's band."""
    name = header.text("ESO INS4 FILT2 NAME")
    if name in ("OPEN", ""):
        return (1.0,)
    if name not in _DENSITIES or not optics.wavelengths_um:
        return (math.nan,)
    band = BANDS[optics.band][2] * np.linspace(-0.5, 0.5, 31)
    microns = np.add.outer(optics.wavelengths_um, band)
    densities = np.interp(microns, _ND_WAVELENGTHS, _DENSITIES[name])
    return tuple((10.0**-densities).mean(axis=1).tolist())


def timing(header: Header, frames: int) -> Timing:
    """The frames share evenly the time between the file's two stamps."""
    first, span = header.mjd("DATE-OBS"), header.seconds_between("DATE-OBS", "ESO DET FRAM UTC")
    if first is None or span is None:
        return Timing(no_angles="it lacks DATE-OBS or ESO DET FRAM UTC")
    length, delay = header.required("ESO DET SEQ1 DIT"), header.number("ESO DET DITDELAY") or 0
    start = first + (span * np.arange(frames) / frames + delay) / DAY_S
    known = Timing(tuple(start.tolist()), length)
    mode = header.text("ESO INS4 DROT2 MODE")
    ra, declination = (_unpacked(header.number(f"ESO INS4 DROT2 {key}")) for key in ("RA", "DEC"))
    if mode != "ELEV" or ra is None or declination is None:
        return replace(known, no_angles=f"its derotator, in mode '{mode}', does not hold the pupil")
    hours = sidereal_time(np.array([start, start + length / DAY_S]), LONGITUDE) - 15 * ra
    before, after = parallactic_angle(hours, declination, LATITUDE)
    angle = before + PUPIL_OFFSET + (_drift(header) if first < DEROTATOR_MENDED_MJD else 0)
    end = angle + short_way(after - before)
    return replace(known, angle_start=tuple(angle.tolist()), angle_end=tuple(end.tolist()))


def _unpacked(packed: float | None) -> float | None:
    """From a number that reads as DDMMSS.s to DD and its fraction."""
    if packed is None:
        return None
    size = abs(packed)
    return math.copysign(size // 1e4 + size // 100 % 100 / 60 + size % 100 / 3600, packed)


def _drift(header: Header) -> float:
    """The error that the derotator made before its clock was mended."""
    lag = header.required("ESO TEL ALT") - 2 * header.required("ESO INS4 DROT2 BEGIN")
    return (lag + 90) % 180 - 90
