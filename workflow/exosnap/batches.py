"""From a grid to North-up images, one for each batch of target frames, by any method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exosnap.grid import Grid
from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.lattice import Canvas
from exosnap.grid.regions import Ring, rings
from exosnap.grid.sources import Source, inject
from exosnap.optimize.batching import target_batches
from exosnap.optimize.field import batch_images
from exosnap.parallel import Progress, run_tasks
from exosnap.polar.field import PolarField
from exosnap.polar.geometry import Polar
from exosnap.settings import Settings
from exosnap.spectral.field import SpectralField
from exosnap.spectral.modes import Modes

#: Where the coronagraph passes less than this, the image is NaN.
MIN_TRANSMISSION = 1e-3


@dataclass(frozen=True)
class Batches:
    """North-up contrasts, each from one batch of one member of the bag.

    An image covers the canvas. For a method that works on circles, it is one circle.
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
class Work:
    """Which part of a reduction to do, and with what."""

    part: tuple[int, int] = (0, 1)  # the k-th of n shares: of the batches, or of the circles
    workers: int = 1
    progress: Progress | None = None
    modes: tuple[Modes, ...] = ()  # for each member of the bag, if they are at hand
    added: tuple[Source, ...] = ()  # put into the frames first


def on_circles(grid: Grid, method: str) -> bool:
    """Whether the method treats all frames as one batch."""
    return method == "whole" or (method == "pca" and grid.is_adi)


def frames_in_use(grid: Grid, settings: Settings) -> Grid:
    """`whole` is given only the references that it is to use; the others choose their own."""
    if settings.method != "whole":
        return grid
    return grid.with_best_references(settings.n_refs if "rdi" in settings.use else 0)


def polar_field(
    grid: Grid, settings: Settings, work: Work, member: int = 0
) -> PolarField | SpectralField:
    grid, band = frames_in_use(grid, settings), (settings.high_pass, settings.low_pass)
    if grid.channels == 1:
        return PolarField(inject(grid, work.added), *band)
    stored = work.modes and not work.added
    modes = work.modes[member] if stored else Modes.of(grid, *band, work.workers, work.added)
    return SpectralField(grid, *band, modes)


def field_points(grid: Grid, canvas: Canvas) -> np.ndarray:
    """Which of the canvas's points get a value."""
    return canvas.within(canvas.points) & (grid.transmission_at(canvas.points) > MIN_TRANSMISSION)


def circles_to_canvas(grid: Grid, canvas: Canvas, first: int, table: np.ndarray) -> np.ndarray:
    """An image from consecutive circles, corrected for the coronagraph."""
    image, field = np.full(canvas.points.shape, np.nan), field_points(grid, canvas)
    points = canvas.points[field]
    image[field] = Polar(grid).to_points(first, table, points) / grid.transmission_at(points)
    return image


def optimize(
    grid: Grid, settings: Settings, senses: tuple[bool, ...] = (False, True), work: Work = Work()
) -> list[Batches]:
    """The batches for each of `senses`, in which true means backwards."""
    made: list[list[Batches]] = [[] for _ in senses]
    for number, member in enumerate(settings.members()):
        if on_circles(grid, settings.method):
            index, found = _on_circles(grid, member, senses, work, number)
        else:
            index, found = _on_grid(grid, member, senses, work)
        for done, images in zip(made, found, strict=True):
            done.append(Batches(np.full(len(index), number), index, images))
    return [Batches.join(parts) for parts in made]


def _on_grid(
    grid: Grid, settings: Settings, senses: tuple[bool, ...], work: Work
) -> tuple[np.ndarray, list[np.ndarray]]:
    canvas, share = Canvas.of(grid, settings.low_pass), slice(work.part[0], None, work.part[1])
    field = field_points(grid, canvas)
    points, filtered = (
        canvas.points[field],
        FilteredGrid(inject(grid, work.added), settings.high_pass, settings.low_pass),
    )
    batches = target_batches(filtered, settings)
    values = batch_images(
        filtered, settings, batches[share], points, senses, work.progress, work.workers
    )
    images = np.full((*values.shape[:2], *field.shape), np.nan, dtype=np.float32)
    images[:, :, field] = values / grid.transmission_at(points).astype(np.float32)
    return np.arange(len(batches))[share], list(images)


def _on_circles(
    grid: Grid, settings: Settings, senses: tuple[bool, ...], work: Work, member: int
) -> tuple[np.ndarray, list[np.ndarray]]:
    """A share is a run of neighbouring rings, so that it needs only their data."""
    polar, regions = Polar(grid), rings(grid, "ring")
    rows = {
        ring: polar.rows(ring)
        for ring in regions
        if int(work.part[1] * (ring.radius / grid.outer_radius) ** 1.5) == work.part[0]
    }
    index = np.concatenate([np.zeros(0, dtype=int), *rows.values()])
    if not len(index):
        return index, [polar.table([]) for _ in senses]
    field = polar_field(grid, settings, work, member)

    def task(ring: Ring) -> list[list[np.ndarray]]:
        return field.contrast(settings, ring, rows[ring], senses)

    found = run_tasks(task, list(rows), work.workers, work.progress, "rings")
    return index, [
        polar.table([row[:, 0] for ring in sense for row in ring])
        for sense in zip(*found, strict=True)
    ]
