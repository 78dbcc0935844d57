"""From a sorted sequence to the way in which it is calibrated, with what had to be assumed."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from exosnap.calibration.inventory import Inventory
from exosnap.calibration.options import CalibrationSpec, Sources
from exosnap.config.specs import SequenceSpec
from exosnap.core.errors import InputError
from exosnap.core.geometry import Radius
from exosnap.instruments.facts import Facts
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec, describe
from exosnap.io.tables import Table
from exosnap.quicklook import guesses
from exosnap.quicklook.folder import Folder, Stamp
from exosnap.registration.choices import ScheduleSpec

FIELD_PX = 200  # from the star, unless `outer_radius` is given
_SIDES = "If the two mirrors make two images of the star, the left one is reduced."


@dataclass(frozen=True)
class Plan:
    inventory: Inventory
    calibration: CalibrationSpec
    schedule: ScheduleSpec
    has_scale: bool  # whether the pixel scale is known
    has_north: bool  # whether the angles are known to lead to North up
    trusts_psf: bool  # whether the PSF's flux can be compared with the frames'


class Planner:
    def __init__(self, folder: Folder, spec: SequenceSpec) -> None:
        self._folder, self._spec = folder, spec
        self._again: dict[Path, tuple[Stamp, ReadSpec, Facts]] = {}
        self._scale = lru_cache(8)(self._measured_scale)

    def plan(self, sources: Sources) -> Plan:
        spec, entries = self._spec, self._folder.entries
        leader = entries[sources.science[0]]
        first, read = leader.facts, leader.read
        if not sources.psf and first.psf_file in entries:
            sources = replace(sources, psf=(first.psf_file,))
        notes = [note for path in sources.science for note in entries[path].facts.notes]
        if (sources.darks or sources.flats or sources.sky) and not first.detector.raw:
            read = replace(read, raw=read.raw is not False)
        if not guesses.knows_its_scale(first.optics):
            pixels = self._lambda_over_d(sources)
            read = guesses.with_scale(read, first.optics, pixels)
            notes.append(f"The headers do not give λ/D, so it was measured: {pixels:.1f} px.")
        calibration = spec.calibration
        if calibration.outer_radius is None and min(first.layout.size) > 2 * FIELD_PX:
            calibration = replace(calibration, outer_radius=Radius(FIELD_PX, in_pixels=True))
        if first.instrument == "lmircam" and calibration.star is None:
            calibration = replace(calibration, star="left")
            notes.append(_SIDES)
        schedule, has_north, guessed = self._angles(sources, first, read)
        paths = [path for each in sources.by_kind.values() for path in each]
        facts = {path: self._facts(path, read) for path in paths}
        inventory = Inventory(sources, facts, read, tuple(dict.fromkeys([*notes, *guessed])))
        has_scale = bool(first.optics.pixel_scale_mas)
        return Plan(inventory, calibration, schedule, has_scale, has_north, self._trusts_psf(first))

    def _facts(self, path: Path, read: ReadSpec) -> Facts:
        """As the file reads with the science frames' keys."""
        entry = self._folder.entries[path]
        if entry.read == read:
            return entry.facts
        if self._again.get(path, ())[:2] != (entry.stamp, read):
            self._again[path] = entry.stamp, read, describe(Header.read(path, read.extension), read)
        return self._again[path][2]

    def _lambda_over_d(self, sources: Sources) -> float:
        faults = []
        for path in (*sources.psf[:1], *sources.science[:3]):
            try:
                return self._scale(path, self._folder.stamps[path], path in sources.psf)
            except InputError as error:
                faults.append(error)
        raise faults[-1]

    def _measured_scale(self, path: Path, _: Stamp, unsaturated: bool) -> float:
        return guesses.measure_scale(path, self._folder.entries[path].read, unsaturated)

    def _angles(
        self, sources: Sources, first: Facts, read: ReadSpec
    ) -> tuple[ScheduleSpec, bool, list[str]]:
        """Where they come from, whether they are known to lead to North, and a note if not."""
        schedule, told = self._spec.registration.schedule, "angle" in self._spec.read.header
        if schedule.angles or told or first.instrument != "generic":
            return schedule, True, []
        timing, tables = first.timing, guesses.tables_in(sources.science[0].parent)
        one_for_a_cube = first.layout.frames > 1 and timing.angle_start == timing.angle_end
        source = f"the card {read.header.get('angle')}"
        if len(tables) == 1 and (one_for_a_cube or not timing.angle_start):
            table = Table(tables[0], unit="deg")
            schedule, source = replace(schedule, angles=table), table.file.name
        elif not timing.angle_start:
            return schedule, False, []
        note = (
            f"The instrument is not known. The angles are those of {source}, in degrees, so North "
            "may not be up, and position angles count from the top of the image."
        )
        return schedule, False, [note]

    def _trusts_psf(self, first: Facts) -> bool:
        """An unknown instrument's PSF may be on any scale, unless the user vouches for it."""
        spec, star = self._spec, self._spec.observation
        told = spec.sources.psf or star.star_flux or star.psf_attenuation
        return bool(first.instrument != "generic" or told or "exposure" in spec.read.header)
