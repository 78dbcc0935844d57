"""A configuration once it is understood: plain numbers and paths, grouped by who needs them.

A job receives only its own group, so that a change elsewhere does not make it run again.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from exosnap.config.quantities import Radius
from exosnap.files.tables import Table
from exosnap.instruments.reading import ReadSpec
from exosnap.settings import Pins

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
class RegistrationSpec:
    """How calibrated frames are chosen, resampled and binned."""

    schedule: ScheduleSpec = ScheduleSpec()
    distortion: Paths = ()
    select: bool | None = None
    keep: float = 1.0
    drop_frames: tuple[int, ...] = ()
    bin: int = 1

    @property
    def files(self) -> list[Path]:
        tables = (self.schedule.angles, self.schedule.times, self.schedule.frame_flux)
        return [*(table.file for table in tables if table), *self.distortion]


@dataclass(frozen=True)
class ObservationSpec:
    """What turns registered frames and a PSF into a sequence."""

    star_flux: float | None = None
    psf_attenuation: float | None = None
    inner_radius: Radius | None = None
    transmission: Table | None = None

    @property
    def files(self) -> list[Path]:
        return [self.transmission.file] if self.transmission else []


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
    pins: dict[str, Pins]  # by method
    example: str | None = None


@dataclass(frozen=True)
class Config:
    """A whole configuration."""

    methods: tuple[str, ...]
    sequences: dict[str, SequenceSpec]
    batch_jobs: int
