"""Missing pixels: small holes are interpolated, and larger ones are masked."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

#: A pixel that is missing from more than this share of the frames counts as missing from all.
COMMON = 0.25

_DY = np.array([0, 1, -1, 0, 0, 1, 1, -1, -1, 2, -2, 0, 0])
_DX = np.array([0, 0, 0, 1, -1, 1, -1, 1, -1, 0, 0, 2, -2])
_BIHARMONIC = np.repeat([20.0, -8, 2, 1], [1, 4, 4, 4])
_HARMONIC = np.repeat([6.0, -1, -0.5, 0], [1, 4, 4, 4])


def blank_plateaus(frames: np.ndarray) -> int:
    """Set clipped and zero-masked pixels to NaN, in place, and return how many places had any.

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


def mend(frames: np.ndarray, lambda_over_d: float) -> int:
    """Interpolate, in place, across holes much smaller than the PSF. Return their pixel count."""
    width = 2 * max(1, round(0.2 * lambda_over_d)) + 1
    holes, previous = [], None
    for index, frame in enumerate(frames):
        missing = np.isnan(frame)
        if previous is None or not np.array_equal(missing, previous):
            small, previous = np.flatnonzero(missing & ~_large_holes(missing, width)), missing
        holes.append(index * frame.size + small)
    batches = min(len(frames), 1 + sum(map(len, holes)) // 50_000)
    for batch in np.array_split(np.arange(len(frames)), batches):
        places = np.concatenate([holes[index] for index in batch])
        if len(places):
            frames[np.unravel_index(places, frames.shape)] = _inpaint(frames, places)
    return sum(map(len, holes))


def _large_holes(missing: np.ndarray, width: int) -> np.ndarray:
    cores = ndimage.minimum_filter(missing, width, mode="constant", cval=True)
    return ndimage.maximum_filter(cores, 2 * width - 1) & missing


def _inpaint(frames: np.ndarray, holes: np.ndarray) -> np.ndarray:
    """Biharmonic interpolation at sorted flat indices. Beside a larger hole it is harmonic."""
    index, y, x = (each[:, None] for each in np.unravel_index(holes, frames.shape))
    cells = np.ravel_multi_index((index, y + _DY, x + _DX), frames.shape, mode="clip")
    values = frames.reshape(-1)[cells].astype(float)
    column = np.minimum(np.searchsorted(holes, cells), len(holes) - 1)
    unknown = holes[column] == cells
    lacking = np.isnan(values) & ~unknown
    weights = np.where(lacking.any(axis=1, keepdims=True), _HARMONIC * ~lacking, _BIHARMONIC)
    weights[:, 0] = 1e-9 - weights[:, 1:].sum(axis=1)
    matrix = sparse.csc_array((weights[unknown], (np.nonzero(unknown)[0], column[unknown])))
    return np.atleast_1d(spsolve(matrix, -(weights * np.nan_to_num(values)).sum(axis=1)))


def nearest_fill(image: np.ndarray) -> np.ndarray:
    """A copy in which each NaN takes the value of the nearest pixel with data."""
    nearest = ndimage.distance_transform_edt(
        np.isnan(image), return_distances=False, return_indices=True
    )
    return image[tuple(nearest)]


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
