"""Finding the star in a whole frame, to about lambda/D. Places are x + iy."""

import numpy as np
from scipy import ndimage

from exosnap.core.errors import InputError
from exosnap.core.geometry import offsets

SIGNIFICANT = 15.0  # sigma
RIVAL = 0.4  # share of the star's brightness from which another could be mistaken for it
_APART = 12.0  # lambda/D between two stars
_SIDES = {"left": -1, "right": 1, "bottom": -1j, "top": 1j}


def bright_places(image: np.ndarray, lambda_over_d: float, mask_radius: float = 0) -> list[complex]:
    """The brightest star, and any rivals. Infinite pixels are saturated. Lengths are in pixels."""
    block = int(np.clip(lambda_over_d, 1, min(image.shape) / 12 + 1))
    coarse = _block_medians(image, block)
    sigma = max(1.5 * lambda_over_d, mask_radius) / block
    blobs = ndimage.gaussian_filter(coarse, sigma, mode="reflect")
    blobs -= ndimage.gaussian_filter(coarse, 4 * sigma, mode="reflect")
    noise = 1.48 * np.median(np.abs(np.diff(coarse, axis=1))) / (5 * sigma)
    peaks = blobs == ndimage.maximum_filter(blobs, int(_APART * lambda_over_d / block + 4 * sigma))
    peaks &= blobs > max(RIVAL * blobs.max(), SIGNIFICANT * noise)
    places = offsets(coarse.shape, (0, 0))
    order = np.argsort(-blobs[peaks])[:8]
    found = [_middle(coarse, place, 2.5 * sigma) for place in places[peaks][order]]
    return [block * place + (block - 1) * (0.5 + 0.5j) for place in found]


def _block_medians(image: np.ndarray, block: int) -> np.ndarray:
    """A smaller image that hot pixels do not survive, with its background at zero."""
    ny, nx = (length // block for length in image.shape)
    cells = image[: ny * block, : nx * block].reshape(ny, block, nx, block).swapaxes(1, 2)
    cells = np.sort(cells.reshape(ny, nx, -1), axis=2)
    coarse, holed = cells[..., block**2 // 2].astype(float), np.isnan(cells[..., -1])
    some = cells[holed]
    coarse[holed] = some[np.arange(len(some)), np.count_nonzero(~np.isnan(some), axis=1) // 2]
    known = coarse[np.isfinite(coarse)]
    if not known.size:
        return np.zeros(coarse.shape)
    level = np.median(known)
    coarse = np.nan_to_num(coarse - level, posinf=known.max() - level, neginf=0)
    return ndimage.median_filter(coarse, 3) if block < 3 else coarse


def _middle(image: np.ndarray, place: complex, sigma: float) -> complex:
    """Move from the brightest speckle to the middle of the halo."""
    places = offsets(image.shape, (0, 0))
    near = np.abs(places - place) < 5 * sigma
    light, places = np.maximum(image[near], 0), places[near]
    for _ in range(12):
        weights = light * np.exp(-0.5 * (np.abs(places - place) / sigma) ** 2)
        place = complex(weights @ places / (weights.sum() + np.finfo(float).tiny))
    return place


def choose_star(places: list[complex], side: str | None, near: complex | None) -> complex | None:
    """The place that is meant, or None if there is none."""
    if len(places) < 2:
        return places[0] if places else None
    if side is not None:
        return max(places[:2], key=lambda place: (place / _SIDES[side]).real)
    if near is not None:
        return min(places, key=lambda place: abs(place - near))
    first, second = (f"({place.real:.0f}, {place.imag:.0f})" for place in places[:2])
    raise InputError(
        f"it shows two stars of like brightness, at {first} and {second}. Say which to reduce, "
        "with star: left, right, top or bottom."
    )


def looks_subtracted(image: np.ndarray, star: complex, lambda_over_d: float) -> bool:
    """Whether the light round the star is as strongly negative as positive, far above the noise."""
    near = np.abs(offsets(image.shape, (star.real, star.imag))) < 12 * lambda_over_d
    known = np.isfinite(image)
    if np.count_nonzero(near & known) < 100 or np.count_nonzero(~near & known) < 100:
        return False
    low, high = np.quantile(image[near & known], [0.05, 0.95])
    return bool(-low > 0.5 * high and high > 10 * np.median(np.abs(image[~near & known])))
