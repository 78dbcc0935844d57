"""A sequence of frames with its known planets, and the injection of more."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from exosnap.core.errors import InputError

SMEAR_STEP = 0.1  # lambda/D that a planet may move between two samples of one exposure


@dataclass(frozen=True)
class Planet:
    """A point source that is fixed on the sky."""

    separation: float  # pixels
    pa_deg: float  # from North through East
    contrast: float  # a negative one takes a planet out
    name: str = ""

    def __post_init__(self) -> None:
        numbers = (self.separation, self.pa_deg, self.contrast)
        if not all(map(math.isfinite, numbers)) or self.separation < 0:
            raise InputError(f"{self} needs finite numbers and a separation of at least 0.")

    def offset(self, angle_deg: float | np.ndarray = 0.0) -> np.ndarray:
        """The (x, y) from the star, in pixels, in frames that `angle_deg` turns to North up."""
        turn = np.radians(self.pa_deg - angle_deg)
        return self.separation * np.array([-np.sin(turn), np.cos(turn)])


@dataclass(frozen=True, eq=False)
class Observation:
    """Frames, and all that is true of them."""

    frames: np.ndarray  # [t, y, x]
    angles: np.ndarray  # degrees counter-clockwise, row 0 at the bottom, to North up and East left
    psf: np.ndarray  # the unsaturated, unocculted star in one frame, centred in an odd stamp
    center: tuple[float, float]  # the star's 0-based (x, y)
    lambda_over_d: float  # pixels
    times: np.ndarray | None = None  # mid-exposure, seconds
    exposure: float | None = None  # seconds
    flux: np.ndarray | None = None  # of the star's core in each frame, relative to `psf`
    saturation: float | None = None  # the value at which pixels are clipped
    planets: tuple[Planet, ...] = ()


def inject(observation: Observation, planets: Iterable[Planet]) -> Observation:
    """A copy with more planets, smeared where exposure times are known. They bring no noise."""
    planets = tuple(planets)
    frames = observation.frames.copy()
    flux = np.ones(len(frames)) if observation.flux is None else observation.flux
    exposures = list(zip(frames, observation.angles, _turns(observation), flux, strict=True))
    spectrum = cache(lambda margin: np.fft.rfft2(np.pad(observation.psf.astype(float), margin)))
    for planet in planets:
        for frame, angle, turn, brightness in exposures:
            track = _track(planet, angle, turn, observation.lambda_over_d)
            places = track + observation.center
            _add_along(frame, planet.contrast * brightness, observation.psf.shape, spectrum, places)
    if observation.saturation is not None:
        np.minimum(frames, observation.saturation, out=frames)
        frames[observation.frames >= observation.saturation] = observation.saturation
    return replace(observation, frames=frames, planets=observation.planets + planets)


def _turns(observation: Observation) -> np.ndarray:
    """The degrees through which the field turns during each exposure."""
    if observation.times is None or observation.exposure is None or len(observation.times) < 2:
        return np.zeros(len(observation.angles))
    unwrapped = np.unwrap(observation.angles, period=360)
    return np.gradient(unwrapped, observation.times) * observation.exposure


def _track(planet: Planet, angle_deg: float, turn_deg: float, lambda_over_d: float) -> np.ndarray:
    """Rows of (x, y) from the star, evenly spread over one exposure."""
    length = planet.separation * math.radians(abs(turn_deg)) / lambda_over_d
    count = 1 + math.ceil(length / SMEAR_STEP)
    return planet.offset(angle_deg + turn_deg * ((np.arange(count) + 0.5) / count - 0.5)).T


def _add_along(
    frame: np.ndarray,
    flux: float,
    size: tuple[int, ...],
    spectrum: Callable[[int], np.ndarray],
    places: np.ndarray,
) -> None:
    """Add the mean of a stamp centred on each (x, y), shifting it by Fourier phase ramps.

    `spectrum` gives the transform of the stamp with a margin of so many pixels.
    """
    anchor = np.rint(places.mean(axis=0)).astype(int)
    shifts = places - anchor
    margin = math.ceil(np.abs(shifts).max()) + 2
    ny, nx = (length + 2 * margin for length in size)
    ramp_x = np.exp(-2j * np.pi * np.outer(shifts[:, 0], np.fft.rfftfreq(nx)))
    ramp_y = np.exp(-2j * np.pi * np.outer(shifts[:, 1], np.fft.fftfreq(ny)))
    smeared = np.fft.irfft2(spectrum(margin) * (ramp_y.T @ ramp_x), (ny, nx))
    _paste(frame, flux * smeared / len(places), anchor[::-1] - [ny // 2, nx // 2])


def _paste(frame: np.ndarray, stamp: np.ndarray, corner: np.ndarray) -> None:
    """Add the part of `stamp` that falls inside `frame` when its first pixel is at (y, x)."""
    low, high = np.maximum(corner, 0), np.minimum(corner + stamp.shape, frame.shape)
    if np.all(high > low):
        inside = tuple(map(slice, low - corner, high - corner))
        frame[tuple(map(slice, low, high))] += stamp[inside]
