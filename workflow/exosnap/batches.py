"""From a grid to North-up images, one for each batch of target frames, by any method."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exosnap.grid import Grid
from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.lattice import Canvas
from exosnap.grid.regions import Ring, rings
from exosnap.optimize.batching import target_batches
from exosnap.optimize.field import batch_images
from exosnap.parallel import Progress, run_tasks
from exosnap.polar.field import PolarField
from exosnap.settings import POLAR_METHODS, Settings

#: Where the coronagraph passes less than this, the image is NaN.
MIN_TRANSMISSION = 1e-3


@dataclass(frozen=True)
class Batches:
    """North-up contrast images on the canvas, each from one batch of one member of the bag."""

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


def optimize(
    grid: Grid,
    settings: Settings,
    senses: tuple[bool, ...] = (False, True),
    part: tuple[int, int] = (0, 1),
    progress: Progress | None = None,
    workers: int = 1,
) -> list[Batches]:
    """The batches for each of `senses`, in which true means backwards.

    With ``part=(k, n)``, only every n-th batch is made, starting from the k-th.
    """
    canvas = Canvas.of(grid, settings.low_pass)
    field = canvas.within(canvas.points) & (grid.transmission_at(canvas.points) > MIN_TRANSMISSION)
    points = canvas.points[field]
    reduce = _on_circles if settings.method in POLAR_METHODS else _on_grid
    made: list[list[Batches]] = [[] for _ in senses]
    for number, member in enumerate(settings.members()):
        index, found = reduce(
            grid, member, points, senses, slice(part[0], None, part[1]), progress, workers
        )
        for done, values in zip(made, found, strict=True):
            images = np.full((len(index), *field.shape), np.nan, dtype=np.float32)
            images[:, field] = values / grid.transmission_at(points)
            done.append(Batches(np.full(len(index), number), index, images))
    return [Batches.join(parts) for parts in made]


def _on_grid(
    grid: Grid,
    settings: Settings,
    points: np.ndarray,
    senses: tuple[bool, ...],
    share: slice,
    progress: Progress | None,
    workers: int,
) -> tuple[np.ndarray, list[np.ndarray]]:
    filtered = FilteredGrid(grid, settings.high_pass, settings.low_pass)
    batches = target_batches(filtered, settings)
    images = batch_images(filtered, settings, batches[share], points, senses, progress, workers)
    return np.arange(len(batches))[share], list(images)


def _on_circles(
    grid: Grid,
    settings: Settings,
    points: np.ndarray,
    senses: tuple[bool, ...],
    share: slice,
    progress: Progress | None,
    workers: int,
) -> tuple[np.ndarray, list[np.ndarray]]:
    """All frames make one batch."""
    index = np.arange(1)[share]
    if not len(index):
        return index, [np.empty((0, len(points))) for _ in senses]
    field = PolarField(grid, settings.high_pass, settings.low_pass)

    def task(ring: Ring) -> list[list[np.ndarray]]:
        return field.contrast(settings, ring, field.rows(ring), senses)

    found = run_tasks(task, rings(grid, "ring"), workers, progress, "rings")
    rows = [[row[:, 0] for ring in sense for row in ring] for sense in zip(*found, strict=True)]
    return index, [field.circles.to_points(each, points)[None] for each in rows]
