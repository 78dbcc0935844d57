"""Missing pixels that are too many to interpolate across are masked."""

import numpy as np
from scipy import ndimage

#: A pixel that is missing from more than this share of the frames counts as missing from all.
COMMON = 0.25


def blank_plateaus(frames: np.ndarray) -> int:
    """Set clipped pixels, and single ones masked with zero, to NaN, in place. Count their places.

    They hold no noise and no planet, so an optimizer would put all its trust in them.
    """
    flat = frames == np.fmax.reduce(frames, axis=None)
    if np.count_nonzero(flat) < 5 * len(frames):  # a star's peak can tie in four pixels
        flat[:] = False
    zeros = ~frames.any(axis=0)
    if np.count_nonzero(zeros) < np.count_nonzero(np.isfinite(frames[0])) / 2:
        flat |= zeros
    frames[flat] = np.nan
    return int(np.count_nonzero(flat.any(axis=0)))


def fill(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace NaNs in place, so that the frames can be filtered.

    A hole in a few frames takes the median of the others, and one common to many becomes zero
    in all. Returns the common (y, x) mask, and the (time, y, x) mask of both kinds.
    """
    missing = np.isnan(frames)
    share = missing.mean(axis=0)
    common = share > COMMON
    rare = (share > 0) & ~common
    if rare.any():
        series = frames[:, rare]
        frames[:, rare] = np.where(np.isnan(series), np.nanmedian(series, axis=0), series)
    frames[:, common] = 0.0
    return common, missing | common


def grow(masks: np.ndarray, radius: float) -> np.ndarray:
    """Widen each frame's mask by `radius` px, over which the filter spreads a hole's edge."""
    grown = np.zeros_like(masks)
    for index, mask in enumerate(masks):
        if index and np.array_equal(mask, masks[index - 1]):
            grown[index] = grown[index - 1]
        elif mask.any():
            grown[index] = ndimage.distance_transform_edt(~mask) <= radius
    return grown
