"""The master frames to make, and what each file is calibrated with."""

import hashlib
import math
import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from exosnap.calibrate.inventory import Inventory
from exosnap.calibrate.matching import covers, dark_suits, readout, same_band
from exosnap.config.specs import CalibrationSpec, Paths
from exosnap.errors import InputError
from exosnap.instruments.facts import Facts, Optics, Role
from exosnap.instruments.reading import ReadSpec

NODS = 6  # frames of other nods that a frame's sky is made from
NOD_ARCSEC = 1.0  # the least offset that counts as one


@dataclass(frozen=True)
class MasterTask:
    kind: Literal["dark", "flat", "sky"]
    files: Paths
    read: ReadSpec
    darks: tuple[Path | None, ...] = ()  # the master for each file
    flat: Path | None = None

    @property
    def inputs(self) -> list[Path]:
        return [*self.files, *dict.fromkeys(filter(None, (*self.darks, self.flat)))]


@dataclass(frozen=True)
class FileTask:
    file: Path
    role: Role
    read: ReadSpec
    calibration: CalibrationSpec
    optics: Optics | None = None  # the science frames', for a file that names none
    dark: Path | None = None
    flat: Path | None = None
    sky: Path | None = None
    nods: Paths = ()
    beside: Paths = ()

    @property
    def inputs(self) -> list[Path]:
        others = (self.dark, self.flat, self.sky, self.calibration.bad_pixels)
        return [self.file, *self.nods, *self.beside, *filter(None, others)]


class Tasks:
    """Both kinds of task, by the file that each makes under `folder`."""

    def __init__(self, inventory: Inventory, spec: CalibrationSpec, folder: Path) -> None:
        self._inventory, self._spec, self._folder = inventory, spec, folder
        self.masters: dict[Path, MasterTask] = {}
        self.files: dict[Path, FileTask] = {}
        self.notes: list[str] = []
        sources = inventory.sources
        self._darks = self._grouped_darks()
        self._flat, self._sky = None, None
        if inventory.first.detector.raw:
            self._flat = self._master("flat", sources.flats)
            self._sky = self._master("sky", sources.sky if spec.sky_method != "none" else ())
            self._note_missing()
        self._add("science", sources.science)
        self._add("reference", sources.references)
        self._add("center", sources.centers)
        self._add("psf", sources.psf)

    def made(self, *roles: Role) -> list[Path]:
        """The calibrated files of some roles, in the order given."""
        return [path for path, task in self.files.items() if task.role in roles]

    def _grouped_darks(self) -> dict[str, list[Path]]:
        groups = defaultdict(list)
        for path in self._inventory.sources.darks:
            groups[readout(self._inventory.facts[path])].append(path)
        return groups

    def _dark(self, facts: Facts) -> Path | None:
        """The master that suits a frame: of several, the one nearest in size."""
        known = self._inventory.facts
        suited = [name for name, files in self._darks.items() if dark_suits(known[files[0]], facts)]
        if not suited:
            return None
        name = min(suited, key=lambda name: known[self._darks[name][0]].layout.size)
        path = self._folder / "masters" / f"dark-{re.sub(r'[^A-Za-z0-9]+', '-', name)}.fits"
        self.masters[path] = MasterTask("dark", tuple(self._darks[name]), self._inventory.read)
        return path

    def _master(self, kind: Literal["flat", "sky"], given: Paths) -> Path | None:
        first, known = self._inventory.first, self._inventory.facts
        files = [path for path in given if same_band(known[path], first)]
        files = [path for path in files if covers(known[path], first)]
        if given and not files:
            raise InputError(
                f"no {kind} frame, such as {given[0]}, is in the science frames' filter "
                f"({first.optics.band}) and of at least their size. Give some that are, or none."
            )
        if not files:
            return None
        largest = max(known[path].layout.size for path in files)
        files = [path for path in files if known[path].layout.size == largest]
        darks = tuple(None if known[p].detector.master else self._dark(known[p]) for p in files)
        path = self._folder / "masters" / f"{kind}.fits"
        self.masters[path] = MasterTask(kind, tuple(files), self._inventory.read, darks, self._flat)
        return path

    def _note_missing(self) -> None:
        sources = self._inventory.sources
        lacking = [name for name in ("darks", "flats") if not getattr(sources, name)]
        if lacking:
            self.notes.append(
                f"The frames are raw, and were calibrated without {' or '.join(lacking)}."
            )

    def _add(self, role: Role, paths: Paths) -> None:
        for path in paths:
            facts = self._inventory.facts[path]
            read, spec = self._inventory.read, self._spec
            if role == "psf":  # it has its own place and size, and may be calibrated already
                spec = CalibrationSpec(
                    None,
                    spec.star,
                    None,
                    spec.channels,
                    None,
                    None,
                    spec.flag_hot_pixels,
                    spec.sky_method,
                )
                if self._is_detector_frame(facts):
                    spec = replace(spec, bad_pixels=self._spec.bad_pixels)
                else:
                    read = replace(read, raw=False, saturation=None, linearity=None)
            bare = facts.instrument != self._inventory.first.instrument
            optics = self._inventory.first.optics if bare else None
            task = FileTask(path, role, read, spec, optics, beside=facts.beside)
            if facts.detector.raw and read.raw is not False:
                task = self._with_masters(task, facts, paths)
            self.files[self._folder / "calibrated" / f"{_label(path, role)}.fits"] = task

    def _is_detector_frame(self, facts: Facts) -> bool:
        """A PSF with no header to speak of is raw only if it is as large as the science frames."""
        first = self._inventory.first
        told = facts.detector.integration_s is not None or facts.layout.size == first.layout.size
        return facts.detector.raw and told

    def _with_masters(self, task: FileTask, facts: Facts, fellows: Paths) -> FileTask:
        dark = self._dark(facts)
        if self._darks and dark is None and task.role == "science":
            raise InputError(
                f"no dark suits {task.file}, which has {readout(facts)}. The darks have "
                f"{', '.join(self._darks)}. Add some that do, or leave out 'darks'."
            )
        known = self._inventory.facts
        flat, sky = (
            path if path and covers(known[self.masters[path].files[0]], facts) else None
            for path in (self._flat, self._sky)
        )
        same = sky and dark_suits(known[self.masters[sky].files[0]], facts)
        nods = () if same or self._spec.sky_method == "none" else self._nods(facts, fellows)
        usable = not nods and (same or dark)
        return replace(task, dark=dark, flat=flat, sky=sky if usable else None, nods=nods)

    def _nods(self, facts: Facts, fellows: Paths) -> Paths:
        """The files nearest in time, or in their order, that point somewhere else."""
        here, known = facts.star.pointing_arcsec, self._inventory.facts
        if here is None:
            return ()
        order = {path: (*known[path].timing.start_mjd, k)[0] for k, path in enumerate(fellows)}
        now = next(order[path] for path in fellows if known[path] is facts)
        others = [
            path
            for path in fellows
            if math.dist(known[path].star.pointing_arcsec or here, here) > NOD_ARCSEC
            and readout(known[path]) == readout(facts)
        ]
        return tuple(sorted(sorted(others, key=lambda path: abs(order[path] - now))[:NODS]))


def _label(path: Path, role: Role) -> str:
    """A safe file name that stays the same when other files come and go."""
    stem = re.sub(r"[^\w-]", "_", path.name.partition(".")[0], flags=re.ASCII)[:60]
    prefix = "" if role == "science" else f"{role}-"
    return f"{prefix}{stem}-{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
