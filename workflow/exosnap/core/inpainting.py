"""Filling holes in images."""

from functools import lru_cache

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from exosnap.core.boxes import box_maximum, box_minimum

_DY = np.array([0, 1, -1, 0, 0, 1, 1, -1, -1, 2, -2, 0, 0])
_DX = np.array([0, 0, 0, 1, -1, 1, -1, 1, -1, 0, 0, 2, -2])
_BIHARMONIC = np.repeat([20.0, -8, 2, 1], [1, 4, 4, 4])
_HARMONIC = np.repeat([6.0, -1, -0.5, 0], [1, 4, 4, 4])


def inpaint(frames: np.ndarray, lambda_over_d: float) -> int:
    """Interpolate, in place, across holes much smaller than the PSF. Return their pixel count.

    The count leaves out a thin empty border, such as a window has that overhangs its frame.
    """
    width = 2 * max(1, round(0.2 * lambda_over_d)) + 1
    holes, count = [], 0

    @lru_cache(maxsize=2)  # most frames lack the same pixels
    def small_holes(packed: bytes) -> tuple[np.ndarray, int]:
        missing = np.frombuffer(packed, dtype=bool).reshape(frames.shape[1:])
        small = np.flatnonzero(missing & ~_large_holes(missing, width))
        return small, int(_within_border(missing).flat[small].sum()) if len(small) else 0

    for index, frame in enumerate(frames):
        small, inside = small_holes(np.isnan(frame).tobytes())
        holes.append(index * frame.size + small)
        count += inside
    batches = min(len(frames), 1 + sum(map(len, holes)) // 50_000)
    for batch in np.array_split(np.arange(len(frames)), batches):
        places = np.concatenate([holes[index] for index in batch])
        if len(places):
            frames[np.unravel_index(places, frames.shape)] = _biharmonic(frames, places)
    return count


def _within_border(missing: np.ndarray) -> np.ndarray:
    inside = np.zeros_like(missing)
    rows, columns = (np.flatnonzero(~missing.all(axis=axis)) for axis in (1, 0))
    if len(rows):
        inside[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    return inside


def _large_holes(missing: np.ndarray, width: int) -> np.ndarray:
    return box_maximum(box_minimum(missing, width), 2 * width - 1)


def _biharmonic(frames: np.ndarray, holes: np.ndarray) -> np.ndarray:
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
    if not np.isnan(image).any():
        return image.copy()
    nearest = ndimage.distance_transform_edt(
        np.isnan(image), return_distances=False, return_indices=True
    )
    return image[tuple(nearest)]
