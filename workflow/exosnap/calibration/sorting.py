"""Sorting a folder of files into sequences, from their headers."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from exosnap.calibration.matching import dark_suits, readout, same_band
from exosnap.calibration.options import Sources
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts
from exosnap.io.packed import without_copies
from exosnap.io.paths import natural_key, shortest

MAX_FILES = 100_000
#: A frame without a coronagraph is taken to be unsaturated if it gets this much less light.
DIMMER = 0.3
#: One that points this far from the others (arcsec) is taken to show only sky.
OFF_STAR = 10.0

_ON_STAR = ("science", "psf", "center")
_FITS_NAME = re.compile(r"\.(fits?|fts)(\.(gz|bz2|z|fz))?$", re.IGNORECASE)

Files = dict[Path, Facts]


@dataclass(frozen=True)
class Night:
    sequences: list[Sources]  # the longest first
    unused: dict[Path, str]  # with the reason


def fits_files(folder: Path) -> list[Path]:
    """The FITS files in a folder and below it, but for hidden ones, results and packed copies."""
    found = []
    for path in folder.rglob("*"):
        parts = path.relative_to(folder).parts
        if _FITS_NAME.search(path.name) and not any(p[0] == "." or p == "results" for p in parts):
            found.append(shortest(path))
        if len(found) > MAX_FILES:
            raise InputError(
                f"{folder} holds over {MAX_FILES} FITS files. Give one night's folder."
            )
    return sorted(without_copies(found), key=natural_key)


def sort_files(files: Files) -> Night:
    """One sequence for each target and filter, with the calibration frames that suit it."""
    unused = _repeats(files)
    files = {path: facts for path, facts in files.items() if path not in unused}
    groups: dict[tuple[str, str, str, int], Files] = defaultdict(dict)
    for path, facts in files.items():
        if facts.role in _ON_STAR:
            name = "" if facts.instrument == "generic" else facts.star.name
            groups[name, facts.optics.band, facts.instrument, facts.layout.channels][path] = facts
    others = {path: facts for path, facts in files.items() if facts.role not in _ON_STAR}
    found = [_sequence(group, others) for group in groups.values()]
    sequences = [each for each in found if _frames(each.science, files) >= 2]
    sequences.sort(key=lambda each: -_frames(each.science, files))
    used = {path for each in sequences for paths in each.by_kind.values() for path in paths}
    for path in files.keys() - used:
        unused[path] = f"it is a {files[path].role} frame that suits no sequence"
    return Night(sequences, dict(sorted(unused.items(), key=lambda item: natural_key(item[0]))))


def _frames(paths: Iterable[Path], files: Files) -> int:
    return sum(files[path].layout.frames for path in paths)


def _repeats(files: Files) -> dict[Path, str]:
    """Of files that hold one exposure, all but that which is named like most of the others."""
    forms = {path: re.sub(r"\d+", "0", path.name) for path in files}
    common, repeats = Counter(forms.values()), {}
    seen: dict[tuple[object, ...], Path] = {}
    for path in sorted(files, key=lambda path: -common[forms[path]]):
        if key := exposure_key(files[path]):
            if key in seen:
                repeats[path] = f"it holds the same exposure as {seen[key].name}"
            seen.setdefault(key, path)
    return repeats


def exposure_key(facts: Facts) -> tuple[object, ...]:
    """Equal for two files of the same exposure; empty if that cannot be told."""
    if not facts.timing.start_mjd or facts.instrument == "generic":
        return ()
    return facts.timing.start_mjd[0], facts.role, facts.optics.band, facts.layout.channels


def _sequence(group: Files, calibrations: Files) -> Sources:
    def having(files: Files, test: Callable[[Facts], bool]) -> tuple[Path, ...]:
        return tuple(path for path, facts in files.items() if test(facts))

    group = _with_roles(group)
    science, psf, centers = (having(group, lambda f, r=r: f.role == r) for r in _ON_STAR)  # type: ignore[misc]
    if not science:  # the waffle stayed on
        science, centers = centers, ()
    if not science:
        return Sources(())
    first = group[science[0]]
    others = {path: f for path, f in calibrations.items() if f.instrument == first.instrument}
    references = having(others, lambda f: f.role == "reference" and same_band(f, first))
    target, band = first.star.name, first.optics.band
    found = Sources(science, psf, centers, references, target=target, band=band)
    if first.instrument != "generic" and not first.detector.raw:
        return found
    flats = having(others, lambda f: f.role == "flat" and same_band(f, first))
    sky = having(others | group, lambda f: f.role == "sky" and same_band(f, first))
    known = others | group
    frames = (known[path] for path in (*science, *psf, *centers, *flats, *sky))
    lit = {(readout(each), each.optics.band): each for each in frames}.values()
    darks = having(others, lambda f: f.role == "dark" and any(dark_suits(f, each) for each in lit))
    if not any(dark_suits(known[path], first) for path in darks):
        darks = ()
    return replace(found, darks=darks, flats=flats, sky=sky)


def _with_roles(group: Files) -> Files:
    """Tell science from unsaturated and sky frames, where the headers call all of them science."""
    lit = [facts for facts in group.values() if facts.role == "science"]
    if not lit:
        return group
    totals: dict[tuple[object, ...], float] = defaultdict(float)
    for facts in lit:
        totals[_setup(facts)] += facts.layout.frames * facts.detector.coadds * _light(facts)
    main = max(lit, key=lambda facts: totals[_setup(facts)])
    places = [facts.star.pointing_arcsec for facts in lit if facts.star.pointing_arcsec]
    middle = np.median(places, axis=0) if places else None
    sorted_ = {}
    for path, facts in group.items():
        place, open_ = facts.star.pointing_arcsec, not facts.optics.coronagraph
        dim = _light(facts) < DIMMER * _light(main)
        if facts.role != "science":
            sorted_[path] = facts
        elif place and middle is not None and math.dist(place, middle) > OFF_STAR:
            sorted_[path] = replace(facts, role="sky")
        elif open_ and (dim or main.optics.coronagraph):
            sorted_[path] = replace(facts, role="psf")
        elif _setup(facts)[:2] == _setup(main)[:2] and not dim:
            sorted_[path] = facts
    return sorted_


def _setup(facts: Facts) -> tuple[object, ...]:
    return facts.layout.size, facts.optics.coronagraph, _light(facts)


def _light(facts: Facts) -> float:
    """What one coadd collects."""
    return (facts.detector.integration_s or 1) * facts.detector.attenuation[0]
