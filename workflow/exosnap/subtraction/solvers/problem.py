"""What a solver is given."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

_GAP = 32  # so many points without a pattern are worth skipping


@dataclass(frozen=True)
class Regions:
    """Each sector's optimization region, among the points of one ring.

    The sums over them are quickest if points that the sectors treat alike are neighbours.
    """

    rows: np.ndarray  # (sector, point), true in the region
    blind: np.ndarray  # (sector, pattern, point) that it ignores; orthonormal, or zero to fill up

    @cached_property
    def runs(self) -> list[tuple[slice, np.ndarray]]:
        """Runs of points, each with the sectors whose regions hold it."""
        changes = np.flatnonzero(np.diff(self.rows, axis=1).any(axis=0)) + 1
        edges = pairwise([0, *changes.tolist(), self.rows.shape[1]])
        return [(slice(a, b), np.flatnonzero(self.rows[:, a])) for a, b in edges if b > a]

    @cached_property
    def _spans(self) -> list[tuple[int, slice]]:
        """Each sector, with the runs of points on which its patterns lie."""
        found = []
        for sector, patterns in enumerate(self.blind):
            lit = np.flatnonzero(patterns.any(axis=0))
            runs = np.split(lit, np.flatnonzero(np.diff(lit) > _GAP) + 1) if len(lit) else []
            found += [(sector, slice(run[0], run[-1] + 1)) for run in runs]
        return found

    def unseen(self, noise: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """The (region, pattern, column) share of each pattern, in the regions that are wanted."""
        found = np.zeros((len(noise), *self.blind.shape[:2], noise.shape[2]))
        for sector, span in self._spans:
            if len(batches := np.flatnonzero(wanted[:, sector])):
                run = slice(batches[0], batches[-1] + 1)
                found[run, sector] += self.blind[sector, :, span] @ noise[run, span]
        return np.asarray(found[wanted])


@dataclass(frozen=True)
class Problem:
    """Some batches of one ring. A column that holds only zeros is allowed, and has no effect."""

    noise: np.ndarray  # the paper's matrix O, as (batch, point, column), weighted and in float64
    regions: Regions
    photometry: np.ndarray  # the paper's vector p, as (batch, sector, column)
    wanted: np.ndarray  # (batch, sector). A solver gives a result for each, in order
    l1: float = 0.0
    floor: float | None = None  # least throughput of the planets in `elsewhere`
    elsewhere: tuple[np.ndarray, ...] = ()  # each sector's (batch, place, column) p, all over it

    def grams(self) -> np.ndarray:
        """OᵀO in each region that is wanted, less what its sector is blind to."""
        noise, regions, wanted = self.noise, self.regions, self.wanted
        products = [(_squared(noise[:, run]), sectors) for run, sectors in regions.runs]
        if len(products) == 1 and regions.rows.all():
            total = products[0][0][np.nonzero(wanted)[0]]
        else:
            total = np.zeros((*wanted.shape, noise.shape[2], noise.shape[2]))
            for product, sectors in products:
                for sector in sectors:
                    total[:, sector] += product
            total = total[wanted]
        if regions.blind.size:
            unseen = regions.unseen(noise, wanted)
            total -= unseen.swapaxes(1, 2).copy() @ unseen  # without a copy, NumPy is slower
        return total


def _squared(noise: np.ndarray) -> np.ndarray:
    return noise.swapaxes(1, 2) @ noise
