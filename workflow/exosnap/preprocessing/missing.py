"""Missing pixels that are too many to interpolate across are masked."""

import math

import numpy as np

#: A pixel that is missing from more than this share of the frames counts as missing from all.
COMMON = 0.25


def blank_plateaus(frames: np.ndarray) -> int:
    """Set clipped pixels, and single ones masked with zero, to NaN, in place. Count their places.

    They hold no noise and no planet, so an optimizer would put all its trust in them.
    """
    places, top = np.zeros(frames.shape[1:], dtype=bool), np.fmax.reduce(frames, axis=0)
    highest = top == np.fmax.reduce(top, axis=None)
    series = frames[:, highest]
    clipped = series == top[highest]
    if np.count_nonzero(clipped) >= 5 * len(frames):  # a star's peak can tie in four pixels
        places |= highest
    zeros = top == 0
    zeros[zeros] = ~frames[:, zeros].any(axis=0)
    masked = np.count_nonzero(zeros) < np.count_nonzero(np.isfinite(frames[0])) / 2
    if places.any():
        frames[:, highest] = np.where(clipped, np.nan, series)
    if masked:
        frames[:, zeros], places = np.nan, places | zeros
    return int(np.count_nonzero(places))


def fill(frames: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Replace NaNs in place, so that the frames can be filtered.

    A hole in a few frames takes the median of the others, and one common to many becomes zero
    in all. Returns the common (y, x) mask, and the (time, y, x) mask of both kinds.
    """
    missing = np.isnan(frames)
    share = missing.sum(axis=0, dtype=np.min_scalar_type(len(frames))) / len(frames)
    common = share > COMMON
    rare = (share > 0) & ~common
    if rare.any():
        series = frames[:, rare]
        frames[:, rare] = np.where(np.isnan(series), np.nanmedian(series, axis=0), series)
    np.copyto(frames, 0, where=common)
    missing |= common
    return common, missing


def grow(masks: np.ndarray, radius: float) -> None:
    """Widen each mask, in place, by `radius` px, over which the filter spreads a hole's edge."""
    previous, wide = b"", masks[0]
    for mask in masks:
        if (own := mask.tobytes()) != previous:
            previous, wide = own, _widened(mask, radius)
        mask[...] = wide


def _widened(mask: np.ndarray, radius: float) -> np.ndarray:
    reach, (ny, nx) = int(radius), mask.shape
    padded, wide = np.pad(mask, reach), mask.copy()
    for y, x in np.ndindex(2 * reach + 1, 2 * reach + 1):
        if math.hypot(y - reach, x - reach) <= radius:
            wide |= padded[y : y + ny, x : x + nx]
    return wide
