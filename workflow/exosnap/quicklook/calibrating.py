"""Calibrated files that are kept from one update to the next. Their pixels stay on disk."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count
from pathlib import Path

from exosnap.calibration.calibrate import calibrate
from exosnap.calibration.cutouts_file import Calibrated, read_calibrated, write_calibrated
from exosnap.calibration.masters import make_master
from exosnap.calibration.sorting import Files
from exosnap.calibration.tasks import FileTask, MasterTask, Tasks
from exosnap.core.errors import InputError
from exosnap.core.parallel import run_tasks
from exosnap.core.progress import Progress
from exosnap.instruments.facts import Facts
from exosnap.io.cubes import write_cube
from exosnap.quicklook.folder import Stamp

Stamps = dict[Path, Stamp]


class MasterError(InputError):
    """A master frame that cannot be made."""

    def __init__(self, message: str, files: tuple[Path, ...]) -> None:
        super().__init__(message)
        self.files = files


@dataclass(frozen=True)
class _Kept:
    task: FileTask  # without its masters and nods
    stamp: Stamp
    facts: Facts  # which may come from other files too
    support: tuple[Stamps, ...]  # the files behind its dark, flat and sky; and its nods
    product: Path
    outcome: Calibrated | str  # or why there is none


class Store:
    """A file is calibrated again only if it, or a file behind its calibration, has changed; or if
    there are over twice as many darks, flats, skies or nods as it had."""

    def __init__(self, scratch: Path, workers: int, progress: Progress | None = None) -> None:
        self._scratch, self._workers, self._progress = scratch, workers, progress
        self._numbers = count()
        self._files: dict[Path, _Kept] = {}
        self._masters: dict[Path, tuple[object, Path | MasterError]] = {}

    def update(self, tasks: Tasks, facts: Files, stamps: Stamps) -> dict[Path, Calibrated | str]:
        """For each input file its cutouts, or why it has none."""
        behind = {
            name: {path: stamps[path] for path in task.files}
            for name, task in tasks.masters.items()
        }
        jobs = []
        for task in tasks.files.values():
            masters = [behind[each] if each else {} for each in (task.dark, task.flat, task.sky)]
            support = (*masters, {path: stamps[path] for path in task.nods})
            bare = replace(task, dark=None, flat=None, sky=None, nods=())
            wanted = _Kept(bare, stamps[task.file], facts[task.file], support, self._new_name(), "")
            if not _serves(self._files.get(task.file), wanted, stamps):
                jobs.append((task, wanted))
        made = self._maker(tasks, behind)
        ready = [
            (replace(t, dark=made(t.dark), flat=made(t.flat), sky=made(t.sky)), k) for t, k in jobs
        ]
        for kept in run_tasks(_calibrated, ready, self._workers, self._progress, "calibrating"):
            self._forget(kept.task.file)
            self._files[kept.task.file] = kept
        return {task.file: self._files[task.file].outcome for task in tasks.files.values()}

    def keep_only(self, files: set[Path]) -> None:
        for path in self._files.keys() - files:
            self._forget(path)

    def _forget(self, path: Path) -> None:
        if kept := self._files.pop(path, None):
            kept.product.unlink(missing_ok=True)

    def _new_name(self) -> Path:
        return self._scratch / f"{next(self._numbers)}.fits"

    def _maker(
        self, tasks: Tasks, behind: dict[Path, Stamps]
    ) -> Callable[[Path | None], Path | None]:
        """From a master's name in the tasks to its file, which is made when it is first needed."""

        def made(name: Path | None) -> Path | None:
            if name is None:
                return None
            task = tasks.masters[name]
            task = replace(task, darks=tuple(map(made, task.darks)), flat=made(task.flat))
            key, product = self._masters.get(name, (None, None))
            if product is None or key != (task, behind[name]):
                if isinstance(product, Path):
                    product.unlink()
                product = self._master(task)
                self._masters[name] = (task, behind[name]), product
            if isinstance(product, MasterError):
                raise MasterError(str(product), product.files)
            return product

        return made

    def _master(self, task: MasterTask) -> Path | MasterError:
        try:
            write_cube(product := self._new_name(), *make_master(task))
        except InputError as error:
            named = tuple(path for path in task.files if str(error).startswith(f"{path} "))
            return MasterError(str(error), named or task.files)
        return product


def _serves(kept: _Kept | None, wanted: _Kept, stamps: Stamps) -> bool:
    if kept is None or (kept.task, kept.stamp) != (wanted.task, wanted.stamp):
        return False
    if kept.facts is not wanted.facts and repr(kept.facts) != repr(wanted.facts):  # NaN too
        return False
    pairs = zip(kept.support, wanted.support, strict=True)
    return all(
        had == has or (len(has) <= 2 * len(had) and had.items() <= stamps.items())
        for had, has in pairs
    )


def _calibrated(job: tuple[FileTask, _Kept]) -> _Kept:
    task, kept = job
    try:
        write_calibrated(kept.product, calibrate(task))
    except InputError as error:
        return replace(kept, outcome=str(error))
    return replace(kept, outcome=read_calibrated(kept.product))
