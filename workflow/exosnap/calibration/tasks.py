"""The master frames to make, and what each file is calibrated with."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from exosnap.calibration.inventory import Inventory
from exosnap.calibration.matching import (
    covers,
    dark_name,
    dark_suits,
    other_nods,
    readout,
    same_band,
)
from exosnap.calibration.options import CalibrationSpec, Paths
from exosnap.core.errors import InputError
from exosnap.instruments.facts import Facts, Optics, Role
from exosnap.instruments.reading import ReadSpec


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
        self._darks = self._grouped(sources.darks, dark_name)
        self._flat: Path | None = None
        self._skies: dict[str, Paths] = {}
        if inventory.first.detector.raw:
            if flats := self._suited("flat", sources.flats):
                self._flat = self._master("flat", "", flats)
            skies = self._suited("sky", sources.sky if spec.sky_method != "none" else ())
            self._skies = self._grouped(skies, readout)
            if lacking := " or ".join(k for k in ("darks", "flats") if not getattr(sources, k)):
                self.notes.append(f"The frames are raw, and were calibrated without {lacking}.")
        self._add("science", sources.science)
        self._add("reference", sources.references)
        self._add("center", sources.centers)
        self._add("psf", sources.psf)
        self._note_unused_sky()

    def made(self, *roles: Role) -> list[Path]:
        """The calibrated files of some roles, in the order given."""
        return [path for path, task in self.files.items() if task.role in roles]

    def _grouped(self, paths: Paths, name: Callable[[Facts], str]) -> dict[str, Paths]:
        groups = defaultdict(list)
        for path in paths:
            groups[name(self._inventory.facts[path])].append(path)
        return {key: tuple(group) for key, group in groups.items()}

    def _leader(self, paths: Paths) -> Facts:
        return self._inventory.facts[paths[0]]

    def _master(self, kind: Literal["dark", "flat", "sky"], name: str, files: Paths) -> Path:
        stem = re.sub(r"[^A-Za-z0-9]+", "-", f"{kind} {name}".strip())
        path = self._folder / "masters" / f"{stem}.fits"
        if path not in self.masters:
            read, known = self._inventory.read, self._inventory.facts
            task = MasterTask(kind, files, read)
            if kind != "dark":
                darks = (None if known[p].detector.master else self._dark(known[p]) for p in files)
                task = replace(task, darks=tuple(darks), flat=self._flat)
            self.masters[path] = task
        return path

    def _dark(self, facts: Facts) -> Path | None:
        """The master that suits a frame: a background, or of its filter, or nearest in size."""

        def rank(name: str) -> tuple[object, ...]:
            dark = self._leader(self._darks[name])
            kind = dark.detector.dark_type
            return kind != "background", bool(kind) and not same_band(dark, facts), dark.layout.size

        suited = [n for n, files in self._darks.items() if dark_suits(self._leader(files), facts)]
        name = min(suited, key=rank, default=None)
        return None if name is None else self._master("dark", name, self._darks[name])

    def _sky(self, facts: Facts, scaled: bool) -> Path | None:
        """The master of a frame's exposure; or the longest that is free of dark, to be scaled."""
        skies = {name: self._leader(files) for name, files in self._skies.items()}
        suited = [
            name
            for name, sky in skies.items()
            if (self._is_scalable(sky) and covers(sky, facts) if scaled else dark_suits(sky, facts))
        ]
        name = max(suited, key=lambda name: skies[name].detector.integration_s or 0, default=None)
        if name is None:
            return None
        return self._master("sky", name if len(skies) > 1 else "", self._skies[name])

    def _is_scalable(self, sky: Facts) -> bool:
        darks = map(self._leader, self._darks.values())
        return sky.detector.master or any(dark_suits(dark, sky) for dark in darks)

    def _suited(self, kind: str, given: Paths) -> Paths:
        """Those in the science frames' filter, and of the largest size."""
        first, known = self._inventory.first, self._inventory.facts
        files = [path for path in given if same_band(known[path], first)]
        files = [path for path in files if covers(known[path], first)]
        if given and not files:
            raise InputError(
                f"no {kind} frame, such as {given[0]}, is in the science frames' filter "
                f"({first.optics.band}) and of at least their size. Give some that are, or none."
            )
        largest = max((known[path].layout.size for path in files), default=None)
        return tuple(path for path in files if known[path].layout.size == largest)

    def _note_unused_sky(self) -> None:
        science = (task for task in self.files.values() if task.role == "science")
        if self._skies and not all(task.sky or task.nods for task in science):
            self.notes.append(
                "The sky frames differ in exposure from science frames, and are not subtracted "
                "from those. Give darks for both exposures, or skies of the same."
            )

    def _add(self, role: Role, paths: Paths) -> None:
        nodded = paths if self._spec.sky_method != "none" else ()
        nods = other_nods({path: self._inventory.facts[path] for path in nodded})
        for path in paths:
            facts = self._inventory.facts[path]
            read, spec = self._inventory.read, self._spec
            if role == "psf":  # it has its own place and size, and may be calibrated already
                spec = replace(spec, center=None, align=None, outer_radius=None)
                if not self._is_detector_frame(facts):
                    spec = replace(spec, bad_pixels=None)
                    read = replace(read, raw=False, saturation=None, linearity=None)
            bare = facts.instrument != self._inventory.first.instrument
            optics = self._inventory.first.optics if bare else None
            task = FileTask(path, role, read, spec, optics, beside=facts.beside)
            if facts.detector.raw and read.raw is not False:
                task = self._with_masters(task, facts, nods.get(path, ()))
            self.files[self._folder / "calibrated" / f"{_label(path, role)}.fits"] = task

    def _is_detector_frame(self, facts: Facts) -> bool:
        """A PSF with no header to speak of is raw only if it is as large as the science frames."""
        first = self._inventory.first
        told = facts.detector.integration_s is not None or facts.layout.size == first.layout.size
        return facts.detector.raw and told

    def _with_masters(self, task: FileTask, facts: Facts, nods: Paths) -> FileTask:
        dark = self._dark(facts)
        if self._darks and dark is None and task.role == "science":
            band = f" in {facts.optics.band}" if facts.instrument == "sphere" else ""
            raise InputError(
                f"no dark suits {task.file}, which has {readout(facts)}{band}. The darks have "
                f"{', '.join(self._darks)}. Add some that do, or leave out 'darks'."
            )
        covered = self._flat and covers(self._leader(self.masters[self._flat].files), facts)
        sky = self._sky(facts, scaled=False)
        nods = () if sky else nods
        if dark and not (sky or nods):
            sky = self._sky(facts, scaled=True)
        return replace(task, dark=dark, flat=self._flat if covered else None, sky=sky, nods=nods)


def _label(path: Path, role: Role) -> str:
    """A safe file name that stays the same when other files come and go."""
    stem = re.sub(r"[^\w-]", "_", path.name.partition(".")[0], flags=re.ASCII)[:60]
    prefix = "" if role == "science" else f"{role}-"
    return f"{prefix}{stem}-{hashlib.sha256(bytes(path)).hexdigest()[:8]}"
