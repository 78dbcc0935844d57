"""One update: from the files of the latest sequence to an image and its candidates."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from exosnap.calibration.cutouts_file import Calibrated, frames_of
from exosnap.calibration.matching import covers, dark_suits
from exosnap.calibration.options import Sources
from exosnap.calibration.tasks import Tasks
from exosnap.config.specs import SequenceSpec
from exosnap.core.errors import InputError
from exosnap.core.geometry import offsets
from exosnap.core.parallel import Progress
from exosnap.core.statistics import weighted_mean
from exosnap.detection.candidates import Candidate, find_candidates
from exosnap.detection.search import Known, search
from exosnap.forward_model.sources import place_of
from exosnap.model import checks
from exosnap.model.result import Result
from exosnap.pipeline.observation import Psf, load_sequence
from exosnap.preprocessing.preparation import prepare
from exosnap.products.image import FinalImage, on_grid
from exosnap.quicklook.calibrating import MasterError, Store
from exosnap.quicklook.folder import Folder
from exosnap.quicklook.plan import Plan, Planner
from exosnap.quicklook.registering import Registrar
from exosnap.registration.cube_file import Registered
from exosnap.registration.star_psf import PsfInfo, combine_psf

FEWEST_TO_SEARCH = 5  # frames, unless other stars or channels show the speckles
_NO_PSF = "There is no unsaturated image of the star yet, so fluxes are peak counts, not contrasts."
_FOREIGN_PSF = (
    "The flux of the PSF cannot be compared with the frames', so fluxes are peak counts, not "
    "contrasts. With --config, give 'star_flux'."
)


@dataclass(frozen=True)
class Look:
    """What is known after an update. Until a search is possible, the image shows the star."""

    title: str = ""
    waiting: str = ""  # why there was no search
    notes: tuple[str, ...] = ()
    final: FinalImage | None = None
    significance: np.ndarray | None = None  # in sigma
    candidates: list[Candidate] = field(default_factory=list)
    frames: int = 0
    rotation_deg: float = 0.0
    has_scale: bool = True
    has_north: bool = True

    @property
    def calibrated(self) -> bool:
        return self.final is not None and self.final.result.calibrated


class Looker:
    """Holds what one update leaves for the next."""

    def __init__(
        self,
        folder: Folder,
        spec: SequenceSpec,
        scratch: Path,
        workers: int = 1,
        progress: Progress | None = None,
    ) -> None:
        self._folder, self._spec, self._scratch, self._workers = folder, spec, scratch, workers
        self._planner, self._store = Planner(folder, spec), Store(scratch, workers, progress)
        self._registrar = Registrar(scratch, spec.calibration.center, workers)
        self._recent: dict[str, set[Path]] = {}
        self._psf: tuple[list[Calibrated], Psf | str] = ([], "")

    def look(self) -> Look:
        sources = self._folder.latest()
        faults = dict(self._folder.refused)
        if sources is None:
            return Look("", self._nothing_yet(), _left_out(faults))
        title = ", ".join(filter(None, (sources.target, sources.band))) or self._folder.path.name
        try:
            plan, files, notes = self._calibrated(sources, faults)
            self._keep_recent(title, sources)
            look = self._of_files(plan, files)
        except InputError as error:
            return Look(title, f"No image yet: {error}", _left_out(faults))
        notes = (*notes, *look.notes, *_left_out(faults))
        return replace(look, title=title, notes=tuple(dict.fromkeys(notes)))

    def _nothing_yet(self) -> str:
        count, path = len(self._folder.stamps), self._folder.path
        if not count:
            return f"{path} holds no FITS file yet."
        return f"None of the {count} FITS file(s) in {path} holds science frames that can be used."

    def _keep_recent(self, title: str, sources: Sources) -> None:
        """The last two sequences stay calibrated, since an observer may alternate between them."""
        self._recent.pop(title, None)
        self._recent[title] = {path for paths in sources.by_kind.values() for path in paths}
        self._recent = dict(list(self._recent.items())[-2:])
        self._store.keep_only(set().union(*self._recent.values()))

    def _calibrated(
        self, sources: Sources, faults: dict[Path, str]
    ) -> tuple[Plan, list[Calibrated], tuple[str, ...]]:
        """Files that cannot be used are added to the `faults`, and the rest go on without them."""
        sources = self._usable(sources, faults)
        plan = self._planner.plan(sources)
        tasks = Tasks(plan.inventory, plan.calibration, self._scratch)
        try:
            outcomes = self._store.update(tasks, self._folder.stamps)
        except MasterError as error:
            faults |= dict.fromkeys(error.files, str(error))
            return self._calibrated(sources, faults)
        faults |= {path: each for path, each in outcomes.items() if isinstance(each, str)}
        files = [each for each in outcomes.values() if isinstance(each, Calibrated)]
        if not any(file.about.facts.role == "science" for file in files):
            raise InputError(faults.pop(sources.science[-1]))
        return plan, files, (*plan.inventory.notes, *tasks.notes)

    def _usable(self, sources: Sources, faults: dict[Path, str]) -> Sources:
        """Without the files for which a full run would stop."""
        facts = {path: entry.facts for path, entry in self._folder.entries.items()}
        kinds: dict[str, Any] = {
            kind: tuple(path for path in paths if path not in faults)
            for kind, paths in sources.by_kind.items()
        }
        science = [facts[path] for path in sources.science]
        for kind in kinds.keys() & {"flats", "sky"}:
            kinds[kind] = tuple(path for path in kinds[kind] if covers(facts[path], science[0]))
        darks = [facts[path] for path in kinds.get("darks", ())]
        if not all(any(dark_suits(dark, each) for dark in darks) for each in science):
            kinds["darks"] = ()
        if any(each.timing.angle_start for each in science):
            for path, each in zip(sources.science, science, strict=True):
                if not each.timing.angle_start and not self._spec.registration.schedule.angles:
                    faults[path] = f"{path} gives no angle: {each.timing.no_angles}."
            kinds["science"] = tuple(path for path in sources.science if path not in faults)
        return replace(sources, **kinds)

    def _of_files(self, plan: Plan, files: list[Calibrated]) -> Look:
        lit = [file for file in files if file.about.facts.role != "psf"]
        first, waiting = plan.inventory.first, ""
        if not (plan.schedule.angles or first.timing.angle_start):
            lit = [_unturned(file) for file in lit]
            waiting = (
                f"The frames give no angle ({first.timing.no_angles or 'they are a cube'}). With "
                "--config, name its card as in header: {angle: PARANG}, or give 'angles'."
            )
        spec = replace(self._spec.registration, schedule=plan.schedule)
        data, count = self._registrar.register(lit, spec)
        turn = checks.rotation_range(data.angles)
        look = Look("", waiting or _too_little(data, turn), data.about.notes, frames=count)
        has_north = plan.has_north and not waiting
        look = replace(look, rotation_deg=turn, has_scale=plan.has_scale, has_north=has_north)
        psf, notes = self._star(plan, files)
        look = replace(look, notes=(*look.notes, *notes))
        if not look.waiting:
            try:
                return self._searched(look, plan, data, psf)
            except InputError as error:
                look = replace(look, waiting=f"No search is possible: {error}")
        return replace(look, final=FinalImage(_mean_frame(data), "mean", data.about.labels))

    def _star(self, plan: Plan, files: list[Calibrated]) -> tuple[Psf | None, tuple[str, ...]]:
        """The PSF, if there is one yet, and notes."""
        own = [file for file in files if file.about.facts.role == "psf"]
        own = own or [f for f in files if f.about.facts.role == "science" and f.stamps.size]
        if not own:
            return None, (_NO_PSF,)
        if list(map(id, own)) != list(map(id, self._psf[0])):
            try:
                self._psf = own, combine_psf(own, self._spec.observation.psf_attenuation)
            except InputError as error:
                self._psf = own, str(error)
        psf = self._psf[1]
        if isinstance(psf, str):
            return None, (f"The PSF cannot be used: {psf}", _NO_PSF)
        if plan.trusts_psf:
            return psf, psf[1].notes
        shape = psf[0] / psf[0].max(axis=(1, 2), keepdims=True)
        return (shape, PsfInfo(False, None)), (_FOREIGN_PSF,)

    def _searched(self, look: Look, plan: Plan, data: Registered, psf: Psf | None) -> Look:
        maps = (facts.transmission_file for facts in plan.inventory.science.values())
        spec = replace(self._spec.observation, transmission_map=next(filter(None, maps), None))
        spec = spec if psf else replace(spec, star_flux=None)
        grid, labels = prepare(load_sequence(data, psf, spec)), data.about.labels
        mas, known = labels.optics.pixel_scale_mas or 1, self._spec.search
        places = tuple(place_of(c.separation.pixels(mas), c.pa_deg) for c in known.companions)
        settings = search(grid, Known(places, known.find), self._workers)
        found = find_candidates(grid, settings, self._workers)
        result = on_grid(found.image, found.backwards, grid)
        result = replace(result, calibrated=psf is not None and plan.trusts_psf)
        notes = [
            note for note in grid.notes if not note.startswith("No PSF") and "pixel(s)" not in note
        ]
        return replace(
            look,
            notes=(*look.notes, *notes),
            final=FinalImage(result, "matched filter", labels),
            significance=found.significance,
            candidates=found.candidates,
        )


def _left_out(faults: dict[Path, str]) -> tuple[str, ...]:
    reasons = [_plainly(path, reason) for path, reason in faults.items()]
    reasons = list(dict.fromkeys(reasons))
    more = [f"{len(reasons) - 3} earlier file(s) were left out too."] * (len(reasons) > 3)
    return (*reasons[-3:], *more)


def _plainly(path: Path, reason: str) -> str:
    if " is truncated" in reason or " is empty" in reason:
        return f"{path.name} is incomplete, and will be read once it is whole."
    return f"Left out: {reason}"


def _unturned(file: Calibrated) -> Calibrated:
    facts, zeros = file.about.facts, (0.0,) * len(frames_of([file]))
    timing = replace(facts.timing, angle_start=zeros, angle_end=zeros)
    return replace(file, about=replace(file.about, facts=replace(facts, timing=timing)))


def _too_little(data: Registered, turn_deg: float) -> str:
    """Why a planet cannot yet be told from a speckle anywhere in the field; or nothing."""
    microns, about = data.about.labels.optics.wavelengths_um, data.about
    needed = float(about.labels.optics.lambda_over_d[0]) / about.outer_radius
    if data.frames.shape[1] > len(data.angles) or max(microns) / min(microns) > 1 + 3 * needed:
        return ""
    if len(data.angles) < FEWEST_TO_SEARCH:
        return f"Too few frames so far: a search needs {FEWEST_TO_SEARCH}."
    if np.radians(turn_deg) < needed:
        return f"Too little rotation so far: a search needs {np.degrees(needed):.1f}°."
    return ""


def _mean_frame(data: Registered) -> Result:
    """The star in the first channel, derotated, in counts."""
    about = data.about
    half = int(about.outer_radius)
    points, turned = offsets((2 * half + 1,) * 2, (half, half)), []
    for frame, angle in zip(data.frames[0], np.radians(data.angles), strict=False):
        at = points * np.exp(-1j * angle) + complex(*about.center)
        turned.append(ndimage.map_coordinates(frame, [at.imag, at.real], order=1, cval=np.nan))
    image = np.where(np.abs(points) <= half, weighted_mean(np.array(turned), np.ones(1)), np.nan)
    scale = float(about.labels.optics.lambda_over_d[0])
    return Result(image, (half, half), np.nan * image, scale, scale, False, ())
