"""Keck NIRC2: raw frames with old or recent headers, and frames that are registered already."""

import re
from dataclasses import replace

from exosnap.instruments.facts import Detector, Facts, Optics, Role, Star, Timing, pair
from exosnap.instruments.header import Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import turn_during

LATITUDE = 19.82525
DIAMETER_M = 9.96
REALIGNED_MJD = 57125  # 2015-04-13
UPGRADED_MJD = 60268  # 2023-11-20: new electronics, with half the counts
#: Pixel scale (mas), true north (deg) and their errors: Yelda et al. 2010; Service et al. 2016.
NARROW = ((9.952, -0.252, 0.002, 0.009), (9.971, -0.262, 0.004, 0.020))
OTHER_CAMERAS = {"medium": 19.829, "wide": 39.686}
#: Those errors hold after the distortion map. Within 2″ of its middle, the narrow camera's map
#: changes a separation by this share, and a position angle by these degrees, r.m.s.
DISTORTION = (0.0022, 0.08)
LINEARITY = (1.001, -6.9e-6, -0.70e-10)  # S. Metchev's fit, in the old electronics' counts


def recognises(header: Header) -> bool:
    return "NIRC2" in (header.text("INSTRUME").upper(), header.text("CURRINST").upper())


def describe(header: Header) -> Facts:
    start = header.mjd("DATE-BEG") or header.mjd("EXPSTART") or header.mjd("UTC")
    start = start or header.number("MJD-OBS", "MJD")
    epoch = start or header.mjd("DATE-OBS") or REALIGNED_MJD
    layout, detector = plain_layout(header), _detector(header, epoch)
    timing = _timing(header, start, detector) if layout.frames == 1 else Timing()
    star = _star(header)
    return Facts("nirc2", _role(header), layout, _optics(header, epoch), detector, timing, star)


def _role(header: Header) -> Role:
    label = header.text("OBJECT").lower()
    if header.text("SHRNAME").lower() == "closed":
        return "dark"
    parked = header.text("AXESTAT").lower() not in ("tracking", "")
    at_screen = parked and abs((header.number("EL") or 0) - 45) < 0.1
    if "flat" in label or _lamp(header) or at_screen:
        return "flat"
    return "sky" if re.search(r"(?<![a-z])sky(?![a-z])", label) else "science"


def _lamp(header: Header) -> bool:
    return "on" in (header.text("FLIMAGIN").lower(), header.text("FLSPECTR").lower())


def _optics(header: Header, epoch: float) -> Optics:
    camera, slit = header.text("CAMNAME").lower(), header.text("SLITNAME").lower()
    wavelength, mask = header.number("CENWAVE", "EFFWAVE"), re.fullmatch(r"corona(\d+)", slit)
    optics = Optics(
        wavelengths_um=(wavelength,) if wavelength else (),
        pixel_scale_mas=OTHER_CAMERAS.get(camera),
        diameter_m=DIAMETER_M,
        band=f"{header.text('FILTER', 'FWINAME').replace(' + clear', '')} ({camera})",
        coronagraph="" if slit in ("none", "clear") else slit,
        mask_radius_mas=int(mask[1]) / 2 if mask else 0.0,
    )
    if camera != "narrow":
        return optics
    scale, north, scale_error, north_error = NARROW[epoch >= REALIGNED_MJD]
    return replace(
        optics,
        pixel_scale_mas=scale,
        true_north_deg=north,
        pixel_scale_error_mas=scale_error,
        true_north_error_deg=north_error,
        distortion_errors=DISTORTION,
    )


def _detector(header: Header, epoch: float) -> Detector:
    coadds, mode = round(header.number("COADDS") or 1), header.number("SAMPMODE")
    gain = 1 if epoch < UPGRADED_MJD else 2  # old counts in one count
    raw = header.has("ITIME") and all(n % 8 == 0 and n <= 1024 for n in header.shape)
    return Detector(
        raw=raw,
        integration_s=header.required("ITIME", "EXP1TIME"),
        coadds=coadds,
        readout=f"MCDS-{header.text('MULTISAM')}" if mode == 3 else "CDS",
        saturation=9000 / gain * coadds,
        linearity=tuple(term * gain**power for power, term in enumerate(LINEARITY)),
        lamp=_lamp(header),
        master=header.has("NCOMBINE"),
    )


def _timing(header: Header, start: float | None, detector: Detector) -> Timing:
    stamped = header.seconds_between("DATE-BEG", "DATE-END")
    stamped = stamped or header.seconds_between("EXPSTART", "EXPSTOP")
    reads = (header.number("MULTISAM") or 2) - 1 if detector.readout != "CDS" else 1
    read_s = reads * 0.18 * (header.shape[-1] / 1024) ** 2
    duration = stamped or detector.coadds * ((detector.integration_s or 0) + read_s)
    timing = Timing((start,) if start else (), duration)
    mode, rotator = header.text("ROTMODE").lower(), header.number("ROTPOSN")
    parallactic = header.number("PARANG", "PARANTEL") if mode == "vertical angle" else 0.0
    if mode not in ("vertical angle", "position angle"):
        return replace(timing, no_angles=f"its rotator mode is '{mode}'")
    if rotator is None or parallactic is None:
        return replace(timing, no_angles="it lacks ROTPOSN, or both PARANG and PARANTEL")
    angle = parallactic + rotator - (header.number("INSTANGL") or 0.7)
    hour, declination = header.degrees("HA", hours=True), header.degrees("DEC")
    turn = turn_during(duration, hour, declination, LATITUDE) if mode == "vertical angle" else 0.0
    return replace(timing, angle_start=(angle,), angle_end=(angle + turn,))


def _star(header: Header) -> Star:
    east, north = header.number("RAOFF"), header.number("DECOFF")
    arcsec = 1 if ":" in header.text("RA") else 3600  # the old offsets are in degrees
    return Star(
        name=header.text("TARGNAME", "OBJECT"),
        ra_dec_deg=pair(header.degrees("RA", hours=True), header.degrees("DEC")),
        pointing_arcsec=None if east is None or north is None else (east * arcsec, north * arcsec),
        loop_closed=header.text("AODMSTAT").lower() != "open",
    )
