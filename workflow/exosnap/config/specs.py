"""A configuration once it is understood: plain numbers and paths, grouped by who needs them.

A job receives only its own group, so that a change elsewhere does not make it run again.
"""

from dataclasses import dataclass
from pathlib import Path

from exosnap.files.tables import Table
from exosnap.settings import Pins


@dataclass(frozen=True)
class CalibrationSpec:
    """How each science file is calibrated. Lengths are in pixels."""

    center: tuple[float, float]
    lambda_over_d: float
    outer_radius: float | None = None
    saturation: float | None = None
    bad_pixels: Path | None = None
    flag_hot_pixels: bool = True

    @property
    def files(self) -> list[Path]:
        return [self.bad_pixels] if self.bad_pixels else []


@dataclass(frozen=True)
class ObservationSpec:
    """What turns calibrated frames into a sequence. Lengths are in pixels."""

    angles: Table
    pixel_scale_mas: float
    angle_offset_deg: float = 0.0
    psf: Path | None = None
    star_flux: float | None = None
    inner_radius: float | None = None
    exposure_s: float | None = None
    cadence_s: float | None = None
    times: Table | None = None
    frame_flux: Table | None = None
    transmission: Table | None = None

    @property
    def files(self) -> list[Path]:
        tables = (self.angles, self.times, self.frame_flux, self.transmission)
        paths = [table.file for table in tables if table] + ([self.psf] if self.psf else [])
        return list(dict.fromkeys(paths))


@dataclass(frozen=True)
class SequenceSpec:
    """One sequence of the configuration."""

    name: str
    science: tuple[Path, ...]
    calibration: CalibrationSpec
    observation: ObservationSpec
    pins: dict[str, Pins]  # by method
    example: str | None = None


@dataclass(frozen=True)
class Config:
    """A whole configuration."""

    methods: tuple[str, ...]
    sequences: dict[str, SequenceSpec]
    batch_jobs: int
