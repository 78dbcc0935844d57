"""Tuning the setting that varies with radius: the penalty, or PCA's number of components.

A ring near the star holds only a dozen independent samples, so its own best value is partly
chance. The choice is therefore smoothed over radius.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from exosnap.subtraction.methods import find_method
from exosnap.subtraction.rings import Ring
from exosnap.subtraction.settings import Settings
from exosnap.tuning.scoring import Scorer

#: A step of one decade between neighbouring rings must lower the noise by this fraction.
STIFFNESS = 0.05
WORTH = 0.005  # the least fractional drop in noise that is worth a step
DECADES = (-6, 2)  # of alpha, at first
USUAL = (-2, -1)  # decades of alpha, from which `whole` sets out
DECADE_LIMITS = (-12, 6)
MODES = (1, 2, 3, 5, 7, 10, 14, 20, 28, 40, 55, 80, 110, 150)


@dataclass(frozen=True)
class Scan:
    """Tables by (ring, value), and the settings with the chosen value for each ring."""

    settings: Settings
    separations: np.ndarray
    values: np.ndarray
    table: np.ndarray  # of noise
    choice: np.ndarray
    edge: float | None = None  # the end of the range, if the noise was still falling there

    @property
    def noise(self) -> np.ndarray:
        """Each ring's noise at its chosen value; NaN where no planet survives."""
        best = self.table[np.arange(len(self.table)), self.choice]
        return np.where(best > 0, best, np.nan)

    def gain_over(self, other: "Scan") -> float:
        """The mean drop in log noise. To lose a ring altogether counts as a factor of 100."""
        mine, theirs = np.log(self.noise), np.log(other.noise)
        lost = np.log(100) * (np.isnan(theirs).astype(int) - np.isnan(mine))
        return float(np.mean(np.nan_to_num(theirs - mine) + lost))


def scan(scorer: Scorer, settings: Settings, regions: list[Ring], pinned: bool) -> Scan:
    """Score the settings on some rings, with the radial one tuned unless it is pinned."""
    separations = scorer.separations(regions)
    if pinned:
        values = np.array([[settings.radial_at(each)] for each in separations])
        table = scorer.noise(settings, regions, values)
        return Scan(settings, separations, values, table, np.zeros(len(regions), dtype=int))
    name, search = ("n_modes", _scan_modes) if settings.n_modes else ("alpha", _scan_alpha)
    search = _walk_alpha if find_method(settings.method).is_matched_filter else search
    values, table, choice, edge = search(scorer, settings, regions)
    profile = tuple(zip(separations.round(3).tolist(), values[choice].tolist(), strict=True))
    tuned = settings.model_copy(update={name: profile})
    return Scan(tuned, separations, np.tile(values, (len(regions), 1)), table, choice, edge)


Found = tuple[np.ndarray, np.ndarray, np.ndarray, float | None]


def _scan_modes(scorer: Scorer, settings: Settings, regions: list[Ring]) -> Found:
    most = settings.n_refs or max(1, len(scorer.grid.frames) - 2)
    values = np.unique(np.minimum(MODES, most))
    table = scorer.noise(settings, regions, np.tile(values, (len(regions), 1)))
    choice = smooth_choice(table, np.log(values))
    return values, table, choice, MODES[-1] if values[choice.max()] == MODES[-1] else None


def _scan_alpha(scorer: Scorer, settings: Settings, regions: list[Ring]) -> Found:
    """Scan alpha, and widen its range while the noise still falls at either end."""
    span, step = np.array(DECADES), find_method(settings.method).alpha_step
    while True:
        decades = np.arange(span[0], span[1] + step / 2, step)
        values = np.array([float(f"{10**decade:.3g}") for decade in decades])
        table = scorer.noise(settings, regions, np.tile(values, (len(regions), 1)))
        choice = smooth_choice(table, decades)
        falling = [
            np.any((choice == end) & (table[:, end] < (1 - WORTH) * table[:, inward]))
            for end, inward in ((0, 1), (len(decades) - 1, -2))
        ]
        wider = np.clip(span + np.array([-3, 3]) * falling, *DECADE_LIMITS)
        if np.array_equal(wider, span):
            return values, table, choice, values[0 if falling[0] else -1] if any(falling) else None
        span = wider


def _walk_alpha(scorer: Scorer, settings: Settings, regions: list[Ring]) -> Found:
    """Where every value of alpha is a reduction of its own, try only those beside the best.

    A low alpha hardly changes the noise, so a step down is taken only while that is worth it, or
    to follow a neighbouring ring. What was not tried is NaN.
    """
    decades = np.arange(DECADE_LIMITS[0], DECADE_LIMITS[1] + 1)
    values, index = np.array([float(f"1e{each}") for each in decades]), np.arange(len(regions))
    table = np.full((len(regions), len(decades)), np.nan)
    tried, wanted = np.zeros(table.shape, bool), np.tile(np.isin(decades, USUAL), (len(regions), 1))
    while (wanted := wanted & ~tried).any():
        for count in np.unique(wanted.sum(axis=1)[wanted.any(axis=1)]):
            cells = wanted & (wanted.sum(axis=1, keepdims=True) == count)
            own = [regions[k] for k in index[cells.any(axis=1)]]
            trials = values[np.nonzero(cells)[1]].reshape(-1, count)
            table[cells] = scorer.noise(settings, own, trials).ravel()
        tried |= wanted
        choice = smooth_choice(table, decades)
        above, below = np.minimum(choice + 1, len(decades) - 1), np.maximum(choice - 1, 0)
        falling = table[index, choice] < (1 - WORTH) * table[index, above]
        down = falling | (ndimage.minimum_filter1d(choice, 3) < choice)
        wanted[index, above] = wanted[index[down], below[down]] = True
        if not (table > 0).any():
            wanted[:] = (decades >= DECADES[0]) & (decades <= DECADES[1])
    rising = table[index, choice] < (1 - WORTH) * table[index, below]
    edges = values[choice[(falling & (choice == below)) | (rising & (choice == above))]]
    span = tried.any(axis=0) | np.isin(np.arange(len(decades)), choice)
    choice = np.searchsorted(decades[span], decades[choice])
    return values[span], table[:, span], choice, edges[0] if len(edges) else None


def smooth_choice(noise: np.ndarray, decades: np.ndarray) -> np.ndarray:
    """For each ring of a (ring, value) table of noise, the index of the value to use.

    The path with the least sum of log noise and squared steps, by dynamic programming.
    """
    cost = np.log(np.where(noise > 0, noise, np.inf))
    cost[~np.isfinite(cost).any(axis=1)] = 0.0  # a ring with no data follows its neighbours
    steps = STIFFNESS * np.subtract.outer(decades, decades) ** 2
    total, origins = cost[0], []
    for row in cost[1:]:
        options = total + steps
        origins.append(options.argmin(axis=1))
        total = row + options.min(axis=1)
    path = [int(total.argmin())]
    for origin in reversed(origins):
        path.append(int(origin[path[-1]]))
    return np.array(path[::-1])
