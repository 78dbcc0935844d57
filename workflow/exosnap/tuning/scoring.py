"""The noise that settings leave in a planet-free stand-in for the science image."""

import numpy as np

from exosnap.grid import Grid
from exosnap.grid.filtered import STEP, FilteredGrid
from exosnap.grid.lattice import hexagonal
from exosnap.optimize.batches import target_batches
from exosnap.optimize.regions import Ring, rings
from exosnap.optimize.ring import RingReducer
from exosnap.parallel import run_tasks
from exosnap.settings import Settings
from exosnap.statistics import STATISTICS, robust_rms

MAX_POINTS = 600  # scored in a ring
MAX_BATCHES = 120  # scored in a sequence


class Scorer:
    """Reduces rings backwards, or in validation regions. It never forms the science image."""

    def __init__(self, grid: Grid, geometry: str, score_on: str, workers: int) -> None:
        self.grid = grid
        self.rings = rings(grid, geometry)
        self._validate = score_on == "validation"
        self._transforms = grid.transforms if self._validate else grid.transforms.backwards()
        self._workers = workers
        self._filter: tuple[float, float] | None = None

    def separations(self, regions: list[Ring]) -> np.ndarray:
        """The rings' radii in lambda/D."""
        return np.array([ring.radius for ring in regions]) / self.grid.lambda_over_d

    def noise(self, settings: Settings, regions: list[Ring], alphas: np.ndarray) -> np.ndarray:
        """The (ring, alpha) noise of the stack, in contrast. `alphas` has a row for each ring."""
        batches = target_batches(self._filtered(settings), settings)
        batches = batches[:: int(np.ceil(len(batches) / MAX_BATCHES))]

        def score(k: int) -> np.ndarray:
            images = self.residuals(settings, regions[k], batches, alphas[k])
            noise = robust_rms(images, axis=1)[:, None]
            weights = np.divide(1, noise**2, out=np.zeros_like(noise), where=noise > 0)
            stacked = STATISTICS[settings.stack](images, weights)
            covered = np.isfinite(stacked).mean(axis=0)
            return np.where(covered >= 0.9 * covered.max(), robust_rms(stacked, axis=0), np.nan)

        return np.array(run_tasks(score, range(len(regions)), self._workers))

    def residuals(
        self, settings: Settings, ring: Ring, batches: list[np.ndarray], alphas: np.ndarray
    ) -> np.ndarray:
        """The (batch, point, alpha) contrasts at points spread over a ring."""
        area = np.pi * (ring.outer**2 - ring.inner**2)
        step = max(0.6 * STEP * self.grid.lambda_over_d, np.sqrt(area / MAX_POINTS / 0.866))
        points = hexagonal(step, ring.inner, ring.outer)
        filtered = self._filtered(settings)
        reducer = RingReducer(filtered, self._transforms, settings, ring, points, self._validate)
        return np.array([reducer.images(batch, alphas) for batch in batches])

    def _filtered(self, settings: Settings) -> FilteredGrid:
        wanted = (settings.high_pass, settings.low_pass)
        if wanted != self._filter:
            self._filter, self._cached = wanted, FilteredGrid(self.grid, *wanted)
        return self._cached
