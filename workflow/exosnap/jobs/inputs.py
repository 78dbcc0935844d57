"""A sequence's input files, and the jobs that they call for."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from exosnap.calibrate.inventory import Inventory, take_inventory
from exosnap.calibrate.tasks import Tasks
from exosnap.config.load import SIMULATED
from exosnap.config.specs import SequenceSpec
from exosnap.instruments.header import Header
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
