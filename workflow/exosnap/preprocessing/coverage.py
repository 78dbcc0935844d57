"""Which frames have data on a ring, and where those that are used have none."""

from typing import NamedTuple

import numpy as np

from exosnap.core.geometry import offsets
from exosnap.preprocessing.grid import Grid

_SLACK = 0.02  # of an annulus, that another channel may lack beyond the target's own


class Cover(NamedTuple):
    """Masks are (y, x), in speckle coordinates."""

    usable: np.ndarray  # by frame
    holes: np.ndarray  # what any usable frame lacks
    permanent: np.ndarray  # what a whole channel of them lacks
    radii: np.ndarray  # px, at which there are holes


class Coverage:
    """Each frame's missing pixels, counted by radius."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._channel = grid, grid.transforms.channel
        self._radius = np.abs(offsets(grid.missing.shape, grid.center))
        self.permanent = np.array(
            [grid.channel(index).missing.all(axis=0) for index in range(grid.channels)]
        )
        rings = np.rint(self._radius).astype(int)

        def count(mask: np.ndarray) -> np.ndarray:
            return np.bincount(rings[mask], minlength=rings.max() + 1)

        self._area = np.bincount(rings.ravel())
        self._lacking = np.array([count(mask) for mask in self.permanent])
        self._lost = np.array([count(mask) for mask in grid.missing]) - self._lacking[self._channel]

    def between(self, inner: float, outer: float, channel: int) -> Cover:
        """For a target in one channel. Other channels that lack more than it does are left out.

        So are a few damaged frames. If many are damaged, the holes are masked instead.
        """
        rings = slice(max(0, round(inner - 1)), round(outer + 1) + 1)
        area, lacking = self._area[rings].sum(), self._lacking[:, rings].sum(axis=1)
        channels = lacking <= lacking[channel] + _SLACK * area * (lacking[channel] > 0)
        loss = self._lost[:, rings].sum(axis=1) / max(1, area - lacking[channel])
        tolerated = 0.0 if np.mean(loss > 0) <= 0.25 else max(0.1, np.quantile(loss, 0.75))
        usable = (loss <= tolerated) & channels[self._channel]
        permanent = np.asarray(self.permanent[channels].any(axis=0))
        holes = permanent | self._grid.missing[usable & self._lost.any(axis=1)].any(axis=0)
        return Cover(usable, holes, permanent, np.unique(np.rint(self._radius[holes])))
