"""Satellite and waffle spots: four copies of the star, from which to place and measure it."""

import numpy as np
from scipy import ndimage

from exosnap.core.geometry import cut_out, offsets
from exosnap.core.inpainting import nearest_fill
from exosnap.instruments.facts import Point
from exosnap.preprocessing.blurring import smoothed

WAFFLE_RADIUS = 14.05  # lambda/D, for the VLT's 8.2 m
STAMP_RADIUS = 3.0  # lambda/D


def find_waffle(image: np.ndarray, near: complex, first_deg: float, scale: float) -> np.ndarray:
    """The four spots, by sliding their pattern over the frame; NaN if they are not there."""
    radius = WAFFLE_RADIUS * scale
    cut, (x, y) = cut_out(image, (near.real, near.imag), int(1.1 * radius + 10 * scale))
    cut = np.where(np.isinf(cut), np.nan, cut)
    sharp = smoothed(cut, 0.4 * scale) - smoothed(cut, 1.5 * scale)
    arms = radius * np.exp(1j * np.radians(first_deg + 90 * np.arange(4)))
    reach = int(6 * scale)
    middles = complex(x, y) + offsets((2 * reach + 1,) * 2, (reach, reach)).ravel()
    places = middles[:, None, None] + np.linspace(0.96, 1.04, 7)[:, None] * arms
    scores = ndimage.map_coordinates(sharp, [places.imag, places.real], order=1).min(axis=2)
    ring = np.abs(np.abs(offsets(cut.shape, (x, y))) - radius) < 2 * scale
    if not scores.max() > 6 * np.median(np.abs(sharp[ring])):
        return np.full(4, np.nan, dtype=complex)
    best = places[np.unravel_index(scores.argmax(), scores.shape)]
    return np.array([_peak(sharp, place, scale) for place in best]) + near - complex(x, y)


def _peak(sharp: np.ndarray, place: complex, scale: float) -> complex:
    for width in (0.8 * scale, 0.08 * scale):
        points = place + offsets((21, 21), (10, 10)).ravel() * width / 10
        place = points[ndimage.map_coordinates(sharp, [points.imag, points.real]).argmax()]
    return place


def crossing(spots: np.ndarray) -> complex:
    """Where the diagonals cross. A spot's stretch along its radius does not move that."""
    a, b, c, d = spots[np.argsort(np.angle(spots - spots.mean()))]
    return complex(a + (c - a) * ((b - a) * np.conj(d - b)).imag / ((c - a) * np.conj(d - b)).imag)


def listed_spots(spots: tuple[tuple[Point, ...], ...], wavelengths: np.ndarray) -> np.ndarray:
    """A header's (channel, spot) places, smoothed over wavelength, which also fills its gaps."""
    known = np.array([bool(each) for each in spots])
    places = np.array([[complex(*spot) for spot in each] for each in spots if each])
    terms = 3 if known.sum() > 8 else min(2, known.sum())
    design = np.vander(wavelengths - wavelengths.mean(), terms)
    use = np.ones(len(places), dtype=bool)
    for _ in range(3):
        fitted = design @ np.linalg.lstsq(design[known][use], places[use], rcond=None)[0]
        errors = np.abs(places - fitted[known]).max(axis=1)
        use = errors <= 3 * np.median(errors) + 1e-6
    return fitted


def spot_stamp(image: np.ndarray, spots: np.ndarray, scale: float, half: int) -> np.ndarray:
    """The mean of the spots, centred, each less the plane that fits the halo round it."""
    grid = offsets((2 * half + 1,) * 2, (half, half))
    radius = np.abs(grid) / scale
    rim = (radius > STAMP_RADIUS - 0.9) & (radius <= STAMP_RADIUS)
    plane = np.stack([np.ones(grid.shape), grid.real, grid.imag], axis=-1)
    stamps = []
    for spot in spots:
        cut, (x, y) = cut_out(image, (spot.real, spot.imag), half + 3)
        if np.isfinite(cut).mean() > 0.8:
            filled = nearest_fill(np.where(np.isinf(cut), np.nan, cut))
            stamp = ndimage.map_coordinates(filled, [y + grid.imag, x + grid.real], order=5)
            stamps.append(stamp - plane @ np.linalg.lstsq(plane[rim], stamp[rim], rcond=None)[0])
    taper = np.clip((STAMP_RADIUS - radius) / 0.5, 0, 1)
    return np.mean(stamps, axis=0) * taper if stamps else np.full(grid.shape, np.nan)
