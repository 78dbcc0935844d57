"""A look inside the paper's methods: their regions, single batches and coefficients."""

import numpy as np

from exosnap.core.geometry import offsets
from exosnap.forward_model.filtered import FilteredGrid
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.batches import field_points
from exosnap.subtraction.engines.regions.engine import batch_images
from exosnap.subtraction.engines.regions.reducer import RingReducer
from exosnap.subtraction.rings import Ring, rings
from exosnap.subtraction.settings import Settings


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
    grid: Grid, settings: Settings, batches: list[np.ndarray], radius: float
) -> np.ndarray:
    """A North-up image of each batch of target frames, out to a radius in pixels."""
    image_plane = ImagePlane(1, grid.inner_radius, min(radius, grid.outer_radius))
    field = field_points(grid, image_plane)
    filtered, points = (
        FilteredGrid(grid, settings.high_pass, settings.low_pass),
        image_plane.points[field],
    )
    images = np.full((len(batches), *field.shape), np.nan)
    values = batch_images(filtered, settings, batches, points, (False,), None, 1)[0]
    images[:, field] = values / grid.transmission_at(points)
    return images


def coefficients(
    grid: Grid, settings: Settings, target: int, place: complex
) -> tuple[np.ndarray, np.ndarray]:
    """Each frame's coefficient for one target, in a place's region; and whether it is allowed."""
    ring = ring_at(grid, settings.geometry, abs(place))
    filtered = FilteredGrid(grid, settings.high_pass, settings.low_pass)
    reducer = RingReducer(filtered, settings, ring, np.array([ring.radius * place / abs(place)]))
    found = reducer.coefficients(target, settings.radial_at(ring.radius / grid.lambda_over_d))
    return found, reducer.allowed(target, False) | (np.arange(len(found)) == target)
