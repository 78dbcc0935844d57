"""A look inside the paper's methods: their regions, single batches and coefficients."""

import numpy as np

from exosnap.core.geometry import offsets
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.engines.regions import selection
from exosnap.subtraction.engines.regions.engine import RegionEngine
from exosnap.subtraction.rings import Ring, rings


def ring_at(grid: Grid, geometry: str, radius: float) -> Ring:
    return min(rings(grid, geometry), key=lambda ring: abs(ring.radius - radius))


def region_maps(ring: Ring, half: int) -> np.ndarray:
    """The first sector's weight in the image, and that of its optimization region in the solve."""
    points = offsets((2 * half + 1,) * 2, (half, half)).ravel()
    subtraction = ring.share(points) * ring.sector_shares(points)[:, 0]
    noise, gaps = ring.noise_weights(points), ring.gaps(points)[:, 0]
    if ring.buffer is not None:
        noise *= (gaps >= ring.buffer) & (gaps <= ring.reach)
    return np.reshape([subtraction, noise], (2, 2 * half + 1, -1))


def batch_pictures(
    engine: RegionEngine, settings: Parameters, batches: list[np.ndarray], radius: float
) -> np.ndarray:
    """A North-up image of each batch of target frames, out to a radius in pixels."""
    plane = ImagePlane(1, engine.grid.inner_radius, min(radius, engine.grid.outer_radius))
    return engine.images(settings, batches, plane, (False,))[0]


def coefficients(
    engine: RegionEngine, settings: Parameters, target: int, place: complex
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's coefficient for one target, in a place's region; and whether it is allowed."""
    grid = engine.grid
    ring = ring_at(grid, settings.geometry, abs(place))
    region, alpha = (
        engine.region(settings, ring),
        settings.radial_at(ring.radius / grid.lambda_over_d),
    )
    reducer = engine.reducer(region, settings, False)
    found = reducer.coefficients(target, ring.radius * place / abs(place), alpha)
    allowed = selection.allowed(region, settings, np.array([target]), False)[0]
    return found, allowed | (np.arange(len(found)) == target)
