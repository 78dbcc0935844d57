"""What sets the paper's methods apart: the references that they allow, and their constraint."""

import numpy as np

from exosnap.sequence import Transforms


def choose(target: int, correlation: np.ndarray, allowed: np.ndarray, n_refs: int) -> np.ndarray:
    """The target, followed by the most correlated of the frames that are allowed."""
    candidates = np.flatnonzero(allowed & (np.arange(len(allowed)) != target))
    best = candidates[np.argsort(-correlation[candidates], kind="stable")[:n_refs]]
    return np.append(target, np.sort(best))


def far_enough(transforms: Transforms, target: int, least: float) -> np.ndarray:
    """LOCI's rule: the frames in which a planet has moved by `least` times its separation."""
    return np.abs(transforms.factor - transforms.factor[target]) >= least


def target_only(targets: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """LOCI's constraint, p = (1, 0, ...): the references are taken to hold no planet."""
    return (frames == targets).astype(float)
