"""Which other files a nodded file takes its sky from."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from exosnap.calibration.matching import readout
from exosnap.instruments.facts import Facts

NODS = 6  # frames of other nods that a frame's sky is made from
NOD_ARCSEC = 1.0  # the least offset that counts as one

Nods = dict[Path, tuple[Path, ...]]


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
