"""The paper's algorithm on one ring."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from exosnap.forward_model.filtered import FilteredGrid
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.coverage import Cover
from exosnap.subtraction import references
from exosnap.subtraction.engines.regions.batching import normalised
from exosnap.subtraction.engines.regions.blind import optimization_regions
from exosnap.subtraction.engines.regions.nodes import Nodes
from exosnap.subtraction.rings import Ring
from exosnap.subtraction.solvers import Problem

#: Where less of a planet than this survives, the image is NaN.
MIN_THROUGHPUT = 0.03
#: An optimization region needs at least this many points.
MIN_POINTS = 8

#: Gives the (column, sector, value) coefficients, for some values of the radial setting.
Solve = Callable[[Problem, np.ndarray, Parameters], np.ndarray]


class Injection(NamedTuple):
    """A trial planet at one of a reducer's points."""

    point: int
    contrast: float


class _Cells(NamedTuple):
    """One target's columns of the paper's grid: itself, and then references turned like it."""

    target: int
    frames: np.ndarray
    mixture: np.ndarray | None  # (frame, column), where the columns are not the frames themselves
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
        settings: Parameters,
        ring: Ring,
        points: np.ndarray,
        solve: Solve,
        validate: bool = False,
    ) -> None:
        self._filtered, self._settings, self._ring, self.points = filtered, settings, ring, points
        self._solver = solve
        self._covers: dict[tuple[int, bool], Cover] = {}
        forward = filtered.grid.transforms
        self._transforms = {False: forward, True: forward.backwards()}
        self._recent: dict[tuple[int, bool], _Cells] = {}

        weights = ring.noise_weights(filtered.points)
        use = weights > 0
        self._places = filtered.points[use]
        self._weights = np.sqrt(weights[use] / weights.sum()) / filtered.scatter[use]
        read = np.abs(np.append(self._places, points))
        self._read = (read.min(), read.max())
        seen = ~filtered.is_masked(filtered.always_missing, self._places)
        speckles = filtered.sample(self._places, np.arange(len(forward)), self._weights * seen)
        self._likeness = normalised(speckles)
        self._in_the_middle = ring.radius * np.exp(0.5j * np.pi * (np.arange(4) + 0.25))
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
        parts = self._batch(batch, backwards)
        if not parts:
            return nothing
        arrays = list(zip(*parts, strict=True))[3:]
        noise, values, photometry = (np.hstack(each) if each[1:] else each[0] for each in arrays)
        values = values[at]
        if planet is not None:
            light = self._light(self._places, parts, backwards, planet)
            noise = noise + self._weights[:, None] * light
            values = values + self._light(points, parts, backwards, planet)
        seen = ~self._masked("permanent", self._places, parts, backwards)
        noise = noise if seen.all() else noise * seen[:, None]
        coefficients = self._solve(noise, seen, photometry, shares.sum(axis=0) > 0, alphas)
        flux = _blend(values @ coefficients, shares) / self._filtered.model.peak
        throughput = _blend(self._from_nodes[at] @ (photometry @ coefficients), shares)
        covered = ~self._masked("holes", points, parts, backwards)
        good = covered[:, None] & (throughput > MIN_THROUGHPUT)
        return np.divide(flux, throughput, out=nothing, where=good)

    def coefficients(self, target: int, alpha: float) -> np.ndarray:
        """Each frame's, for one target in the sector of the first point. No columns are mixed."""
        found, parts = (
            np.zeros(len(self._transforms[False])),
            self._batch(np.array([target]), False),
        )
        sector = np.arange(self._ring.sectors) == self._shares[0].argmax()
        for cells in parts:
            seen = ~self._masked("permanent", self._places, parts, False)
            solved = self._solve(
                cells.noise * seen[:, None], seen, cells.photometry, sector, np.array([alpha])
            )[:, sector][:, 0]
            found[cells.frames] = solved / (self._from_nodes[0] @ (cells.photometry @ solved) or 1)
        return found

    def _cover(self, target: int, backwards: bool) -> Cover:
        transforms = self._transforms[backwards]
        key = (int(transforms.channel[target]), backwards)
        if key not in self._covers:
            inner, outer = np.multiply(self._ring.span, abs(transforms.factor[target]))
            self._covers[key] = self._filtered.coverage.between(inner, outer, key[0])
        return self._covers[key]

    def _batch(self, batch: np.ndarray, backwards: bool) -> list[_Cells]:
        """The batch's columns. Those that it shares with the last one are not sampled again."""
        keys = [(k, backwards) for k in batch.tolist() if self._cover(k, backwards).usable[k]]
        self._recent = {key: self._recent.get(key) or self._target(*key) for key in keys}
        return [cells for cells in self._recent.values() if len(cells.frames) > 1]

    def allowed(self, target: int, backwards: bool) -> np.ndarray:
        """The frames that the method lets a target use."""
        settings, transforms = self._settings, self._transforms[backwards]
        allowed = self._cover(target, backwards).usable
        allowed = allowed & references.differential(transforms, target, settings.use)
        if settings.rejection is not None:
            least = settings.rejection * self._filtered.grid.lambda_over_d / self._ring.radius
            allowed &= references.far_enough(transforms, target, least)
        if settings.contamination is not None:
            allowed &= self._contamination(target, backwards) <= settings.contamination
        return allowed

    def _contamination(self, target: int, backwards: bool) -> np.ndarray:
        """What each frame shows of the target's planet, as a share of what the target does."""
        transforms = self._transforms[backwards]
        frames, targets = np.arange(len(transforms)), np.full(len(transforms), target)
        light = self._filtered.model.photometry(self._in_the_middle, transforms, targets, frames)
        return light.mean(axis=0) / light[:, target].mean()

    def _target(self, target: int, backwards: bool) -> _Cells:
        settings, allowed = self._settings, self.allowed(target, backwards)
        correlation = self._likeness[:, target] @ self._likeness
        clean = np.zeros(0, dtype=int)
        if settings.eigenimages:
            free = self._contamination(target, backwards) < references.CLEAN
            clean = _best(correlation, allowed & free, references.MAX_CLEAN)
            allowed &= ~free
        own = np.append(target, _best(correlation, allowed, settings.n_refs or 0))
        frames, filtered, transforms = (
            np.append(own, clean),
            self._filtered,
            self._transforms[backwards],
        )
        targets, turn = np.full(len(frames), target), transforms.factor[target]
        arrays = [
            filtered.sample(turn * self._places, frames, self._weights),
            filtered.sample(turn * self.points, frames),
            filtered.model.photometry(self._nodes.points, transforms, targets, frames)
            / filtered.model.peak,
        ]
        if not len(clean):
            return _Cells(target, frames, None, *arrays)
        modes = references.eigenimages(arrays[0][:, len(own) :], settings.eigenimages or 0)
        mixture = linalg.block_diag(np.eye(len(own)), modes)
        return _Cells(target, frames, mixture, *(each @ mixture for each in arrays))

    def _light(
        self, points: np.ndarray, parts: list[_Cells], backwards: bool, planet: Injection
    ) -> np.ndarray:
        place, transforms, found = self.points[planet.point], self._transforms[backwards], []
        for target, frames, mixture, *_ in parts:
            targets = np.full(len(frames), target)
            light = self._filtered.model.photometry(points, transforms, targets, frames, place)
            found.append(light if mixture is None else light @ mixture)
        return planet.contrast * np.hstack(found)

    def _solve(
        self,
        noise: np.ndarray,
        seen: np.ndarray,
        photometry: np.ndarray,
        wanted: np.ndarray,
        alphas: np.ndarray,
    ) -> np.ndarray:
        """The (column, sector × alpha) coefficients; zero for a sector that has no solution."""
        settings = self._settings
        found = np.zeros((noise.shape[1], self._ring.sectors, len(alphas)))
        for region in self._regions:
            use = wanted[region.sectors]
            if not use.any() or seen[region.rows].sum() < MIN_POINTS + region.blind.shape[2]:
                continue
            shares = self._node_shares.T[region.sectors[use]]
            p = shares @ photometry / shares.sum(axis=1, keepdims=True)
            floor = settings.throughput_floor
            inside = tuple(photometry[share > 0] for share in shares) if floor else ()
            blind = region.blind if use.all() else region.blind[use]
            problem = Problem(noise[region.rows], blind, p, settings.l1, floor, inside)
            found[:, region.sectors[use]] = self._solver(problem, alphas, settings)
        return np.where(np.isfinite(found), found, 0.0).reshape(len(found), -1)

    def _masked(
        self, kind: str, points: np.ndarray, parts: list[_Cells], backwards: bool
    ) -> np.ndarray:
        """Which points fall, for any of the targets, in that mask of its `Cover`."""
        masked = np.zeros(len(points), dtype=bool)
        for target, *_ in parts:
            cover, turn = self._cover(target, backwards), self._transforms[backwards].factor[target]
            low, high = (abs(turn) * each for each in self._read)
            if len(cover.radii) and np.any((cover.radii > low - 1.5) & (cover.radii < high + 1.5)):
                masked |= self._filtered.is_masked(getattr(cover, kind), turn * points)
        return masked


def _best(correlation: np.ndarray, allowed: np.ndarray, count: int) -> np.ndarray:
    """The most correlated of the frames that are allowed, in their own order."""
    best = references.most_like(correlation, allowed, count)
    return np.sort(best[best >= 0])


def _blend(values: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """From (point, sector × alpha) values to (point, alpha)."""
    return np.einsum("ps,psa->pa", shares, values.reshape(*shares.shape, -1))
