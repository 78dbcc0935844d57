"""From a grid to North-up images, one for each batch of target frames, by any method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exosnap.core.parallel import Progress, run_tasks
from exosnap.forward_model.filtered import FilteredGrid
from exosnap.forward_model.sources import Source, inject
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.engines.annuli.engine import PolarField
from exosnap.subtraction.engines.annuli.geometry import Polar
from exosnap.subtraction.engines.annuli.spectral import SpectralField
from exosnap.subtraction.engines.annuli.spectral_modes import Modes
from exosnap.subtraction.engines.regions.batching import target_batches
from exosnap.subtraction.engines.regions.engine import batch_images
from exosnap.subtraction.rings import Ring, rings
from exosnap.subtraction.settings import Settings

#: Where the coronagraph passes less than this, the image is NaN.
MIN_TRANSMISSION = 1e-3


@dataclass(frozen=True)
class Batches:
    """North-up contrasts, each from one batch of one member of the bag.

    An image covers the image plane. For a method that works on annuli, it is one annulus.
    """

    member: np.ndarray
    index: np.ndarray
    images: np.ndarray

    @classmethod
    def join(cls, parts: list[Batches]) -> Batches:
        """All the parts' batches, in order."""
        member, index, images = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("member", "index", "images")
        )
        order = np.lexsort((index, member))
        return cls(member[order], index[order], images[order])


@dataclass(frozen=True)
class RunOptions:
    """Which part of a reduction to do, and with what."""

    part: tuple[int, int] = (0, 1)  # the k-th of n shares: of the batches, or of the annuli
    workers: int = 1
    progress: Progress | None = None
    modes: tuple[Modes, ...] = ()  # for each member of the bag, if they are at hand
    added: tuple[Source, ...] = ()  # put into the frames first


def on_annuli(grid: Grid, method: str) -> bool:
    """Whether the method treats all frames as one batch."""
    return method == "whole" or (method == "pca" and grid.is_adi)


def frames_in_use(grid: Grid, settings: Settings) -> Grid:
    """`whole` is given only the references that it is to use; the others choose their own."""
    if settings.method != "whole":
        return grid
    return grid.with_best_references(settings.n_refs if "rdi" in settings.use else 0)


def polar_field(
    grid: Grid, settings: Settings, options: RunOptions, member: int = 0
) -> PolarField | SpectralField:
    grid, band = frames_in_use(grid, settings), (settings.high_pass, settings.low_pass)
    if grid.channels == 1:
        return PolarField(inject(grid, options.added), *band)
    stored = options.modes and not options.added
    modes = (
        options.modes[member] if stored else Modes.of(grid, *band, options.workers, options.added)
    )
    return SpectralField(grid, *band, modes)


def field_points(grid: Grid, image_plane: ImagePlane) -> np.ndarray:
    """Which of the image plane's points get a value."""
    return image_plane.within(image_plane.points) & (
        grid.transmission_at(image_plane.points) > MIN_TRANSMISSION
    )


def annuli_to_image(
    grid: Grid, image_plane: ImagePlane, first: int, table: np.ndarray
) -> np.ndarray:
    """An image from consecutive annuli, corrected for the coronagraph."""
    image, field = np.full(image_plane.points.shape, np.nan), field_points(grid, image_plane)
    points = image_plane.points[field]
    image[field] = Polar(grid).to_points(first, table, points) / grid.transmission_at(points)
    return image


def optimize(
    grid: Grid,
    settings: Settings,
    directions: tuple[bool, ...] = (False, True),
    options: RunOptions = RunOptions(),
) -> list[Batches]:
    """The batches for each of `directions`, in which true means backwards."""
    made: list[list[Batches]] = [[] for _ in directions]
    for number, member in enumerate(settings.members()):
        if on_annuli(grid, settings.method):
            index, found = _on_annuli(grid, member, directions, options, number)
        else:
            index, found = _on_grid(grid, member, directions, options)
        for done, images in zip(made, found, strict=True):
            done.append(Batches(np.full(len(index), number), index, images))
    return [Batches.join(parts) for parts in made]


def _on_grid(
    grid: Grid, settings: Settings, directions: tuple[bool, ...], options: RunOptions
) -> tuple[np.ndarray, list[np.ndarray]]:
    image_plane, share = (
        ImagePlane.of(grid, settings.low_pass),
        slice(options.part[0], None, options.part[1]),
    )
    field = field_points(grid, image_plane)
    points, filtered = (
        image_plane.points[field],
        FilteredGrid(inject(grid, options.added), settings.high_pass, settings.low_pass),
    )
    batches = target_batches(filtered, settings)
    values = batch_images(
        filtered, settings, batches[share], points, directions, options.progress, options.workers
    )
    images = np.full((*values.shape[:2], *field.shape), np.nan, dtype=np.float32)
    images[:, :, field] = values / grid.transmission_at(points).astype(np.float32)
    return np.arange(len(batches))[share], list(images)


def _on_annuli(
    grid: Grid, settings: Settings, directions: tuple[bool, ...], options: RunOptions, member: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """A share is a run of neighbouring rings, so that it needs only their data."""
    polar, regions = Polar(grid), rings(grid, "ring")
    rows = {
        ring: polar.rows(ring)
        for ring in regions
        if int(options.part[1] * (ring.radius / grid.outer_radius) ** 1.5) == options.part[0]
    }
    index = np.concatenate([np.zeros(0, dtype=int), *rows.values()])
    if not len(index):
        return index, [polar.table([]) for _ in directions]
    field = polar_field(grid, settings, options, member)

    def task(ring: Ring) -> list[list[np.ndarray]]:
        return field.contrast(settings, ring, rows[ring], directions)

    found = run_tasks(task, list(rows), options.workers, options.progress, "rings")
    return index, [
        polar.table([row[:, 0] for ring in direction for row in ring])
        for direction in zip(*found, strict=True)
    ]
