"""The paper's algorithm on one ring."""

import numpy as np

from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.regions import Ring
from exosnap.optimize import columns as rules
from exosnap.optimize.batching import normalised
from exosnap.optimize.columns import Columns
from exosnap.optimize.nodes import Nodes
from exosnap.optimize.solvers import Noise, Problem, solve
from exosnap.sequence import Transforms
from exosnap.settings import Settings

#: Where less of a planet than this survives, the image is NaN.
MIN_THROUGHPUT = 0.03
#: An optimization region needs at least this many points.
MIN_POINTS = 8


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
        self._regions = ring.optimization_regions(self._noise_points)
        self._likeness = normalised(self._speckles())

        self._nodes = Nodes(ring)
        self._from_nodes = self._nodes.interpolation(points)
        self._node_shares = ring.sector_shares(self._nodes.points)
        self._shares = ring.sector_shares(-points if validate else points)
        if validate:
            self._regions &= ~ring.near_sectors(-self._noise_points)

    def images(self, batch: np.ndarray, alphas: np.ndarray) -> np.ndarray:
        """The batch's (point, alpha) contrasts, before the coronagraph is allowed for."""
        nothing = np.full((len(self._points), len(alphas)), np.nan)
        targets = batch[self._usable[batch]]
        if not len(targets):
            return nothing
        columns = self._columns(targets)
        if len(columns.frames) == len(targets):
            return nothing
        model = self._filtered.model
        photometry = model.photometry(
            self._nodes.points, self._transforms, columns.targets, columns.frames
        )
        photometry /= model.peak
        coefficients = self._coefficients(columns, photometry, alphas)
        flux = self._blend(self._sample(self._points, columns) @ coefficients) / model.peak
        throughput = self._blend(self._from_nodes @ (photometry @ coefficients))
        seen = ~self._masked(self._holes, self._points, targets)
        good = seen[:, None] & (throughput > MIN_THROUGHPUT)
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

    def _coefficients(
        self, columns: Columns, photometry: np.ndarray, alphas: np.ndarray
    ) -> np.ndarray:
        """The (column, sector × alpha) coefficients; zero for a sector that has no solution."""
        settings = self._settings
        targets = np.unique(columns.targets)
        seen = ~self._masked(self._filtered.always_missing, self._noise_points, targets)
        noise = Noise(self._sample(self._noise_points[seen], columns, self._weights[seen]))
        found = np.zeros((len(columns.frames), self._ring.sectors, len(alphas)))
        for sector, share in enumerate(self._node_shares.T):
            rows = self._regions[seen, sector]
            if np.count_nonzero(rows) < MIN_POINTS:
                continue
            loci = settings.method == "loci"
            p = rules.target_only(columns) if loci else share @ photometry / share.sum()
            inside = photometry[share > 0]
            problem = Problem(noise, rows, p, settings.l1, settings.throughput_floor, inside)
            found[:, sector] = solve(problem, alphas, settings.solver)
        return np.nan_to_num(found).reshape(len(found), -1)

    def _sample(
        self, points: np.ndarray, columns: Columns, weights: np.ndarray | None = None
    ) -> np.ndarray:
        values = np.empty((len(points), len(columns.frames)))
        starts = np.flatnonzero(columns.frames == columns.targets)
        for start, end in zip(starts, [*starts[1:], len(columns.frames)], strict=True):
            places = self._transforms.factor[columns.targets[start]] * points
            self._filtered.sample(places, columns.frames[start:end], weights, values[:, start:end])
        return values

    def _masked(self, mask: np.ndarray, points: np.ndarray, targets: np.ndarray) -> np.ndarray:
        places = self._transforms.factor[targets, None] * points
        return self._filtered.is_masked(mask, places).any(axis=0)

    def _blend(self, values: np.ndarray) -> np.ndarray:
        by_sector = values.reshape(len(values), self._ring.sectors, -1)
        return np.einsum("ps,psa->pa", self._shares, by_sector)
