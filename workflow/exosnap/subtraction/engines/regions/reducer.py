"""The paper's algorithm on one ring."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from exosnap.model.parameters import Parameters
from exosnap.subtraction import references
from exosnap.subtraction.engines.regions import selection
from exosnap.subtraction.engines.regions.geometry import FilteredRing, Points
from exosnap.subtraction.engines.regions.kernels import combine_columns, sample_columns
from exosnap.subtraction.solvers import Problem

#: Where less of a planet than this survives, the image is NaN.
MIN_THROUGHPUT = 0.03
#: An optimization region needs at least this many points.
MIN_POINTS = 8
_VALUES = 2**19  # in the matrices of the batches that are solved together
_STEP = 8  # batches are solved together if their columns round up to the same multiple of this

#: Gives the (region, value, column) coefficients, for some values of the radial setting.
Solve = Callable[[Problem, np.ndarray, Parameters], np.ndarray]


class Planets(NamedTuple):
    """A trial planet for each batch."""

    point: np.ndarray  # the index of its place, among the points that are reduced
    contrast: float


class RingReducer:
    """Reduces (batch, target) tables of frames on one ring, forward or backwards.

    A batch's columns are those of the paper's grid: each target, and then references turned like
    it. Its result does not depend on which other batches are reduced with it.
    """

    def __init__(
        self, region: FilteredRing, settings: Parameters, solve: Solve, backwards: bool
    ) -> None:
        self._region, self._settings, self._solver = region, settings, solve
        self._backwards, self._transforms = backwards, region.transforms[backwards]
        self._model, self._holes = region.filtered.model, region.holes(backwards)
        self._own_columns = 1 + min(settings.n_refs or 0, len(self._transforms))

    def images(
        self,
        batches: np.ndarray,
        places: np.ndarray,
        alphas: np.ndarray,
        planets: Planets | None = None,
    ) -> np.ndarray:
        """The (batch, alpha, place) contrasts, before the coronagraph is allowed for.

        With planets, each batch is reduced as if its own were in the data. Its values then hold
        only at that planet's place.
        """
        points = self._region.points(places)
        found = np.empty((len(batches), len(alphas), len(places)), dtype=np.float32)
        order = np.arange(len(batches))
        if planets:  # so that those which are solved together need few sectors
            order = np.argsort(np.angle(places[planets.point]), kind="stable")
        for group, frames in self._groups(batches[order]):
            at = order[group]
            own = planets and Planets(planets.point[at], planets.contrast)
            found[at] = self._reduce(frames, points, alphas, own).transpose(1, 2, 0)
        return found

    def coefficients(self, target: int, place: complex, alpha: float) -> np.ndarray:
        """Each frame's, for one target in the sector of a place."""
        ((_, frames),) = self._groups(np.array([[target]]))
        points = self._region.points(np.array([place]))
        wanted = points.shares == points.shares.max()
        solved, at_nodes = self._solve(frames, wanted, np.array([alpha]), None)
        found, sector = np.zeros(len(self._transforms) + 1), wanted.argmax()
        throughput = (points.from_nodes @ at_nodes).item() / points.shares.max()
        found[frames.ravel()] = solved[0, sector, 0] / (throughput or 1)
        return found[:-1]

    def _groups(self, batches: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """A few batches at a time, with their `selection.chosen` frames."""
        frames = selection.chosen(self._region, self._settings, batches, self._backwards)
        used = ((frames >= 0).any(axis=1) * np.arange(frames.shape[2])).max(axis=1) + 1
        least = self._own_columns + 1 if self._settings.eigenimages else 2
        widths = np.minimum(-(-np.maximum(used, least) // _STEP) * _STEP, frames.shape[2])
        for width in np.unique(widths).tolist():
            alike, columns = np.flatnonzero(widths == width), batches.shape[1] * width
            size = columns * (len(self._region.places) + 6 * columns)
            for at in np.array_split(alike, min(len(alike), 1 + len(alike) * size // _VALUES)):
                yield at, np.ascontiguousarray(frames[at, :, :width])

    def _reduce(
        self, frames: np.ndarray, points: Points, alphas: np.ndarray, planets: Planets | None
    ) -> np.ndarray:
        """As `images`, but as (place, batch, alpha)."""
        wanted = points.shares[planets.point] > 0 if planets else points.shares.max(axis=0) > 0
        light = self._light(frames, points, planets) if planets else None
        solved, at_nodes = self._solve(
            frames, wanted, alphas, None if light is None else light[:, 1:]
        )
        each = solved.reshape(*solved.shape[:3], *frames.shape[1:])
        flux = combine_columns(*self._turned(frames), points.places, points.shares, each)
        if planets and light is not None:
            own = np.einsum("bs,bsak,bk->ba", points.shares[planets.point], solved, light[:, 0])
            flux[planets.point, np.arange(len(frames))] += own
        throughput = (points.from_nodes @ at_nodes).reshape(flux.shape)
        throughput[self._holes.masked("holes", points.places, frames[..., 0]).T] = np.nan
        throughput[throughput <= MIN_THROUGHPUT] = np.nan
        return np.asarray(flux / self._model.peak / throughput)

    def _solve(
        self, frames: np.ndarray, wanted: np.ndarray, alphas: np.ndarray, light: np.ndarray | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """The (batch, sector, alpha, column) coefficients, and their throughput at the nodes.

        The latter is (node × sector, batch × alpha). Both are zero where there is no solution.
        `light` is added to the (batch, place, column) values of the optimization regions.
        """
        region, settings, count = self._region, self._settings, len(frames)
        seen = ~self._holes.masked("permanent", region.places, frames[..., 0])
        noise = sample_columns(*self._turned(frames), region.places, region.weights)
        noise = noise.reshape(*seen.shape, -1)
        mixture = self._eigenimages(frames, noise)
        if light is not None:
            noise += light
        noise[~seen] = 0
        photometry = self._photometry(region.nodes.points, frames) / self._model.peak
        if mixture is not None:
            noise, photometry = noise @ mixture, photometry @ mixture

        regions, shares = region.regions, region.node_shares
        enough = seen.astype(float) @ regions.rows.T >= MIN_POINTS + regions.blind.shape[1]
        wanted = wanted & enough & (frames[..., 0].max(axis=1, keepdims=True) >= 0)
        p, floor = (
            shares / shares.sum(axis=1, keepdims=True) @ photometry,
            settings.throughput_floor,
        )
        inside = tuple(photometry[:, share > 0] for share in shares) if floor else ()
        solved = np.zeros((*wanted.shape, len(alphas), noise.shape[2]))
        if wanted.any():
            problem = Problem(noise, regions, p, wanted, settings.l1, floor, inside)
            found = self._solver(problem, alphas, settings)
            solved[wanted] = np.where(np.isfinite(found), found, 0.0)
        at_nodes = photometry @ solved.reshape(count, -1, noise.shape[2]).swapaxes(1, 2)
        at_nodes = at_nodes.reshape(count, -1, len(alphas)).swapaxes(0, 1)
        if mixture is not None:
            solved = solved @ mixture.swapaxes(1, 2)[:, None]
        return solved, at_nodes.reshape(len(at_nodes), -1)

    def _eigenimages(self, frames: np.ndarray, noise: np.ndarray) -> np.ndarray | None:
        """The (batch, frame, column) mixtures, where the columns are not the frames themselves."""
        if not self._settings.eigenimages:
            return None
        own = self._own_columns
        modes = references.eigenimages(noise[..., own:], self._settings.eigenimages)
        mixture = np.zeros((len(frames), frames.shape[2], own + modes.shape[2]))
        mixture[:, :own, :own], mixture[:, own:, own:] = np.eye(own), modes
        return mixture

    def _turned(self, frames: np.ndarray) -> tuple[np.ndarray, complex, np.ndarray, np.ndarray]:
        """The kernels' first arguments."""
        spline = self._region.filtered._spline
        turns = spline.zoom * self._transforms.factor[frames[..., 0]]
        return spline.coefficients, spline.origin, turns, frames

    def _photometry(
        self, places: np.ndarray, frames: np.ndarray, planet: complex | None = None
    ) -> np.ndarray:
        """`ForwardModel.photometry`, as (batch, place, column)."""
        real = frames >= 0
        targets = frames[..., 0].ravel().repeat(real.sum(axis=2).ravel())
        light = np.zeros((*frames.shape, len(places)))
        light[real] = self._model.photometry(
            places, self._transforms, targets, frames[real], planet
        ).T
        return light.reshape(len(frames), -1, len(places)).swapaxes(1, 2)

    def _light(self, frames: np.ndarray, points: Points, planets: Planets) -> np.ndarray:
        """The planets' (batch, place, column) light: at their places, and weighted in regions."""
        places = self._region.places
        light = np.empty((len(frames), 1 + len(places), frames[0].size))
        for point in np.unique(planets.point).tolist():
            own, planet = planets.point == point, points.places[point]
            light[own] = self._photometry(np.append(planet, places), frames[own], planet)
        light *= planets.contrast * np.append(1, self._region.weights)[:, None]
        return light
