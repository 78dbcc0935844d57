"""The paper's algorithm on one ring."""

from typing import NamedTuple

import numpy as np

from exosnap.field import offsets
from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.regions import Ring
from exosnap.optimize import columns
from exosnap.optimize.batching import normalised
from exosnap.optimize.blind import optimization_regions
from exosnap.optimize.nodes import Nodes
from exosnap.optimize.solvers import Problem, solve
from exosnap.settings import Settings

#: Where less of a planet than this survives, the image is NaN.
MIN_THROUGHPUT = 0.03
#: An optimization region needs at least this many points.
MIN_POINTS = 8


class Injection(NamedTuple):
    """A trial planet at one of a reducer's points."""

    point: int
    contrast: float


class _Cells(NamedTuple):
    """Columns of the paper's grid. Each is one of `frames`, turned like one of `targets`."""

    targets: np.ndarray
    frames: np.ndarray
    noise: np.ndarray  # weighted values at the points of the optimization regions
    values: np.ndarray  # at the points of the image
    photometry: np.ndarray  # at the nodes


class RingReducer:
    """Reduces batches of targets at given North-up points of one ring.

    With `validate`, each point gets the coefficients of the sector opposite, which is kept from
    seeing it: it lies in that sector's validation region.
    """

    def __init__(
        self,
        filtered: FilteredGrid,
        settings: Settings,
        ring: Ring,
        points: np.ndarray,
        validate: bool = False,
    ) -> None:
        self._filtered, self._settings, self._ring, self.points = filtered, settings, ring, points
        self._usable, self._holes = filtered.usable(*ring.span)
        forward = filtered.grid.transforms
        self._transforms = {False: forward, True: forward.backwards()}
        self._recent: dict[tuple[int, bool], _Cells] = {}

        weights = ring.noise_weights(filtered.points)
        use = weights > 0
        self._places = filtered.points[use]
        self._weights = np.sqrt(weights[use] / weights.sum()) / filtered.scatter[use]
        radius = np.abs(offsets(self._holes.shape, filtered.grid.center))[self._holes]
        read = np.abs(np.append(self._places, points))
        self._intact = not np.any((radius > read.min() - 1) & (radius < read.max() + 1))
        seen = ~filtered.is_masked(filtered.always_missing, self._places)
        speckles = filtered.sample(self._places, np.arange(len(forward)), self._weights * seen)
        self._likeness = normalised(speckles)
        self._regions = optimization_regions(filtered, ring, self._places, self._weights, validate)

        self._nodes = Nodes(ring)
        self._from_nodes = self._nodes.interpolation(points)
        self._node_shares = ring.sector_shares(self._nodes.points)
        self._shares = ring.sector_shares(-points if validate else points)

    def images(
        self,
        batch: np.ndarray,
        alphas: np.ndarray,
        backwards: bool,
        planet: Injection | None = None,
    ) -> np.ndarray:
        """The batch's (point, alpha) contrasts, before the coronagraph is allowed for.

        With a planet, the data are reduced as if it were in them, and only at its own point.
        """
        at = slice(None) if planet is None else slice(planet.point, planet.point + 1)
        points, shares = self.points[at], self._shares[at]
        nothing = np.full((len(points), len(alphas)), np.nan)
        cells = self._batch(batch, backwards)
        if cells is None:
            return nothing
        noise, values = cells.noise, cells.values[at]
        if planet is not None:
            noise = noise + self._weights[:, None] * self._light(
                self._places, cells, backwards, planet
            )
            values = values + self._light(points, cells, backwards, planet)
        seen = ~self._masked(self._filtered.always_missing, self._places, cells, backwards)
        noise = noise if seen.all() else noise * seen[:, None]
        coefficients = self._solve(noise, seen, cells, shares.sum(axis=0) > 0, alphas)
        flux = _blend(values @ coefficients, shares) / self._filtered.model.peak
        throughput = _blend(self._from_nodes[at] @ (cells.photometry @ coefficients), shares)
        covered = ~self._masked(self._holes, points, cells, backwards)
        good = covered[:, None] & (throughput > MIN_THROUGHPUT)
        return np.divide(flux, throughput, out=nothing, where=good)

    def _batch(self, batch: np.ndarray, backwards: bool) -> _Cells | None:
        """The batch's columns. Those that it shares with the last one are not sampled again."""
        keys = [(target, backwards) for target in batch[self._usable[batch]].tolist()]
        self._recent = {key: self._recent.get(key) or self._target(*key) for key in keys}
        parts = [cells for cells in self._recent.values() if len(cells.frames) > 1]
        return _Cells(*map(np.hstack, zip(*parts, strict=True))) if parts else None

    def _target(self, target: int, backwards: bool) -> _Cells:
        filtered, transforms, allowed = self._filtered, self._transforms[backwards], self._usable
        if self._settings.rejection is not None:
            least = self._settings.rejection * filtered.grid.lambda_over_d / self._ring.radius
            allowed = allowed & columns.far_enough(transforms, target, least)
        correlation = self._likeness[:, target] @ self._likeness
        frames = columns.choose(target, correlation, allowed, self._settings.n_refs or 0)
        targets, turn = np.full(len(frames), target), transforms.factor[target]
        model = filtered.model
        return _Cells(
            targets,
            frames,
            filtered.sample(turn * self._places, frames, self._weights),
            filtered.sample(turn * self.points, frames),
            model.photometry(self._nodes.points, transforms, targets, frames) / model.peak,
        )

    def _light(
        self, points: np.ndarray, cells: _Cells, backwards: bool, planet: Injection
    ) -> np.ndarray:
        place, transforms = self.points[planet.point], self._transforms[backwards]
        model = self._filtered.model
        return planet.contrast * model.photometry(
            points, transforms, cells.targets, cells.frames, place
        )

    def _solve(
        self,
        noise: np.ndarray,
        seen: np.ndarray,
        cells: _Cells,
        wanted: np.ndarray,
        alphas: np.ndarray,
    ) -> np.ndarray:
        """The (column, sector × alpha) coefficients; zero for a sector that has no solution."""
        settings = self._settings
        found = np.zeros((len(cells.frames), self._ring.sectors, len(alphas)))
        for region in self._regions:
            use = wanted[region.sectors]
            if not use.any() or seen[region.rows].sum() < MIN_POINTS + region.blind.shape[2]:
                continue
            shares = self._node_shares.T[region.sectors[use]]
            p = shares @ cells.photometry / shares.sum(axis=1, keepdims=True)
            if settings.method == "loci":
                p[:] = columns.target_only(cells.targets, cells.frames)
            floor = settings.throughput_floor
            inside = tuple(cells.photometry[share > 0] for share in shares) if floor else ()
            problem = Problem(noise[region.rows], region.blind[use], p, settings.l1, floor, inside)
            found[:, region.sectors[use]] = solve(problem, alphas, settings.solver)
        return np.where(np.isfinite(found), found, 0.0).reshape(len(found), -1)

    def _masked(
        self, mask: np.ndarray, points: np.ndarray, cells: _Cells, backwards: bool
    ) -> np.ndarray:
        if self._intact:
            return np.zeros(len(points), dtype=bool)
        turns = self._transforms[backwards].factor[cells.targets[cells.targets == cells.frames]]
        return np.asarray(self._filtered.is_masked(mask, np.outer(turns, points)).any(axis=0))


def _blend(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From (point, sector × alpha) values to (point, alpha)."""
    return np.einsum("ps,psa->pa", shares, values.reshape(*shares.shape, -1))
