"""What a solver is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Problem:
    """Sectors that share one optimization region. Each is blind to some patterns in it."""

    noise: np.ndarray  # the paper's matrix O, as (point, column), weighted and in float64
    blind: np.ndarray  # (sector, point, pattern); orthonormal, or zero to fill up
    photometry: np.ndarray  # the paper's vector p, as (sector, column)
    l1: float = 0.0
    floor: float | None = None  # least throughput of the planets in `elsewhere`
    elsewhere: tuple[np.ndarray, ...] = ()  # for each sector, p for planets all over it

    @cached_property
    def total(self) -> np.ndarray:
        """OᵀO."""
        return self.noise.T @ self.noise

    def gram(self, sector: int) -> np.ndarray:
        """OᵀO, less what the sector is blind to."""
        unseen = self.blind[sector].T @ self.noise
        return self.total - unseen.T @ unseen
