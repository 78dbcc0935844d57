"""What a solver is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


class Noise:
    """The paper's matrix O for a whole ring, as (point, column), weighted and in float64.

    Its products are formed once, and each sector takes its own part of them.
    """

    def __init__(self, values: np.ndarray) -> None:
        self.values = values

    @cached_property
    def _gram(self) -> np.ndarray:
        return self.values.T @ self.values

    @cached_property
    def _kernel(self) -> np.ndarray:
        return self.values @ self.values.T

    def gram(self, rows: np.ndarray) -> np.ndarray:
        """OᵀO over the points marked in `rows`."""
        most = 2 * np.count_nonzero(rows) > len(rows)
        part = self.values[~rows if most else rows]
        product = part.T @ part
        return np.subtract(self._gram, product, out=product) if most else product

    def kernel(self, rows: np.ndarray) -> np.ndarray:
        """OOᵀ over the points marked in `rows`."""
        return self._kernel[rows][:, rows]


@dataclass(frozen=True)
class Problem:
    """One optimization region, and the planet whose throughput is held at one."""

    noise: Noise
    rows: np.ndarray  # true for the points of `noise` that are in the region
    photometry: np.ndarray  # the paper's vector p
    l1: float = 0.0
    floor: float | None = None  # least throughput of the planets in `elsewhere`
    elsewhere: np.ndarray | None = None  # p for planets all over the subtraction region

    def gram(self) -> np.ndarray:
        """A new copy of OᵀO."""
        return self.noise.gram(self.rows)
