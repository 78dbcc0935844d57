"""Running the paper's methods over the whole field, one ring at a time."""

from functools import partial

import numpy as np

from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.regions import Ring, rings
from exosnap.optimize.ring import RingReducer
from exosnap.parallel import Progress, run_tasks
from exosnap.settings import Settings


def batch_images(
    filtered: FilteredGrid,
    settings: Settings,
    batches: list[np.ndarray],
    points: np.ndarray,
    backwards: bool,
    progress: Progress | None,
    workers: int,
) -> np.ndarray:
    """The (batch, point) contrasts at North-up points, blended where rings overlap."""
    total = np.zeros((len(batches), len(points)), dtype=np.float32)
    weight = np.zeros_like(total)
    task = partial(_ring, filtered, settings, batches, points, backwards)
    regions = rings(filtered.grid, settings.geometry)
    label = "rings, backwards" if backwards else "rings"
    for at, share, values in run_tasks(task, regions, workers, progress, label):
        total[:, at] += share * np.nan_to_num(values)
        weight[:, at] += share * np.isfinite(values)
    return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)


def _ring(
    filtered: FilteredGrid,
    settings: Settings,
    batches: list[np.ndarray],
    points: np.ndarray,
    backwards: bool,
    ring: Ring,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    grid, share = filtered.grid, ring.share(points)
    at = np.flatnonzero(share > 1e-6)
    values = np.empty((len(batches), len(at)), dtype=np.float32)
    if values.size:
        transforms = grid.transforms.backwards() if backwards else grid.transforms
        reducer = RingReducer(filtered, transforms, settings, ring, points[at])
        alpha = np.array([settings.radial_at(ring.radius / grid.lambda_over_d)])
        for row, batch in zip(values, batches, strict=True):
            row[:] = reducer.images(batch, alpha)[:, 0]
    return at, share[at], values
