"""One update. Where a full run would stop at a file, this goes on without it, and says so."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from exosnap.calibration.cutouts_file import Calibrated
from exosnap.calibration.matching import covers, dark_suits
from exosnap.calibration.options import Sources
from exosnap.calibration.tasks import Tasks
from exosnap.config.specs import SequenceSpec
from exosnap.core.errors import InputError
from exosnap.core.progress import Progress
from exosnap.quicklook.calibrating import MasterError, Store
from exosnap.quicklook.folder import Folder
from exosnap.quicklook.imaging import Imager
from exosnap.quicklook.look import Look
from exosnap.quicklook.plan import Plan, Planner

Faults = dict[Path, str]
_NAMED = 3  # of the files that are left out


class Updater:
    """Holds what one update leaves for the next. `scratch` takes the calibrated frames."""

    def __init__(
        self,
        path: Path,
        spec: SequenceSpec,
        scratch: Path,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self.folder, self._spec, self._scratch = Folder(path, spec), spec, scratch
        self._planner, self._store = Planner(self.folder, spec), Store(scratch, workers, progress)
        self._imager = Imager(spec, scratch, workers)
        self._recent: dict[str, set[Path]] = {}

    def look(self) -> Look:
        """At the files that the folder's last scan found."""
        sources, faults = self.folder.latest(), self.folder.faults()
        if sources is None:
            return Look("", self._nothing_yet(), _left_out(faults))
        title = ", ".join(filter(None, (sources.target, sources.band)))
        title = title or self.folder.path.resolve().name
        faults |= self.folder.unlike(sources)
        self._keep_recent(title, sources)
        try:
            plan, files, notes = self._calibrated(sources, faults)
            look = self._imager.look(plan, files)
        except InputError as error:
            return Look(title, f"No image yet: {error}", _left_out(faults))
        notes = (*notes, *look.notes, *_left_out(faults))
        return replace(look, title=title, notes=tuple(dict.fromkeys(notes)))

    def _nothing_yet(self) -> str:
        count, path = len(self.folder.entries) + len(self.folder.faults()), self.folder.path
        if not count:
            return f"{path} holds no FITS file yet."
        return f"There are no science frames yet among the {count} FITS file(s) in {path}."

    def _keep_recent(self, title: str, sources: Sources) -> None:
        """The last two sequences stay calibrated, since an observer may alternate between them."""
        self._recent.pop(title, None)
        self._recent[title] = {path for paths in sources.by_kind.values() for path in paths}
        self._recent = dict(list(self._recent.items())[-2:])
        self._store.keep_only(set().union(*self._recent.values()))

    def _calibrated(
        self, sources: Sources, faults: Faults
    ) -> tuple[Plan, list[Calibrated], tuple[str, ...]]:
        """Files that cannot be used are added to the `faults`."""
        sources = self._usable(sources, faults)
        plan = self._planner.plan(sources)
        tasks = Tasks(plan.inventory, plan.calibration, self._scratch)
        try:
            outcomes = self._store.update(tasks, plan.inventory.facts, self.folder.stamps)
        except MasterError as error:
            faults |= dict.fromkeys(error.files, str(error))
            return self._calibrated(sources, faults)
        faults |= {path: each for path, each in outcomes.items() if isinstance(each, str)}
        files = [each for each in outcomes.values() if isinstance(each, Calibrated)]
        if not any(file.about.facts.role == "science" for file in files):
            raise InputError(faults.pop(sources.science[-1]))
        return plan, files, (*plan.inventory.notes, *tasks.notes)

    def _usable(self, sources: Sources, faults: Faults) -> Sources:
        facts = {path: entry.facts for path, entry in self.folder.entries.items()}
        science = [facts[path] for path in sources.science]
        if (
            any(e.timing.angle_start for e in science)
            and not self._spec.registration.schedule.angles
        ):
            for path, each in zip(sources.science, science, strict=True):
                if not each.timing.angle_start:
                    faults[path] = f"{path} gives no angle: {each.timing.no_angles}."
        kinds: dict[str, Any] = {
            kind: tuple(path for path in paths if path not in faults)
            for kind, paths in sources.by_kind.items()
        }
        for kind in kinds.keys() & {"flats", "sky"}:
            kinds[kind] = tuple(path for path in kinds[kind] if covers(facts[path], science[0]))
        darks = [facts[path] for path in kinds.get("darks", ())]
        if not all(any(dark_suits(dark, each) for dark in darks) for each in science):
            kinds["darks"] = ()
        return replace(sources, **kinds)


def _left_out(faults: Faults) -> tuple[str, ...]:
    reasons = list(dict.fromkeys(_plainly(path, reason) for path, reason in faults.items()))
    more = [f"{len(reasons) - _NAMED} more file(s) were left out."] * (len(reasons) > _NAMED)
    return (*reasons[-_NAMED:], *more)


def _plainly(path: Path, reason: str) -> str:
    if " is truncated" in reason or " is empty" in reason:
        return f"{path.name} is incomplete, and will be read once it is whole."
    return f"Left out: {reason}"
