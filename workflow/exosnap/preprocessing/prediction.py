"""Which frames the other frames predict, judged on (frame, pixel) values of unit length."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_MOST = 400  # frames that are tested together
_RIDGE = 1e-7


class Ties(NamedTuple):
    """How each frame depends on all the others."""

    unexplained: np.ndarray  # the share of it, apart from what all frames have in common
    squares: np.ndarray  # the sum of its squared partial correlations
    signed: np.ndarray  # the same, with their signs. An average of n frames has n
    partners: np.ndarray  # how many frames make up that sum
    chance: float  # what so few pixels add to `squares`


Rule = Callable[[Ties], np.ndarray]


def predicted(
    values: np.ndarray, use: np.ndarray, targets: int, rule: Rule, samples: int
) -> np.ndarray:
    """Which of the frames in use break the rule. Each frame of a test needs so many pixels."""
    found, frames = np.zeros(len(values), dtype=bool), np.flatnonzero(use & values.any(axis=1))
    for group in _groups(frames, targets, int(np.clip(values.shape[1] // samples, 6, _MOST))):
        kept = group[~found[group]]
        found[kept] = _peeled(
            values if len(kept) == len(values) else values[kept], kept < targets, rule
        )
    return found


def _groups(frames: np.ndarray, targets: int, most: int) -> list[np.ndarray]:
    """Sets of at most so many frames, in which targets meet their neighbours and all references."""
    if len(frames) <= most:
        return [frames]
    own, others = (
        np.array_split(kind, max(1, -(-len(kind) // (most // 2))))
        for kind in (frames[frames < targets], frames[frames >= targets])
    )
    pairs = [*pairwise(own), *((a, b) for a in own for b in others if len(b))]
    return [np.concatenate(pair) for pair in pairs]


def _peeled(values: np.ndarray, target: np.ndarray, rule: Rule) -> np.ndarray:
    """Take out frames, the most like an average first, until none breaks the rule.

    References may depend on each other. Of a reference and a target, the reference goes.
    """
    count, pixels = values.shape
    out, moments = np.zeros(count, dtype=bool), values @ values.T
    precision = np.linalg.inv(moments + _RIDGE * np.eye(count))
    common = moments.sum(axis=1)
    own = np.maximum(1 - common**2 / (common.sum() + _RIDGE), 1e-30)
    while len(left := np.flatnonzero(~out)) > 2:
        roots, mine = np.sqrt(np.diag(precision)[left]), target[left]
        partial = np.eye(len(left)) - precision[np.ix_(left, left)] / np.outer(roots, roots)
        squares = partial**2
        total, signed = squares.sum(axis=1) + 1e-30, (partial * np.abs(partial)).sum(axis=1)
        partners = total**2 / ((squares**2).sum(axis=1) + 1e-60)
        chance = 4 * len(left) / (pixels - len(left))  # neighbouring values are alike
        suspect = rule(Ties(roots**-2 / own[left], total, signed, partners, chance))
        suspect &= squares[:, mine].sum(axis=1) > np.where(mine, 0.5, 0.05) * total
        if not suspect.any():
            break
        rank = signed / total + 0.01 * left / count + 0.2 * ~mine
        worst = left[np.where(suspect, rank, -np.inf).argmax()]
        precision -= np.outer(precision[worst], precision[worst] / precision[worst, worst])
        out[worst] = True
    return out
