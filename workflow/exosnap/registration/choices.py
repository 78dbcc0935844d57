"""What the user says of each frame, and of how the frames are chosen, resampled and binned."""

from dataclasses import dataclass
from pathlib import Path

from exosnap.calibration.options import Paths
from exosnap.core.geometry import Radius
from exosnap.io.tables import Table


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
