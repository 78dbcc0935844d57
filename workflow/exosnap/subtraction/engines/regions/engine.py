"""Reducing the field one ring at a time, for each batch of target frames."""

from functools import lru_cache, partial

import numpy as np

from exosnap.core.parallel import run_tasks
from exosnap.core.statistics import robust_rms, weighted_mean
from exosnap.forward_model.filtered import STEP, FilteredGrid
from exosnap.forward_model.sources import inject, negatives
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane, hexagonal
from exosnap.subtraction.engines.base import (
    CROWDED,
    Batches,
    Engine,
    RunOptions,
    column_noise,
    field_points,
)
from exosnap.subtraction.engines.narrowing import narrowed
from exosnap.subtraction.engines.regions import crowding
from exosnap.subtraction.engines.regions.background import MATCHED_FILTER, in_background, statistic
from exosnap.subtraction.engines.regions.batching import target_batches
from exosnap.subtraction.engines.regions.reducer import Injection, RingReducer, Solve
from exosnap.subtraction.engines.regions.stack import Stack
from exosnap.subtraction.rings import Ring, rings

MAX_POINTS = 600  # scored in a ring
MAX_BATCHES = 120  # scored in a sequence
INJECTIONS = 6  # that measure the throughput of a crowded ring, which the forward model cannot know
ENOUGH = 0.92  # of that throughput
_INNER_FIELD = 14.0  # lambda/D; it holds all that a crowded ring reads, and what orders the batches


