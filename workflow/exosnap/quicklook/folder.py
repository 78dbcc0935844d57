"""The files that have come so far, and the sequence among them that is being observed."""

import os
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from stat import S_ISREG
from typing import Any

from exosnap.calibration.options import Sources
from exosnap.calibration.sorting import Files, fits_files, sort_files
from exosnap.config.specs import SequenceSpec
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.quicklook.guesses import tables_in, with_usual_cards

Stamp = tuple[int, int, int]  # a file's time of change in ns, its size and its inode
_LIT = ("science", "center")


@dataclass(frozen=True)
class Entry:
    stamp: Stamp
    facts: Facts
    read: ReadSpec  # with what was guessed from an unknown instrument's header


class Folder:
    """A header is read when its file is new or has changed."""

    def __init__(self, path: Path, spec: SequenceSpec) -> None:
        self.path, self._spec = path, spec
        self.stamps: dict[Path, Stamp] = {}
        self.entries: dict[Path, Entry] = {}
        self._refused: dict[Path, str] = {}
        self._given = {k: v for k, v in spec.sources.by_kind.items() if k != "science"}

    def scan(self) -> bool:
        """Whether any file has come, changed or gone."""
        skip = {os.path.realpath(path) for path in self._spec.sources.skip}
        frames = [*fits_files(self.path), *(p for each in self._given.values() for p in each)]
        tables = {path for home in {path.parent for path in frames} for path in tables_in(home)}
        tables.update(self._spec.registration.files)
        stamps = {}
        for path in (*frames, *tables):
            with suppress(OSError):  # it was renamed a moment ago
                status = path.stat()
                if S_ISREG(status.st_mode) and not (skip and os.path.realpath(path) in skip):
                    stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
        if stamps == self.stamps:
            return False
        known, self.stamps, self.entries, self._refused = self.entries, stamps, {}, {}
        for path, stamp in stamps.items():
            old = known.get(path)
            if old and old.stamp == stamp and not _needs_others(old.facts):
                self.entries[path] = old
            elif path not in tables:
                self._read(path, stamp)
        return True

    def _read(self, path: Path, stamp: Stamp) -> None:
        read = self._spec.read
        try:
            header = Header.read(path, read.extension)
            facts = describe(header, read)
            if facts.instrument == "generic":
                read = with_usual_cards(read, header)
                facts = describe(header, read)
            self.entries[path] = Entry(stamp, facts, read)
        except InputError as error:
            self._refused[path] = str(error)

    def faults(self) -> dict[Path, str]:
        """The files that cannot be read as frames, but for those that go with other files."""
        facts = [entry.facts for entry in self.entries.values()]
        beside = {path for each in facts for path in (*each.beside, each.transmission_file)}
        return {path: why for path, why in self._refused.items() if path not in beside}

    def unlike(self, sources: Sources) -> dict[Path, str]:
        """The target's frames that were taken with another set-up than most of its light."""
        used = {path for paths in sources.by_kind.values() for path in paths}
        first = self.entries[sources.science[0]].facts
        return {
            path: f"{path} differs from the rest in size, mask or exposure, or is a copy of one."
            for path, entry in self.entries.items()
            if path not in used and entry.facts.role == "science" and _is_of(entry.facts, first)
        }

    def latest(self) -> Sources | None:
        """The sequence of the last science frame, by its header or else by its file's time."""
        given = {path for paths in self._given.values() for path in paths}
        files = {path: each.facts for path, each in self.entries.items() if path not in given}
        lit = [path for path, facts in files.items() if self._is_wanted(facts)]
        best = max((_standing(files[path]) for path in lit), default=None)
        lit = [path for path in lit if _standing(files[path]) == best]
        timed = all(files[path].timing.start_mjd for path in lit)
        lit.sort(key=lambda p: files[p].timing.start_mjd[-1] if timed else self.stamps[p][0])
        if not lit:
            return None
        last = files[lit[-1]]
        others = {files[path].star.name for path in lit} - {last.star.name}
        own = {path: each for path, each in files.items() if _may_belong(each, last, others)}
        found = _sorted(own, lit[-1])
        named: dict[str, Any] = {
            kind: tuple(path for path in paths if path in self.entries)
            for kind, paths in self._given.items()
        }
        return replace(found, **named)

    def _is_wanted(self, facts: Facts) -> bool:
        wanted = self._spec.sources
        named = wanted.target in (None, facts.star.name)
        return facts.role in _LIT and named and wanted.band in (None, facts.optics.band)


def _needs_others(facts: Facts) -> bool:
    """A reduced cube's angles and PSF lie in other files, which may come after it."""
    return bool(facts.beside) or (facts.layout.frames > 1 and not facts.timing.angle_start)


def _standing(facts: Facts) -> int:
    """A stray image, such as a mask, is not taken for the latest frame of a new target."""
    return 2 if facts.instrument != "generic" else int(bool(facts.timing.angle_start))


def _may_belong(facts: Facts, last: Facts, other_stars: set[str]) -> bool:
    if facts.role not in (*_LIT, "psf"):
        return True
    if facts.instrument != last.instrument or facts.layout.channels != last.layout.channels:
        return False
    if facts.instrument == "generic" and facts.role == "psf":  # its header may be bare
        return facts.star.name not in other_stars and facts.optics.band in ("", last.optics.band)
    return _is_of(facts, last)


def _is_of(facts: Facts, other: Facts) -> bool:
    return (facts.star.name, facts.optics.band) == (other.star.name, other.optics.band)


def _sorted(files: Files, last: Path) -> Sources:
    """The files are of one target and filter, though a bare PSF may not say so."""
    target, band = files[last].star.name, files[last].optics.band
    named = {
        path: replace(each, optics=replace(each.optics, band=band)) if each.role == "psf" else each
        for path, each in files.items()
    }
    sequences = sort_files(named).sequences
    if not sequences:  # a sequence needs two frames, so the first counts twice
        twice = {p: replace(f.layout, frames=2 * f.layout.frames) for p, f in named.items()}
        sequences = sort_files({p: replace(named[p], layout=twice[p]) for p in named}).sequences
    return sequences[0] if sequences else Sources((last,), target=target, band=band)
