"""What a solver is given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np


@dataclass(frozen=True)
class Region:
    """An optimization region among the points of a ring."""

    rows: np.ndarray  # true for its points
    blind: np.ndarray  # orthonormal (point, pattern) images that it must not see; zero elsewhere

    def project(self, values: np.ndarray) -> np.ndarray:
        """What the region sees of (point, column) values. Other points become zero."""
        return self.rows[:, None] * values - self.blind @ (self.blind.T @ values)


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

    def gram(self, region: Region) -> np.ndarray:
        """OᵀO over a region."""
        part = np.concatenate([self.values[~region.rows], region.blind.T @ self.values])
        product = part.T @ part
        return np.subtract(self._gram, product, out=product)

    def kernel(self, region: Region) -> np.ndarray:
        """OOᵀ over a region."""
        return region.project(region.project(self._kernel).T)


@dataclass(frozen=True)
class Problem:
    """One optimization region, and the planet whose throughput is held at one."""

    noise: Noise
    region: Region
    photometry: np.ndarray  # the paper's vector p
    l1: float = 0.0
    floor: float | None = None  # least throughput of the planets in `elsewhere`
    elsewhere: np.ndarray | None = None  # p for planets all over the subtraction region

    def gram(self) -> np.ndarray:
        """A new copy of OᵀO."""
        return self.noise.gram(self.region)
