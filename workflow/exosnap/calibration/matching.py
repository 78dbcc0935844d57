"""Which darks, flats, skies and nods suit which frames."""

import math
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from exosnap.instruments.facts import Facts

NODS = 6  # frames of other nods that a frame's sky is made from
NOD_ARCSEC = 1.0  # the least offset that counts as one

Nods = dict[Path, tuple[Path, ...]]


def same_band(one: Facts, other: Facts) -> bool:
    """A file that names no filter suits any."""
    return one.optics.band == other.optics.band or not (one.optics.band and other.optics.band)


def covers(calibration: Facts, frame: Facts) -> bool:
    """Whether it is at least as large. A smaller frame is taken to be a centred subarray."""
    return all(a >= b for a, b in zip(calibration.layout.size, frame.layout.size, strict=True))


def dark_suits(dark: Facts, frame: Facts) -> bool:
    """The number of coadds may differ. A file that gives no exposure suits any."""
    if dark.detector.dark_type == "background" and not same_band(dark, frame):
        return False
    mine, theirs = dark.detector.integration_s, frame.detector.integration_s
    if mine is None or theirs is None:
        return covers(dark, frame)
    alike = math.isclose(mine, theirs, rel_tol=0.01)
    return alike and dark.detector.readout == frame.detector.readout and covers(dark, frame)


def readout(facts: Facts) -> str:
    """In words, the exposure, the readout and the size."""
    seconds, (ny, nx) = facts.detector.integration_s, facts.layout.size
    words = (f"{seconds:.3g}s" if seconds else "", facts.detector.readout, f"{nx}x{ny}")
    return " ".join(filter(None, words))


def dark_name(dark: Facts) -> str:
    """Darks of the same name make one master."""
    kind = dark.detector.dark_type
    return f"{readout(dark)} {kind} {dark.optics.band}".strip() if kind else readout(dark)


def other_nods(files: Mapping[Path, Facts]) -> Nods:
    """For each file, the nearest in time, or in their order, that point somewhere else."""
    alike = defaultdict(list)
    for k, (path, facts) in enumerate(files.items()):
        if facts.star.pointing_arcsec is not None:
            time = (*facts.timing.start_mjd[:1], k)[0]
            alike[readout(facts)].append((time, k, complex(*facts.star.pointing_arcsec), path))
    found: Nods = {}
    for group in alike.values():
        times, _, places, paths = zip(*sorted(group), strict=True)
        found |= _nearest(paths, np.array(times), np.array(places))
    return found


def _nearest(paths: tuple[Path, ...], times: np.ndarray, places: np.ndarray) -> Nods:
    """Files are in time order. Those that point within a tenth of an arcsecond share a search."""
    found, places = {}, places.round(1)
    for place in np.unique(places):
        others = np.flatnonzero(np.abs(places - place) > NOD_ARCSEC)
        for k in np.flatnonzero(places == place):
            middle = np.searchsorted(others, k)
            near = others[max(0, middle - NODS) : middle + NODS]
            near = near[np.argsort(np.abs(times[near] - times[k]), kind="stable")[:NODS]]
            found[paths[k]] = tuple(sorted(paths[j] for j in near))
    return found
