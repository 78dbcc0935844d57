"""Binning long sequences, so that time and memory grow no faster than the number of frames.

A planet is modelled in every original frame, so binning costs some depth at worst, and no flux.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from exosnap.core.geometry import offsets
from exosnap.preprocessing.grid import Grid

MAX_BINS = 200
_SAMPLES = 1500  # pixels on which a frame's quality is judged


def bin_weights(grid: Grid, most: int = MAX_BINS) -> sparse.csr_array:
    """The (bin, frame) weights that leave at most so many of a channel's target frames."""
    count, target = len(grid.frames), grid.select(slice(len(grid.transforms.targets)))
    if len(target.frames) <= most:
        return sparse.eye_array(count, format="csr")
    bins, quality = _assign(target.transforms.factor, most), _quality(target)
    shares = np.append(quality / np.bincount(bins, quality)[bins], np.ones(grid.references))
    bins = np.append(bins, bins[-1] + 1 + np.arange(grid.references))
    return sparse.csr_array((shares, (bins, np.arange(count))))


def bin_frames(grid: Grid, weights: sparse.csr_array) -> Grid:
    """The grid with binned frames. Its transforms remain those of the original ones."""
    if weights.shape[0] == len(grid.frames):
        return grid
    shares = weights.data
    shape = (weights.shape[0], *grid.frames.shape[1:])
    frames, missing = np.empty(shape, dtype=np.float32), np.empty(shape, dtype=bool)
    for index, (start, end) in enumerate(zip(weights.indptr, weights.indptr[1:], strict=False)):
        frames[index] = np.tensordot(shares[start:end], grid.frames[start:end], 1)
        missing[index] = np.tensordot(shares[start:end], grid.missing[start:end], 1) > 0.1
    return replace(grid, frames=frames, missing=missing)


def _assign(factor: np.ndarray, most: int) -> np.ndarray:
    """Each frame's bin: runs that are short both in time and in the sky's motion."""
    steps = np.abs(np.diff(factor, prepend=factor[0]))
    steps = np.minimum(steps, steps.sum() / most) + 1e-15  # a jump needs only one new bin
    progress = np.cumsum(steps / steps.sum() + 1 / len(steps)) / 2
    return np.unique((progress * (most - 1e-6)).astype(int), return_inverse=True)[1]


def _quality(grid: Grid) -> np.ndarray:
    """A weight for each frame: one, unless it departs from the median far more than most."""
    radius = np.abs(offsets(grid.frames.shape, grid.center)).ravel()
    pixels = np.flatnonzero((radius >= grid.inner_radius) & ~grid.missing.all(axis=0).ravel())
    pixels = pixels[np.argsort(radius[pixels], kind="stable")[:_SAMPLES]]
    values = grid.frames.reshape(len(grid.frames), -1)[:, pixels].astype(float)
    variance = np.mean((values - np.median(values, axis=0)) ** 2, axis=1)
    usual = 2 * np.median(variance) + np.finfo(float).tiny
    return np.maximum(usual / np.maximum(variance, usual), 1e-12)