class RegionEngine(Engine):
    def __init__(self, grid: Grid, options: RunOptions, solve: Solve) -> None:
        super().__init__(grid, options)
        self._solve = solve
        self._filter = lru_cache(2)(lambda *band: FilteredGrid(inject(grid, options.added), *band))

    def filtered(self, settings: Parameters, ring: Ring | None = None) -> FilteredGrid:
        """The frames as a ring sees them; or else as the middle of the field does."""
        if ring and in_background(settings, ring.radius / self.grid.lambda_over_d):
            return self._filter(*MATCHED_FILTER)
        return self._filter(settings.high_pass, settings.low_pass)

    def reducer(self, settings: Parameters, ring: Ring, points: np.ndarray | None) -> RingReducer:
        """For some North-up points of a ring; or else for enough to score its noise."""
        if points is None:
            area = np.pi * (ring.outer**2 - ring.inner**2)
            step = max(0.6 * STEP * self.grid.lambda_over_d, np.sqrt(area / MAX_POINTS / 0.866))
            points = hexagonal(step, ring.inner, ring.outer)
        filtered, validate = self.filtered(settings, ring), self.options.validate
        return RingReducer(filtered, settings, ring, points, self._solve, validate)

    def batches(
        self, settings: Parameters, directions: tuple[bool, ...], member: int
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        share = slice(self.options.part[0], None, self.options.part[1])
        batches = target_batches(self.filtered(settings), settings)
        plane = ImagePlane.of(self.grid, settings.low_pass)
        images = self.images(settings, batches[share], plane, directions)
        return [(np.arange(len(batches))[share], each) for each in images]

    def images(
        self,
        settings: Parameters,
        batches: list[np.ndarray],
        plane: ImagePlane,
        directions: tuple[bool, ...],
    ) -> np.ndarray:
        """The (direction, batch, y, x) contrasts, blended where rings overlap."""
        grid, field = self.grid, field_points(self.grid, plane)
        points, regions = plane.points[field], rings(grid, settings.geometry)
        for ring in regions:
            self.filtered(settings, ring)  # once, before the threads need it

        def reduce(ring: Ring) -> tuple[np.ndarray, np.ndarray]:
            at = np.flatnonzero(ring.share(points) > 1e-6)
            values = np.empty((len(directions), len(batches), len(at)), dtype=np.float32)
            if values.size:
                reducer = self.reducer(settings, ring, points[at])
                alpha = np.array([settings.radial_at(ring.radius / grid.lambda_over_d)])
                for way, k in np.ndindex(values.shape[:2]):
                    values[way, k] = reducer.images(batches[k], alpha, directions[way])[:, 0]
            return at, values

        total = np.zeros((len(directions), len(batches), len(points)), dtype=np.float32)
        weight = np.zeros_like(total)
        found = run_tasks(reduce, regions, self.options.workers, self.options.progress, "rings")
        for ring, (at, values) in zip(regions, found, strict=True):
            share, known = ring.share(points[at]).astype(np.float32), np.isfinite(values)
            total[..., at] += share * np.where(known, values, 0)
            weight[..., at] += share * known
        total[weight == 0] = np.nan
        np.divide(total, weight, out=total, where=weight > 0)
        del found, weight
        images = np.full((*total.shape[:2], *field.shape), np.nan, dtype=np.float32)
        images[:, :, field] = total / grid.transmission_at(points).astype(np.float32)
        return images

    def combine(
        self, settings: Parameters, sets: list[Batches], backwards: Batches | None
    ) -> list[np.ndarray]:
        """With `backwards`, the images are corrected for what planets lose in crowded rings."""
        points = ImagePlane.of(self.grid, settings.low_pass).points
        stack = Stack(settings, np.abs(points) / self.grid.lambda_over_d, backwards or sets[0])
        images = [stack.of(each) for each in sets]
        if backwards is None:
            return images
        throughput = self._throughput(settings, stack, stack.of(backwards, _INNER_FIELD / 2))
        return [each / throughput for each in images]

    def _throughput(self, settings: Parameters, stack: Stack, empty: np.ndarray) -> np.ndarray:
        """Its map. The backwards image, `empty`, tells how bright to inject."""
        grid, regions = self.grid, rings(self.grid, settings.geometry)
        points = ImagePlane.of(grid, settings.low_pass).points
        crowded = [ring for ring in regions if ring.radius <= CROWDED * grid.lambda_over_d]
        if not crowded:
            return np.ones(points.shape)
        inner, measured = self._inner_field(settings), np.ones(len(regions))
        batches = target_batches(inner.filtered(settings), settings)
        for k, ring in enumerate(crowded):
            separation = ring.radius / grid.lambda_over_d
            inside = np.isfinite(empty) & (ring.share(points) > 0.5)
            measured[k] = crowding.ring_throughput(
                partial(inner.reducer, settings, ring),
                points[inside],
                empty[inside] * grid.transmission_at(points[inside]),
                batches,
                stack.weights(np.array([separation]))[:, 0],
                settings.radial_at(separation),
            )
        middles = np.array([ring.radius for ring in regions])
        return crowding.smoothed(middles, measured, np.abs(points))

    def _inner_field(self, settings: Parameters) -> "RegionEngine":
        """An engine for the middle of the field, without the companions.

        Frames that cannot be reversed may be held-out references, which never had them.
        """
        grid, outer = self.grid, _INNER_FIELD * self.grid.lambda_over_d
        added = negatives(grid, settings.companions) if grid.reversible else ()
        part = narrowed(grid, grid.inner_radius, outer) if outer < grid.outer_radius else grid
        return RegionEngine(part, RunOptions(added=added), self._solve)

    def noise(self, settings: Parameters, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        batches = target_batches(self.filtered(settings), settings)
        if len(batches) > MAX_BATCHES:
            chosen = np.linspace(0, len(batches) - 1, MAX_BATCHES // 2).astype(int)
            batches = [batches[k] for k in chosen]

        def score(k: int) -> np.ndarray:
            return self._ring_noise(settings, regions[k], batches, values[k])

        return np.array(run_tasks(score, range(len(regions)), self.options.workers))

    def _ring_noise(
        self, settings: Parameters, ring: Ring, batches: list[np.ndarray], alphas: np.ndarray
    ) -> np.ndarray:
        reducer = self.reducer(settings, ring, None)
        reduce = partial(reducer.images, alphas=alphas, backwards=not self.options.validate)
        images = np.array([reduce(batch) for batch in batches])
        scatter = robust_rms(images, axis=1)
        weights = np.divide(1, scatter**2, out=np.zeros_like(scatter), where=scatter > 0)
        far = bool(in_background(settings, ring.radius / self.grid.lambda_over_d))
        noise = column_noise(statistic(settings, far)(images, weights[:, None]))
        if ring.radius > CROWDED * self.grid.lambda_over_d or not (noise > 0).any():
            return noise
        places = ring.radius * np.exp(2j * np.pi * (np.arange(INJECTIONS) + 0.5) / INJECTIONS)
        points = np.abs(reducer.points - places[:, None]).argmin(axis=1).tolist()
        contrast = 5 * noise[noise > 0].min()
        planets = [Injection(point, contrast) for point in points]
        found = np.array([[reduce(batch, planet=each)[0] for each in planets] for batch in batches])
        change = weighted_mean(found - images[:, points], weights[:, None])
        return noise * _handicap(weighted_mean(change, np.ones(1)) / contrast)


def _handicap(throughput: np.ndarray) -> np.ndarray:
    """The factor on the noise for lost flux: its inverse, and steeply more once it is too much."""
    kept = np.clip(np.nan_to_num(throughput, nan=1.0), 0.05, 1.0)
    return np.exp(8 * np.maximum(0, ENOUGH - kept)) / kept
