"""The paper's algorithm on one ring."""

from typing import NamedTuple

import numpy as np

from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.regions import Ring
from exosnap.optimize import columns as rules
from exosnap.optimize.batching import normalised
from exosnap.optimize.blind import optimization_regions
from exosnap.optimize.columns import Columns
from exosnap.optimize.nodes import Nodes
from exosnap.optimize.solvers import Noise, Problem, solve
from exosnap.sequence import Transforms
from exosnap.settings import Settings

#: Where less of a planet than this survives, the image is NaN.
MIN_THROUGHPUT = 0.03
#: An optimization region needs at least this many points.
MIN_POINTS = 8


class Injection(NamedTuple):
    """A trial planet at one of a reducer's points."""

    point: int
    contrast: float


class RingReducer:
    """Reduces batches of targets at given North-up points of one ring.

    With `validate`, each point gets the coefficients of the sector opposite, which is kept from
    seeing it: it lies in that sector's validation region.
    """

    def __init__(
        self,
        filtered: FilteredGrid,
        transforms: Transforms,
        settings: Settings,
        ring: Ring,
        points: np.ndarray,
        validate: bool = False,
    ) -> None:
        self._filtered, self._transforms, self._settings = filtered, transforms, settings
        self._ring, self._points = ring, points
        self._usable, self._holes = filtered.usable(*ring.span)

        weights = ring.noise_weights(filtered.points)
        use = weights > 0
        self._noise_points = filtered.points[use]
        self._weights = np.sqrt(weights[use] / weights.sum()) / filtered.scatter[use]
        self._likeness = normalised(self._speckles())

        self._nodes = Nodes(ring)
        self._from_nodes = self._nodes.interpolation(points)
        self._node_shares = ring.sector_shares(self._nodes.points)
        self._shares = ring.sector_shares(-points if validate else points)
        self._regions = optimization_regions(
            filtered, ring, self._noise_points, self._weights, validate
        )

    def images(
        self, batch: np.ndarray, alphas: np.ndarray, planet: Injection | None = None
    ) -> np.ndarray:
        """The batch's (point, alpha) contrasts, before the coronagraph is allowed for.

        With a planet, the data are reduced as if it were in them, and only at its own point.
        """
        at = slice(None) if planet is None else slice(planet.point, planet.point + 1)
        points, shares = self._points[at], self._shares[at]
        nothing = np.full((len(points), len(alphas)), np.nan)
        targets = batch[self._usable[batch]]
        columns = self._columns(targets) if len(targets) else None
        if columns is None or len(columns.frames) == len(targets):
            return nothing
        photometry = self._photometry(self._nodes.points, columns)
        seen = ~self._masked(self._filtered.always_missing, self._noise_points, targets)
        noise = Noise(self._sample(self._noise_points, columns, self._weights * seen, planet))
        coefficients = np.zeros((len(columns.frames), self._ring.sectors, len(alphas)))
        for sector in np.flatnonzero(shares.any(axis=0)):
            if np.count_nonzero(self._regions[sector].rows & seen) >= MIN_POINTS:
                coefficients[:, sector] = self._solve(sector, noise, columns, photometry, alphas)

        flat = np.nan_to_num(coefficients).reshape(len(coefficients), -1)
        values = self._sample(points, columns, np.ones(len(points)), planet)
        flux = _blend(values @ flat, shares) / self._filtered.model.peak
        throughput = _blend(self._from_nodes[at] @ (photometry @ flat), shares)
        good = ~self._masked(self._holes, points, targets)[:, None] & (throughput > MIN_THROUGHPUT)
        return np.divide(flux, throughput, out=nothing, where=good)

    def _speckles(self) -> np.ndarray:
        frames = np.arange(len(self._transforms))
        seen = ~self._filtered.is_masked(self._filtered.always_missing, self._noise_points)
        return self._filtered.sample(self._noise_points, frames, self._weights * seen)

    def _columns(self, targets: np.ndarray) -> Columns:
        allowed = np.tile(self._usable, (len(targets), 1))
        if self._settings.rejection is not None:
            least = self._settings.rejection * self._filtered.grid.lambda_over_d
            allowed &= rules.far_enough(self._transforms, targets, least / self._ring.radius)
        correlation = self._likeness[:, targets].T @ self._likeness
        return rules.choose(targets, correlation, allowed, self._settings.n_refs)

    def _photometry(
        self, points: np.ndarray, columns: Columns, planet: complex | None = None
    ) -> np.ndarray:
        model = self._filtered.model
        light = model.photometry(points, self._transforms, columns.targets, columns.frames, planet)
        return light / model.peak

    def _solve(
        self,
        sector: int,
        noise: Noise,
        columns: Columns,
        photometry: np.ndarray,
        alphas: np.ndarray,
    ) -> np.ndarray:
        settings, share = self._settings, self._node_shares[:, sector]
        loci = settings.method == "loci"
        p = rules.target_only(columns) if loci else share @ photometry / share.sum()
        limits = (settings.l1, settings.throughput_floor, photometry[share > 0])
        return solve(Problem(noise, self._regions[sector], p, *limits), alphas, settings.solver)

    def _sample(
        self, points: np.ndarray, columns: Columns, weights: np.ndarray, planet: Injection | None
    ) -> np.ndarray:
        values = np.empty((len(points), len(columns.frames)))
        starts = np.flatnonzero(columns.frames == columns.targets)
        for start, end in zip(starts, [*starts[1:], len(columns.frames)], strict=True):
            places = self._transforms.factor[columns.targets[start]] * points
            self._filtered.sample(places, columns.frames[start:end], weights, values[:, start:end])
        if planet is not None:
            light = self._photometry(points, columns, self._points[planet.point])
            values += planet.contrast * self._filtered.model.peak * weights[:, None] * light
        return values

    def _masked(self, mask: np.ndarray, points: np.ndarray, targets: np.ndarray) -> np.ndarray:
        places = self._transforms.factor[targets, None] * points
        return self._filtered.is_masked(mask, places).any(axis=0)


def _blend(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From (point, sector × alpha) values to (point, alpha)."""
    return np.einsum("ps,psa->pa", shares, values.reshape(*shares.shape, -1))
