"""What the user says of a sequence's files, and of how they are calibrated."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from exosnap.core.geometry import Radius

Paths = tuple[Path, ...]
KINDS = ("science", "psf", "centers", "references", "darks", "flats", "sky")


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

    @property
    def by_kind(self) -> dict[str, Paths]:
        """The kinds that have files, science first."""
        return {kind: paths for kind in KINDS if (paths := getattr(self, kind))}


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
