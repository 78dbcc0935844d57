"""Subtraction and optimization regions. Points are North-up offsets, x + iy, in pixels."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from exosnap.preprocessing.grid import Grid

# The ring geometry. Its lengths, in lambda/D, hold at _PIVOT and grow as the root of the radius;
# but beyond _PIVOT, where a planet's motion changes slowly with radius, rings widen in proportion.
_PIVOT = 3.4
_WIDTH = 0.8
_SIGMA = 1.1
_REACH = 2.3  # sigmas
_AREA = 300.0  # (lambda/D)²: about a thousand samples, which is all that an outer ring needs
_SECTORS = 6
_FADE = 0.25  # of a ring's width
_SECTOR_FADE = 0.25  # lambda/D
# Beyond _ROOMY there are samples to spare, and a plain gap round fewer sectors is quicker.
_ROOMY, _ROOMY_SECTORS, _BUFFER = 7.0, 3, 0.8

# The paper's geometry, in lambda/D.
_PAPER_WIDTH, _PAPER_INSIDE, _PAPER_OUTSIDE, _PAPER_BUFFER = 1.4, 1.2, 2.0, 0.4


def fade(distance: np.ndarray, half_width: float, margin: float) -> np.ndarray:
    """One within `half_width`, and zero beyond, with a smooth step of ± `margin` between."""
    depth = (half_width - np.abs(distance)) / max(margin, 1e-9)
    return 0.5 + 0.5 * np.sin(np.pi / 2 * np.clip(depth, -1, 1))


@dataclass(frozen=True)
class Ring:
    """An annulus of equal sectors, each a subtraction region.

    Neighbouring regions overlap by their margins, where their images are blended.
    """

    inner: float
    outer: float
    sectors: int
    margin: float  # in radius
    sector_margin: float  # along the arc
    noise_range: tuple[float, float]  # radii of the optimization regions
    sigma: float  # of their Gaussian weights in radius
    buffer: float | None = None  # the paper's gap; without one, see `regions.blind`
    reach: float = np.inf  # of an optimization region from its sector

    @property
    def radius(self) -> float:
        return (self.inner + self.outer) / 2

    @property
    def span(self) -> tuple[float, float]:
        """The radii between which the ring adds to the image."""
        return max(self.inner - self.margin, 0.5 * self.inner), self.outer + self.margin

    def share(self, points: np.ndarray) -> np.ndarray:
        """The ring's weight in the image at each point."""
        return fade(np.abs(points) - self.radius, self.outer - self.radius, self.margin)

    def sector_shares(self, points: np.ndarray) -> np.ndarray:
        """The (point, sector) weights, which add up to one at each point."""
        half = np.pi / self.sectors
        return fade(self._azimuths(points), half, min(half, self.sector_margin / self.radius))

    def noise_weights(self, points: np.ndarray) -> np.ndarray:
        """Each point's weight in the optimization regions."""
        radius = np.abs(points)
        low, high = self.noise_range
        gaussian = np.exp(-0.5 * ((radius - self.radius) / self.sigma) ** 2)
        return gaussian * ((radius >= low) & (radius <= high))

    def gaps(self, points: np.ndarray) -> np.ndarray:
        """The distance from each (point, sector) to the sector; zero inside it."""
        radius = np.abs(points)[:, None]
        across = np.maximum(0, np.maximum(self.inner - radius, radius - self.outer))
        along = np.maximum(0, np.abs(self._azimuths(points)) - np.pi / self.sectors) * radius
        return np.hypot(across, along)

    def _azimuths(self, points: np.ndarray) -> np.ndarray:
        middles = np.exp(2j * np.pi * (np.arange(self.sectors) + 0.5) / self.sectors)
        return np.angle(points[:, None] / middles)


def rings(grid: Grid, geometry: str) -> list[Ring]:
    """The rings that cover the field, from the inside out."""
    return _paper_rings(grid) if geometry == "paper" else _weighted_rings(grid)


def _weighted_rings(grid: Grid) -> list[Ring]:
    scale = grid.lambda_over_d
    low, high = (_stretch(each / scale / _PIVOT) for each in (grid.inner_radius, grid.outer_radius))
    steps = np.linspace(low, high, 1 + max(1, round((high - low) * _PIVOT / _WIDTH)))
    edges = _PIVOT * scale * np.where(steps < 0, (1 + steps / 2) ** 2, np.exp(steps))
    found = []
    for inner, outer in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
        radius = (inner + outer) / 2
        sigma = max(_SIGMA * np.sqrt(radius * scale / _PIVOT), (outer - inner) / 2)
        reach = max(
            min(_REACH * sigma, _AREA * scale**2 / (4 * np.pi * radius)), 0.75 * (outer - inner)
        )
        noise_range = (radius - reach, radius + reach)
        margins = (_FADE * (outer - inner), _SECTOR_FADE * scale)
        ring = Ring(inner, outer, _SECTORS, *margins, noise_range, sigma)
        if radius > _ROOMY * scale:
            ring = replace(ring, sectors=_ROOMY_SECTORS, buffer=margins[0] + _BUFFER * scale)
        found.append(ring)
    return found


def _stretch(radius: float) -> float:
    """A radius, in units of the pivot, on the scale on which all rings are equally wide."""
    return 2 * (np.sqrt(radius) - 1) if radius < 1 else np.log(radius)


def _paper_rings(grid: Grid) -> list[Ring]:
    scale = grid.lambda_over_d
    found = []
    for inner in np.arange(grid.inner_radius, grid.outer_radius, _PAPER_WIDTH * scale).tolist():
        outer = inner + _PAPER_WIDTH * scale
        noise_range = (inner - _PAPER_INSIDE * scale, outer + _PAPER_OUTSIDE * scale)
        gaps = (_PAPER_BUFFER * scale, _PAPER_OUTSIDE * scale)
        found.append(Ring(inner, outer, 2, 0, 0, noise_range, np.inf, *gaps))
    return found
