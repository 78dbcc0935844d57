"""Running `whole` and `pca` over rings of circles."""

import numpy as np

from exosnap.grid import Grid
from exosnap.grid.regions import Ring
from exosnap.polar.circles import Circles
from exosnap.polar.pca import PcaRing
from exosnap.polar.planet import PlanetModel
from exosnap.polar.whole import WholeCircle
from exosnap.settings import Settings


class PolarField:
    """A grid on circles, seen through one filter."""

    def __init__(self, grid: Grid, high_pass: float, low_pass: float) -> None:
        self.polar = self.circles = Circles(grid, high_pass, low_pass)
        self.lost = self.circles.lost
        self._model = PlanetModel(self.circles)

    def contrast(
        self,
        settings: Settings,
        ring: Ring,
        rows: np.ndarray,
        senses: tuple[bool, ...],
        values: np.ndarray | None = None,
    ) -> list[list[np.ndarray]]:
        """For each sense and circle, the (azimuth, value) contrasts.

        `values` are those to try for the setting that varies with radius, in place of its own.
        """
        scale = self.circles.grid.lambda_over_d
        if not len(rows):
            return [[] for _ in senses]
        if settings.method == "pca":
            counts = (
                np.array([settings.radial_at(ring.radius / scale)]) if values is None else values
            )
            reducer = PcaRing(self.circles, self._model, settings, ring, rows)
            return [reducer.contrast(np.rint(counts).astype(int), sense) for sense in senses]
        found: list[list[np.ndarray]] = [[] for _ in senses]
        for row in rows:
            own = [settings.radial_at(float(self.circles.radii[row]) / scale)]
            estimator = WholeCircle(self.circles, row, self._model.at(row), settings)
            for done, sense in zip(found, senses, strict=True):
                alphas = own if values is None else values
                done.append(np.column_stack([estimator.contrast(alpha, sense) for alpha in alphas]))
        return found
