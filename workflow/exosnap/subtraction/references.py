"""Choosing the frames that a target frame's speckles are modelled from."""

import numpy as np

from exosnap.model.transforms import Transforms

#: `hybrid` counts a frame as uncontaminated if it shows less than this share of the planet ...
CLEAN = 0.1
#: ... and takes its eigenimages from at most so many of them.
MAX_CLEAN = 200


def most_like(correlation: np.ndarray, allowed: np.ndarray, count: int | None) -> np.ndarray:
    """Along the last axis, the most correlated of the frames that are allowed; then −1s."""
    best = np.argsort(np.where(allowed, -correlation, np.inf), kind="stable")[..., :count]
    return np.where(np.take_along_axis(allowed, best, -1), best, -1)


def differential(transforms: Transforms, targets: np.ndarray, use: tuple[str, ...]) -> np.ndarray:
    """The (target, frame) pairs that the strategies in `use` offer. In none does a planet stay."""
    other_star = transforms.epoch < 0
    same_time = transforms.epoch == transforms.epoch[targets, None]
    allowed = np.where(other_star, "rdi" in use, same_time | ("adi" in use))
    allowed &= (transforms.channel == transforms.channel[targets, None]) | ("sdi" in use)
    return allowed & far_enough(transforms, targets, 1e-9)


def far_enough(transforms: Transforms, targets: np.ndarray, least: float) -> np.ndarray:
    """LOCI's rule: a planet has moved by `least` times its separation, or there is none."""
    moved = np.abs(transforms.factor - transforms.factor[targets, None]) >= least
    return moved | (transforms.epoch < 0)


def eigenimages(values: np.ndarray, count: int) -> np.ndarray:
    """The (..., frame, eigenimage) mixtures that make the first KLIP components of some frames."""
    return np.linalg.eigh(values.swapaxes(-1, -2) @ values)[1][..., ::-1][..., :count]
