"""A configuration once it is understood: plain numbers and paths, grouped by who needs them.

A job receives only its own group, so that a change elsewhere does not make it run again.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from exosnap.config.quantities import Radius
from exosnap.files.tables import Table
from exosnap.files.versions import FORMAT_VERSION
from exosnap.instruments.reading import ReadSpec
from exosnap.limits.criterion import Criterion
from exosnap.limits.physical import Host
from exosnap.settings import DEFAULT_METHOD, Pins

Paths = tuple[Path, ...]


@dataclass(frozen=True)
class Sources:
    """A sequence's FITS files, by what they show. `science` may be folders, still to be sorted."""

    science: Paths
    psf: Paths = ()
    centers: Paths = ()
    references: Paths = ()
    darks: Paths = ()
    flats: Paths = ()
    sky: Paths = ()
    skip: Paths = ()
    target: str | None = None
    band: str | None = None
    reference_target: str | None = None


@dataclass(frozen=True)
class CalibrationSpec:
    """How each file is calibrated and cut."""

    center: tuple[float, float] | None = None
    star: Literal["left", "right", "top", "bottom"] | None = None
    align: bool | None = None
    channels: tuple[int, ...] = ()
    outer_radius: Radius | None = None
    bad_pixels: Path | None = None
    flag_hot_pixels: bool = True
    sky_method: Literal["fit", "mean", "none"] = "fit"


@dataclass(frozen=True)
class ScheduleSpec:
    """What the user says of each frame, in place of its header."""

    angles: Table | None = None
    angle_offset_deg: float = 0.0
    exposure_s: float | None = None
    cadence_s: float | None = None
    times: Table | None = None
    frame_flux: Table | None = None


@dataclass(frozen=True)
class Place:
    separation: Radius
    pa_deg: float


@dataclass(frozen=True)
class Mask(Place):
    """A companion of a reference star, in some of the reference files or else in all."""

    files: Paths = ()
    radius: Radius | None = None


@dataclass(frozen=True)
class RegistrationSpec:
    """How calibrated frames are chosen, resampled and binned."""

    schedule: ScheduleSpec = ScheduleSpec()
    distortion: Paths = ()
    select: bool | None = None
    keep: float = 1.0
    drop_frames: tuple[int, ...] = ()
    bin: int = 1
    reference_masks: tuple[Mask, ...] = ()

    @property
    def files(self) -> list[Path]:
        tables = (self.schedule.angles, self.schedule.times, self.schedule.frame_flux)
        return [*(table.file for table in tables if table), *self.distortion]


@dataclass(frozen=True)
class SpectrumSpec:
    """An assumed spectrum: one that `spectrum_in` knows by name, or a table."""

    name: str = "flat"
    table: Table | None = None

    @property
    def folder(self) -> str:
        return re.sub(r"[^A-Za-z0-9]+", "-", self.name).strip("-")[:60] or "table"

    @property
    def files(self) -> list[Path]:
        return [self.table.file] if self.table else []


@dataclass(frozen=True)
class ObservationSpec:
    """What turns registered frames and a PSF into a sequence."""

    star_flux: float | None = None
    psf_attenuation: float | None = None
    inner_radius: Radius | None = None
    transmission: Table | None = None
    transmission_map: Path | None = None  # the instrument's own
    spectrum: SpectrumSpec = SpectrumSpec()

    @property
    def files(self) -> list[Path]:
        curve = self.transmission.file if self.transmission else self.transmission_map
        return [*filter(None, [curve]), *self.spectrum.files]


@dataclass(frozen=True)
class SearchSpec:
    companions: tuple[Place, ...] = ()
    find: bool = True


@dataclass(frozen=True)
class LimitSpec:
    criterion: Criterion
    host: Host


@dataclass(frozen=True)
class CatalogueSpec:
    """What turns fitted sources into rows to publish. None leaves a value to the data."""

    host: Host
    epoch_mjd: float | None = None
    center_error: Radius | None = None
    star_flux_error: float | None = None


@dataclass(frozen=True)
class SequenceSpec:
    """One sequence of the configuration."""

    name: str
    sources: Sources
    read: ReadSpec
    wavelengths: Table | None
    calibration: CalibrationSpec
    registration: RegistrationSpec
    observation: ObservationSpec
    more_spectra: tuple[SpectrumSpec, ...]
    search: SearchSpec
    pins: dict[str, Pins]  # for each of its methods
    reductions: int  # with injected planets
    limits: LimitSpec
    catalogue: CatalogueSpec
    figures: bool
    example: str | None = None
    #: As the user gave them, with the defaults, and with paths from the sequence's results.
    keys: dict[str, Any] = field(default_factory=dict)

    @property
    def methods(self) -> list[str]:
        """The one whose image and limit head the report comes first."""
        return sorted(self.pins, key=lambda method: method != DEFAULT_METHOD)


@dataclass(frozen=True)
class Config:
    """A whole configuration."""

    sequences: dict[str, SequenceSpec]
    refused: dict[str, str]  # the other sequences, with the causes
    batch_jobs: int
    shared: dict[str, Any]  # the methods and settings, as the user gave them

    def alone(self, name: str) -> dict[str, Any]:
        """A configuration of one sequence, to lie in its folder of results."""
        keys = self.sequences[name].keys
        return {"format_version": FORMAT_VERSION, **self.shared, "sequences": {name: keys}}
