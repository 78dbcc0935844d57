"""A sequence's input files, and the jobs that they call for."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from exosnap.calibrate.inventory import Inventory, take_inventory
from exosnap.calibrate.tasks import Tasks
from exosnap.calibrate.windows import Windows, kept_half_width
from exosnap.config.load import SIMULATED
from exosnap.config.specs import ObservationSpec, SequenceSpec
from exosnap.instruments.header import Header
from exosnap.jobs.resources import Size
from exosnap.simulate.example import EXAMPLES


@dataclass
class Inputs:
    """Headers are read when they are first needed, since a cluster's job needs few of them."""

    spec: SequenceSpec

    @property
    def folder(self) -> Path:
        return Path("results", self.spec.name)

    @cached_property
    def inventory(self) -> Inventory:
        if self.spec.example is None:
            return take_inventory(self.spec)
        made = EXAMPLES[self.spec.example].exposures(SIMULATED.format(sequence=self.spec.name))
        headers = {e.path.name: (e.shape, (e.cards,)) for e in made}  # they may not exist yet
        return take_inventory(self.spec, lambda path: Header(path, *headers[path.name]))

    @cached_property
    def tasks(self) -> Tasks:
        return Tasks(self.inventory, self.spec.calibration, self.folder)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.inventory.notes, *self.tasks.notes)

    @property
    def psf_files(self) -> list[Path]:
        """The calibrated files that the PSF is made from; none if a model stands in."""
        from_spots = self.tasks.made("science") if self.inventory.first.star.spots else []
        return self.tasks.made("psf") or from_spots

    @property
    def observation(self) -> ObservationSpec:
        maps = (facts.transmission_file for facts in self.inventory.science.values())
        return replace(self.spec.observation, transmission_map=next(filter(None, maps), None))

    @cached_property
    def windows(self) -> Windows:
        return Windows.of(self.inventory.first, self.spec.calibration)

    @property
    def channels(self) -> int:
        return len(self.windows.channels)

    @property
    def outer_radius(self) -> float:
        """In pixels, as far as it is known before the star is found."""
        windows = self.windows
        return windows.outer_radius(windows.middle if windows.fixed is None else windows.fixed)

    @cached_property
    def size(self) -> Size:
        sources, facts = self.inventory.sources, self.inventory.facts
        ny, nx = self.inventory.first.layout.size
        image = 4e-6 * (2 * kept_half_width(self.outer_radius, self.windows.scales, (ny, nx))) ** 2
        counts = [facts[path].layout.frames for path in (*sources.science, *sources.references)]
        cube = image * self.channels * sum(counts) / self.spec.registration.bin
        return Size(image * self.channels * max(counts) + 4e-6 * 10 * ny * nx, cube, image)
