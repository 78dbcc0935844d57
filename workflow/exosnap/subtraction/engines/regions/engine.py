"""Running the paper's methods over the whole field, one ring at a time."""

import numpy as np

from exosnap.core.parallel import Progress, run_tasks
from exosnap.forward_model.filtered import FilteredGrid
from exosnap.subtraction.engines.regions.reducer import RingReducer
from exosnap.subtraction.rings import Ring, rings
from exosnap.subtraction.settings import Settings


def batch_images(
    filtered: FilteredGrid,
    settings: Settings,
    batches: list[np.ndarray],
    points: np.ndarray,
    directions: tuple[bool, ...],
    progress: Progress | None,
    workers: int,
) -> np.ndarray:
    """The (direction, batch, point) contrasts at North-up points, blended where rings overlap."""

    def reduce(ring: Ring) -> tuple[np.ndarray, np.ndarray]:
        at = np.flatnonzero(ring.share(points) > 1e-6)
        values = np.empty((len(directions), len(batches), len(at)), dtype=np.float32)
        if values.size:
            reducer = RingReducer(filtered, settings, ring, points[at])
            alpha = np.array([settings.radial_at(ring.radius / filtered.grid.lambda_over_d)])
            for direction, k in np.ndindex(values.shape[:2]):
                values[direction, k] = reducer.images(batches[k], alpha, directions[direction])[
                    :, 0
                ]
        return at, values

    total = np.zeros((len(directions), len(batches), len(points)), dtype=np.float32)
    weight = np.zeros_like(total)
    regions = rings(filtered.grid, settings.geometry)
    found = run_tasks(reduce, regions, workers, progress, "rings")
    for ring, (at, values) in zip(regions, found, strict=True):
        share, known = ring.share(points[at]).astype(np.float32), np.isfinite(values)
        total[..., at] += share * np.where(known, values, 0)
        weight[..., at] += share * known
    total[weight == 0] = np.nan
    return np.divide(total, weight, out=total, where=weight > 0)
