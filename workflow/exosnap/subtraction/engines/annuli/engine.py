"""Running `whole` and `pca` over rings of annuli."""

import numpy as np

from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.annuli.components import PcaRing
from exosnap.subtraction.engines.annuli.optimal import WholeAnnulus
from exosnap.subtraction.engines.annuli.planet import PlanetModel
from exosnap.subtraction.engines.annuli.series import Annuli
from exosnap.subtraction.rings import Ring
from exosnap.subtraction.settings import Settings


class PolarField:
    """A grid on annuli, seen through one filter."""

    def __init__(self, grid: Grid, high_pass: float, low_pass: float) -> None:
        self.polar = self.annuli = Annuli(grid, high_pass, low_pass)
        self.lost = self.annuli.lost
        self._model = PlanetModel(self.annuli)

    def contrast(
        self,
        settings: Settings,
        ring: Ring,
        rows: np.ndarray,
        directions: tuple[bool, ...],
        values: np.ndarray | None = None,
    ) -> list[list[np.ndarray]]:
        """For each direction and annulus, the (azimuth, value) contrasts.

        `values` are those to try for the setting that varies with radius, in place of its own.
        """
        scale = self.annuli.grid.lambda_over_d
        if not len(rows):
            return [[] for _ in directions]
        if settings.method == "pca":
            counts = (
                np.array([settings.radial_at(ring.radius / scale)]) if values is None else values
            )
            reducer = PcaRing(self.annuli, self._model, settings, ring, rows)
            return [
                reducer.contrast(np.rint(counts).astype(int), direction) for direction in directions
            ]
        found: list[list[np.ndarray]] = [[] for _ in directions]
        for row in rows:
            own = [settings.radial_at(float(self.annuli.radii[row]) / scale)]
            estimator = WholeAnnulus(self.annuli, row, self._model.at(row), settings)
            for done, direction in zip(found, directions, strict=True):
                alphas = own if values is None else values
                done.append(
                    np.column_stack([estimator.contrast(alpha, direction) for alpha in alphas])
                )
        return found
