"""The frames that each target of a ring is reduced with."""

import numpy as np

from exosnap.model.parameters import Parameters
from exosnap.subtraction import references
from exosnap.subtraction.engines.regions.geometry import FilteredRing

_PAIRS = 2**17  # of a target and a frame, that are compared at a time
_MIDDLES = np.exp(0.5j * np.pi * (np.arange(4) + 0.25))  # where contamination is measured


def allowed(
    region: FilteredRing, settings: Parameters, targets: np.ndarray, backwards: bool
) -> np.ndarray:
    """The (target, frame) pairs that the method allows."""
    transforms, found = region.transforms[backwards], region.holes(backwards).usable(targets)
    found &= references.differential(transforms, targets, settings.use)
    if settings.rejection is not None:
        least = settings.rejection * region.filtered.grid.lambda_over_d / region.ring.radius
        found &= references.far_enough(transforms, targets, least)
    if settings.contamination is not None:
        found &= _contamination(region, targets, backwards) <= settings.contamination
    return found


def chosen(
    region: FilteredRing, settings: Parameters, batches: np.ndarray, backwards: bool
) -> np.ndarray:
    """The (batch, target, column) frames: a target, and then its references, filled up with −1.

    Those that `eigenimages` are made of come last, from column `n_refs` + 1. A target that has no
    references is −1 too.
    """
    targets, places = np.unique(batches, return_inverse=True)
    blocks = np.array_split(targets, 1 + len(targets) * region.likeness.shape[1] // _PAIRS)
    frames = np.vstack([_frames(region, settings, each, backwards) for each in blocks if len(each)])
    frames[(frames[:, 1:] < 0).all(axis=1)] = -1
    return frames[places.reshape(batches.shape)]


def _frames(
    region: FilteredRing, settings: Parameters, targets: np.ndarray, backwards: bool
) -> np.ndarray:
    own, clean = allowed(region, settings, targets, backwards), []
    correlation = region.likeness[:, targets].T @ region.likeness
    if settings.eigenimages:
        free = _contamination(region, targets, backwards) < references.CLEAN
        clean = [references.most_like(correlation, own & free, references.MAX_CLEAN)]
        own &= ~free
    best = references.most_like(correlation, own, settings.n_refs or 0)
    return np.hstack([targets[:, None], best, *clean])


def _contamination(region: FilteredRing, targets: np.ndarray, backwards: bool) -> np.ndarray:
    """What each frame shows of each target's planet, as a share of what the target does."""
    transforms, middles = region.transforms[backwards], region.ring.radius * _MIDDLES
    own, frames = np.meshgrid(targets, np.arange(len(transforms)), indexing="ij")
    light = region.filtered.model.photometry(middles, transforms, own.ravel(), frames.ravel())
    light = light.mean(axis=0).reshape(len(targets), -1)
    return np.asarray(light / light[np.arange(len(targets)), targets, None])
