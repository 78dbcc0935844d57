"""Running the paper's methods over the whole field, one ring at a time."""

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
    senses: tuple[bool, ...],
    progress: Progress | None,
    workers: int,
) -> np.ndarray:
    """The (sense, batch, point) contrasts at North-up points, blended where rings overlap."""

    def reduce(ring: Ring) -> tuple[np.ndarray, np.ndarray]:
        at = np.flatnonzero(ring.share(points) > 1e-6)
        values = np.empty((len(senses), len(batches), len(at)), dtype=np.float32)
        if values.size:
            reducer = RingReducer(filtered, settings, ring, points[at])
            alpha = np.array([settings.radial_at(ring.radius / filtered.grid.lambda_over_d)])
            for sense, k in np.ndindex(values.shape[:2]):
                values[sense, k] = reducer.images(batches[k], alpha, senses[sense])[:, 0]
        return at, values

    total = np.zeros((len(senses), len(batches), len(points)), dtype=np.float32)
    weight = np.zeros_like(total)
    regions = rings(filtered.grid, settings.geometry)
    found = run_tasks(reduce, regions, workers, progress, "rings")
    for ring, (at, values) in zip(regions, found, strict=True):
        share, known = ring.share(points[at]).astype(np.float32), np.isfinite(values)
        total[..., at] += share * np.where(known, values, 0)
        weight[..., at] += share * known
    total[weight == 0] = np.nan
    return np.divide(total, weight, out=total, where=weight > 0)
