"""registered.fits: all the frames that are kept, in time order and on one centre."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter

from exosnap.instruments.facts import Optics
from exosnap.io.cubes import CubeFile


@dataclass(frozen=True)
class Labels:
    """What every later product says of the observation."""

    optics: Optics  # as applied: its true north is zero where the angles came from a table
    angle_offset_deg: float = 0.0
    instrument: str = "generic"
    target: str = ""
    ra_dec_deg: tuple[float, float] | None = None
    mjd: float | None = None  # the mean of the frames'
    center_error_px: float | None = None
    star_flux_error: float | None = None  # relative
    simulated: bool = False


LABELS = TypeAdapter(Labels)


@dataclass(frozen=True)
class CubeInfo:
    labels: Labels
    center: tuple[float, float]
    outer_radius: float  # px
    response: tuple[float, ...] | None  # in each channel, the counts for one count a second
    flag_hot_pixels: bool
    spot_radii: tuple[float, ...]  # px, in each channel; or none
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Registered:
    frames: np.ndarray  # (channel, frame, y, x): the target's, and then any of reference stars
    angles: np.ndarray  # degrees, for each of the target's frames
    smear: np.ndarray  # degrees
    flux: np.ndarray
    about: CubeInfo


def read_about(file: CubeFile) -> CubeInfo:
    return TypeAdapter(CubeInfo).validate_json(file.about)


def read_registered(path: Path) -> Registered:
    file = CubeFile(path)
    return Registered(file[()], about=read_about(file), **file.arrays)
