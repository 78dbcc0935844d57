"""calibrated/*.fits: the windows of one input file."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from exosnap.instruments.facts import Facts
from exosnap.io.cubes import CubeFile, write_cube


@dataclass(frozen=True)
class About:
    source: str
    facts: Facts
    channels: tuple[int, ...]  # those of the source that were kept
    outer_radius: float  # px
    fixed: bool  # whether the star's place was given, and not sought
    hot_pixels: int | None  # None if they were not sought


@dataclass(frozen=True)
class Calibrated:
    """Arrays are by (channel, frame). Places are x + iy in the source's frame; NaN if not found."""

    frames: np.ndarray | CubeFile  # square windows
    corners: np.ndarray  # the places of their first pixels
    stars: np.ndarray  # a first guess, unless it is given or comes from spots
    spots: np.ndarray  # four each
    saturated: np.ndarray  # pixels
    stamps: np.ndarray  # (frame, channel, y, x) means of the satellite spots; or empty
    about: About

    @property
    def scales(self) -> np.ndarray:
        """Lambda/D in each channel, in pixels."""
        return self.about.facts.optics.lambda_over_d[list(self.about.channels)]

    @property
    def response(self) -> np.ndarray | None:
        """In each channel, the counts for one count a second."""
        response, layout = self.about.facts.detector.response, self.about.facts.layout
        if response is None:
            return None
        return np.broadcast_to(response, layout.channels)[list(self.about.channels)]


_ABOUT = TypeAdapter(About)


def write_calibrated(path: Path, data: Calibrated) -> None:
    arrays = {name: value for name, value in vars(data).items() if name not in ("frames", "about")}
    write_cube(path, data.frames[()], data.about, data.about.facts.simulated, **arrays)


def read_calibrated(path: Path) -> Calibrated:
    """The inverse of `write_calibrated`. The windows stay on disk until they are indexed."""
    file = CubeFile(path)
    corners, stars, spots = map(file.complex, ("corners", "stars", "spots"))
    about = _ABOUT.validate_json(file.about)
    alike = {name: _shared(getattr(about.facts, name)) for name in ("layout", "optics", "detector")}
    about = replace(about, facts=replace(about.facts, **alike))
    saturated, stamps = file.arrays["saturated"], file.arrays["stamps"]
    del file.about, file.arrays  # thousands of files are held at once
    return Calibrated(file, corners, stars, spots, saturated, stamps, about)


@lru_cache
def _shared(part: Any) -> Any:
    """The first that was equal to it, so that files hold no copies."""
    return part
