"""What sets the paper's methods apart: the references that they allow, and their constraint."""

from dataclasses import dataclass

import numpy as np

from exosnap.sequence import Transforms


@dataclass(frozen=True)
class Columns:
    """Cells of the paper's grid: column k is ``frames[k]``, turned like ``targets[k]``."""

    targets: np.ndarray
    frames: np.ndarray


def choose(
    targets: np.ndarray, correlation: np.ndarray, allowed: np.ndarray, n_refs: int
) -> Columns:
    """Each target, followed by the most correlated of its allowed references.

    `correlation` and `allowed` are (target, frame).
    """
    groups = []
    for target, score, may in zip(targets, correlation, allowed, strict=True):
        candidates = np.flatnonzero(may & (np.arange(len(may)) != target))
        best = candidates[np.argsort(-score[candidates], kind="stable")[:n_refs]]
        groups.append(np.append(target, np.sort(best)))
    return Columns(np.repeat(targets, [len(group) for group in groups]), np.concatenate(groups))


def far_enough(transforms: Transforms, targets: np.ndarray, least: float) -> np.ndarray:
    """LOCI's rule, as (target, frame): a planet has moved by `least` times its separation."""
    return np.abs(transforms.factor - transforms.factor[targets, None]) >= least


def target_only(columns: Columns) -> np.ndarray:
    """LOCI's constraint, p = (1, 0, ...): the references are taken to hold no planet."""
    return (columns.frames == columns.targets).astype(float)
