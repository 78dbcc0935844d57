"""The noise that settings leave in a planet-free stand-in for the science image."""

from abc import ABC, abstractmethod
from functools import cached_property, lru_cache, partial

import numpy as np

from exosnap.core.parallel import run_tasks
from exosnap.core.statistics import STATISTICS, robust_rms, weighted_mean
from exosnap.forward_model.filtered import STEP, FilteredGrid
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import hexagonal
from exosnap.subtraction.batches import RunOptions, polar_field
from exosnap.subtraction.engines.annuli.engine import PolarField
from exosnap.subtraction.engines.annuli.spectral import SpectralField
from exosnap.subtraction.engines.regions.batching import target_batches
from exosnap.subtraction.engines.regions.reducer import Injection, RingReducer
from exosnap.subtraction.rings import Ring, rings
from exosnap.subtraction.settings import Settings

PROBES = 6  # rings on which the settings that hold for the whole field are compared
MAX_POINTS = 600  # scored in a ring
MAX_BATCHES = 120  # scored in a sequence

# Within CROWDED lambda/D, a ring has so few samples that a planet can steer its own coefficients,
# which the forward model cannot know. There, trial planets measure the throughput.
CROWDED = 4.5
INJECTIONS = 6
ENOUGH = 0.92


class Scorer(ABC):
    """Reduces rings backwards, or in validation regions. It never forms the science image."""

    def __init__(self, grid: Grid, geometry: str, workers: int) -> None:
        self.grid = grid
        self.rings = rings(grid, geometry)
        self._workers = workers

    @cached_property
    def probes(self) -> list[Ring]:
        """A few of the rings, closer together near the star, where the planets are."""
        places = np.linspace(0, 1, PROBES) ** 1.3 * max(0, len(self.rings) - 1.6)
        return [self.rings[k] for k in np.unique(np.rint(places).astype(int))]

    def separations(self, regions: list[Ring]) -> np.ndarray:
        """The rings' radii in lambda/D."""
        return np.array([ring.radius for ring in regions]) / self.grid.lambda_over_d

    @abstractmethod
    def noise(self, settings: Settings, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        """The noise in contrast, for a (ring, value) table of the setting that varies in radius."""


class GridScorer(Scorer):
    """For the methods that have batches."""

    def __init__(self, grid: Grid, geometry: str, workers: int, validate: bool) -> None:
        super().__init__(grid, geometry, workers)
        self.backwards = not validate
        self._filtered = lru_cache(1)(partial(FilteredGrid, grid))

    def noise(self, settings: Settings, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        batches = target_batches(self._filtered(settings.high_pass, settings.low_pass), settings)
        if len(batches) > MAX_BATCHES:
            batches = [
                batches[k] for k in np.linspace(0, len(batches) - 1, MAX_BATCHES // 2).astype(int)
            ]

        def score(k: int) -> np.ndarray:
            return self._ring_noise(settings, regions[k], batches, values[k])

        return np.array(run_tasks(score, range(len(regions)), self._workers))

    def reducer(self, settings: Settings, ring: Ring) -> RingReducer:
        """A reducer for points spread over a ring."""
        area = np.pi * (ring.outer**2 - ring.inner**2)
        step = max(0.6 * STEP * self.grid.lambda_over_d, np.sqrt(area / MAX_POINTS / 0.866))
        points = hexagonal(step, ring.inner, ring.outer)
        filtered = self._filtered(settings.high_pass, settings.low_pass)
        return RingReducer(filtered, settings, ring, points, validate=not self.backwards)

    def _ring_noise(
        self, settings: Settings, ring: Ring, batches: list[np.ndarray], alphas: np.ndarray
    ) -> np.ndarray:
        reducer = self.reducer(settings, ring)
        reduce = partial(reducer.images, alphas=alphas, backwards=self.backwards)
        images = np.array([reduce(batch) for batch in batches])
        scatter = robust_rms(images, axis=1)
        weights = np.divide(1, scatter**2, out=np.zeros_like(scatter), where=scatter > 0)
        noise = _noise(STATISTICS[settings.stack](images, weights[:, None]))
        if ring.radius > CROWDED * self.grid.lambda_over_d or not (noise > 0).any():
            return noise
        contrast, points = 5 * noise[noise > 0].min(), _spread_out(reducer.points, ring.radius)
        planets = [Injection(point, contrast) for point in points]
        found = np.array([[reduce(batch, planet=each)[0] for each in planets] for batch in batches])
        change = weighted_mean(found - images[:, points], weights[:, None])
        return noise * _handicap(weighted_mean(change, np.ones(1)) / contrast)


def _spread_out(points: np.ndarray, radius: float) -> list[int]:
    places = radius * np.exp(2j * np.pi * (np.arange(INJECTIONS) + 0.5) / INJECTIONS)
    return np.abs(points - places[:, None]).argmin(axis=1).tolist()


def _handicap(throughput: np.ndarray) -> np.ndarray:
    """The factor on the noise for lost flux: its inverse, and steeply more once it is too much."""
    kept = np.clip(np.nan_to_num(throughput, nan=1.0), 0.05, 1.0)
    return np.exp(8 * np.maximum(0, ENOUGH - kept)) / kept


class AnnulusScorer(Scorer):
    """For the methods that work on annuli."""

    def __init__(self, grid: Grid, workers: int) -> None:
        super().__init__(grid, "ring", workers)
        self._fields: dict[tuple[object, ...], PolarField | SpectralField] = {}

    def noise(self, settings: Settings, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        key = (
            settings.high_pass,
            settings.low_pass,
            settings.method == "whole" and settings.n_refs,
        )
        if key not in self._fields:
            self._fields.clear()  # before the next is made, since one may fill the memory
            self._fields[key] = polar_field(self.grid, settings, RunOptions(workers=self._workers))
        field = self._fields[key]

        def score(k: int) -> np.ndarray:
            rows = field.polar.rows(regions[k])
            rows = rows[:: 1 + len(rows) // 5]
            annuli = field.contrast(settings, regions[k], rows, (True,), values[k])[0]
            noise = np.array([_noise(each) for each in annuli]).reshape(-1, len(values[k]))
            noise = noise[(noise > 0).any(axis=1)]
            logs = weighted_mean(np.log(np.where(noise > 0, noise, np.nan)), np.ones(1))
            return np.where((noise > 0).all(axis=0), np.exp(logs), np.nan)

        return np.array(run_tasks(score, range(len(regions)), self._workers))


def _noise(images: np.ndarray) -> np.ndarray:
    """The noise of each column, or NaN for one that has lost points that others have."""
    covered = np.isfinite(images).mean(axis=0)
    return np.where(covered >= 0.9 * covered.max(), robust_rms(images, axis=0), np.nan)
