"""Reducing the whole field, one ring at a time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from exosnap.grid import Grid
from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.lattice import Canvas
from exosnap.optimize import batching
from exosnap.optimize.regions import Ring, rings
from exosnap.optimize.ring import RingReducer
from exosnap.parallel import Progress, run_tasks
from exosnap.sequence import Transforms
from exosnap.settings import Settings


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


def target_batches(filtered: FilteredGrid, settings: Settings) -> list[np.ndarray]:
    """The target frames of each batch."""
    in_time = np.arange(len(filtered.grid.frames))
    order = batching.by_correlation(filtered) if settings.batch_by == "correlation" else in_time
    return batching.overlapping(order, settings.batch_size or 1)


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
    made: list[list[Batches]] = [[] for _ in senses]
    for number, member in enumerate(settings.members()):
        filtered = FilteredGrid(grid, member.high_pass, member.low_pass)
        batches = target_batches(filtered, member)
        index = np.arange(len(batches))[part[0] :: part[1]]
        for done, backwards in zip(made, senses, strict=True):
            transforms = grid.transforms.backwards() if backwards else grid.transforms
            field = _Field(filtered, transforms, member, [batches[k] for k in index])
            images = field.images(progress, workers)
            done.append(Batches(np.full(len(index), number), index, images))
    return [Batches.join(parts) for parts in made]


class _Field:
    def __init__(
        self,
        filtered: FilteredGrid,
        transforms: Transforms,
        settings: Settings,
        batches: list[np.ndarray],
    ) -> None:
        self._filtered, self._transforms, self._settings = filtered, transforms, settings
        self._batches = batches
        self._canvas = Canvas.of(filtered.grid, settings.low_pass)
        self._points = self._canvas.points.ravel()

    def images(self, progress: Progress | None, workers: int) -> np.ndarray:
        grid = self._filtered.grid
        total = np.zeros((len(self._batches), len(self._points)), dtype=np.float32)
        weight = np.zeros_like(total)
        regions = rings(grid, self._settings.geometry)
        for at, share, values in run_tasks(self._ring, regions, workers, progress, "rings"):
            total[:, at] += share * np.nan_to_num(values)
            weight[:, at] += share * np.isfinite(values)
        weight *= grid.transmission_at(self._points)
        images = np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)
        return images.reshape(len(images), *self._canvas.points.shape)

    def _ring(self, ring: Ring) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        share = ring.share(self._points) * self._canvas.within(self._points)
        at = np.flatnonzero(share > 1e-6)
        values = np.empty((len(self._batches), len(at)), dtype=np.float32)
        if values.size:
            reducer = RingReducer(
                self._filtered, self._transforms, self._settings, ring, self._points[at]
            )
            alpha = np.array(
                [self._settings.alpha_at(ring.radius / self._filtered.grid.lambda_over_d)]
            )
            for row, batch in zip(values, self._batches, strict=True):
                row[:] = reducer.images(batch, alpha)[:, 0]
        return at, share[at], values
