"""Reducing the field one ring of annuli at a time, with all the frames as one batch."""

from abc import ABC, abstractmethod

import numpy as np

from exosnap.core.parallel import run_tasks
from exosnap.core.statistics import weighted_mean
from exosnap.model.parameters import Parameters
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.lattice import ImagePlane
from exosnap.subtraction.engines.annuli.polar import Polar
from exosnap.subtraction.engines.base import Batches, Engine, column_noise, field_points
from exosnap.subtraction.rings import Ring, rings


class AnnulusReducer(ABC):
    """A grid on annuli, seen through one filter."""

    polar: Polar
    lost: np.ndarray  # the share of each annulus that has no data

    @abstractmethod
    def contrast(
        self,
        settings: Parameters,
        ring: Ring,
        rows: np.ndarray,
        directions: tuple[bool, ...],
        values: np.ndarray | None = None,
    ) -> list[list[np.ndarray]]:
        """For each direction, and each of the ring's annuli `rows`, the (azimuth, value) contrasts.

        `values` are those to try for the setting that varies with radius, in place of its own.
        """


class AnnulusEngine(Engine):
    uses_backwards = False
    _scored: tuple[tuple[object, ...], AnnulusReducer] | None = None

    @abstractmethod
    def reducer(self, settings: Parameters, member: int = 0) -> AnnulusReducer:
        """Filter the frames, with the sources of the options added."""

    def batches(
        self, settings: Parameters, directions: tuple[bool, ...], member: int
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """A share is a run of neighbouring rings, so that it needs only their data."""
        polar, options = Polar(self.grid), self.options
        rows = {
            ring: polar.rows(ring)
            for ring in rings(self.grid, "ring")
            if int(options.part[1] * (ring.radius / self.grid.outer_radius) ** 1.5)
            == options.part[0]
        }
        index = np.concatenate([np.zeros(0, dtype=int), *rows.values()])
        if not len(index):
            return [(index, polar.table([])) for _ in directions]
        reducer = self.reducer(settings, member)

        def task(ring: Ring) -> list[list[np.ndarray]]:
            return reducer.contrast(settings, ring, rows[ring], directions)

        filled = [ring for ring in rows if len(rows[ring])]
        found = run_tasks(task, filled, options.workers, options.progress, "rings")
        return [
            (index, polar.table([row[:, 0] for ring in direction for row in ring]))
            for direction in zip(*found, strict=True)
        ]

    def combine(
        self, settings: Parameters, sets: list[Batches], backwards: Batches | None
    ) -> list[np.ndarray]:
        plane = ImagePlane.of(self.grid, settings.low_pass)
        return [annuli_to_image(self.grid, plane, each.index.min(), each.images) for each in sets]

    def noise(self, settings: Parameters, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        key = (settings.high_pass, settings.low_pass, self.grid.references and settings.n_refs)
        if self._scored is None or self._scored[0] != key:
            self._scored = None  # before the next is made, since one may fill the memory
            self._scored = key, self.reducer(settings)
        reducer = self._scored[1]

        def score(k: int) -> np.ndarray:
            rows = reducer.polar.rows(regions[k])
            rows = rows[:: 1 + len(rows) // 5]
            if not len(rows):
                return np.full(len(values[k]), np.nan)
            annuli = reducer.contrast(settings, regions[k], rows, (True,), values[k])[0]
            noise = np.array([column_noise(each) for each in annuli]).reshape(-1, len(values[k]))
            noise = noise[(noise > 0).any(axis=1)]
            logs = weighted_mean(np.log(np.where(noise > 0, noise, np.nan)), np.ones(1))
            return np.where((noise > 0).all(axis=0), np.exp(logs), np.nan)

        return np.array(run_tasks(score, range(len(regions)), self.options.workers))


def frames_in_use(grid: Grid, settings: Parameters) -> Grid:
    """The grid with only the reference stars' frames that are to be used."""
    return grid.with_best_references(settings.n_refs if "rdi" in settings.use else 0)


def annuli_to_image(grid: Grid, plane: ImagePlane, first: int, table: np.ndarray) -> np.ndarray:
    """An image from consecutive annuli, corrected for the coronagraph."""
    image, field = np.full(plane.points.shape, np.nan), field_points(grid, plane)
    points = plane.points[field]
    image[field] = Polar(grid).to_points(first, table, points) / grid.transmission_at(points)
    return image
