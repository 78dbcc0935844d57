"""Any other instrument: plain frames or cubes, with the header keys that the user names."""

import re
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from exosnap.instruments.facts import Facts, Role, Star, Timing
from exosnap.instruments.header import DAY_S, Header
from exosnap.instruments.layouts import plain_layout
from exosnap.instruments.parallactic import short_way

#: What the user may name a FITS keyword for.
HEADER_KEYS = {
    "angle": "The angle in degrees that turns the frame to North up.",
    "angle_end": "That angle at the end of the file. The frames of a cube share the turn evenly.",
    "time": "The start of the exposure: an MJD, a Julian date, an ISO date or a time of day.",
    "exposure": "The seconds of one coadd.",
    "coadds": "The number of coadds, which are then taken to be summed.",
    "filter": "The filter's name.",
    "nod": "The nod position. Frames that differ in it serve as each other's sky.",
    "target": "The star's name.",
}

_ROLES: dict[str, Role] = {"dark": "dark", "flat": "flat", "sky": "sky", "psf": "psf"}


def describe(header: Header, channels: int) -> Facts:
    labels = (header.text("ESO DPR TYPE", "IMAGETYP", "OBSTYPE"), header.path.name)
    words = re.findall(r"[a-z]+", " ".join(labels).lower())
    role: Role = next((_ROLES[word] for word in words if word in _ROLES), "science")
    layout = plain_layout(header, 1 if len(header.shape) == 2 else channels)
    timing = Timing(no_angles="its instrument is not known")
    facts = Facts("generic", role, layout, timing=timing, star=Star(header.text("OBJECT")))
    if channels > 1 or not _ends_in_mean(header):
        return facts
    layout = replace(layout, frames=layout.frames - 1, ends_in_mean=True)
    note = "The last plane of each NACO cube is the mean of its frames, and is left out."
    return replace(facts, layout=layout, notes=(note,))


def _ends_in_mean(header: Header) -> bool:
    """NACO saves NDIT + 1 planes. An uncut cube, two rows higher than wide, may have lost some."""
    if len(header.shape) != 3 or header.text("INSTRUME").upper() not in ("NAOS+CONICA", "NACO"):
        return False
    (planes, ny, nx), frames = header.shape, header.number("ESO DET NDIT") or 0
    return planes == frames + 1 or (planes < frames and ny == nx + 2)


def with_named_keys(facts: Facts, header: Header, keys: Mapping[str, str]) -> Facts:
    """Lay the values of the user's header keys over what an instrument has said."""
    detector, optics, star = facts.detector, facts.optics, facts.star
    if seconds := header.number(keys.get("exposure", "")):
        detector = replace(detector, integration_s=seconds)
    if coadds := header.number(keys.get("coadds", "")):
        detector = replace(detector, coadds=round(coadds), units="sum")
    if "filter" in keys:
        optics = replace(optics, band=header.text(keys["filter"]))
    if "target" in keys:
        star = replace(star, name=header.text(keys["target"]))
    if label := header.text(keys.get("nod", "")):  # labels that differ are far apart
        star = replace(star, pointing_arcsec=(10.0 * (int.from_bytes(label.encode()) % 9973), 0.0))
    facts = replace(facts, detector=detector, optics=optics, star=star)
    return _with_angles(_with_times(facts, header, keys), header, keys)


def _with_times(facts: Facts, header: Header, keys: Mapping[str, str]) -> Facts:
    start = header.mjd(keys["time"]) if "time" in keys else None
    if start is None:
        return facts
    seconds = (facts.detector.integration_s or 0) * facts.detector.coadds
    times = start + np.arange(facts.layout.frames) * max(seconds, 1e-3) / DAY_S
    timing = replace(facts.timing, start_mjd=tuple(times.tolist()), duration_s=seconds or None)
    return replace(facts, timing=timing)


def _with_angles(facts: Facts, header: Header, keys: Mapping[str, str]) -> Facts:
    """With `angle_end`, the frames of a cube share the turn evenly."""
    if "angle" not in keys:
        return facts
    last = keys.get("angle_end", keys["angle"])
    start, end = header.number(keys["angle"]), header.number(last)
    if start is None or end is None:
        why = f"it lacks {keys['angle'] if start is None else last}"
        timing = replace(facts.timing, angle_start=(), angle_end=(), no_angles=why)
    else:
        shares = np.linspace(0, 1, facts.layout.frames + 1)
        edges = tuple((start + short_way(end - start) * shares).tolist())
        timing = replace(facts.timing, angle_start=edges[:-1], angle_end=edges[1:])
    return replace(facts, timing=timing)
