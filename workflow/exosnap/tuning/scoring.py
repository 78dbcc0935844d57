"""The rings on which settings are scored."""

from functools import cached_property

import numpy as np

from exosnap.model.parameters import Parameters
from exosnap.subtraction.engines.base import Engine
from exosnap.subtraction.rings import Ring, rings

PROBES = 6  # rings on which the settings that hold for the whole field are compared


class Scorer:
    def __init__(self, engine: Engine, geometry: str) -> None:
        self.engine, self.grid, self.rings = engine, engine.grid, rings(engine.grid, geometry)
        self._scores: dict[tuple[object, ...], np.ndarray] = {}

    @cached_property
    def probes(self) -> list[Ring]:
        """A few of the rings, closer together near the star, where the planets are."""
        places = np.linspace(0, 1, PROBES) ** 1.3 * max(0, len(self.rings) - 1.6)
        return [self.rings[k] for k in np.unique(np.rint(places).astype(int))]

    def separations(self, regions: list[Ring]) -> np.ndarray:
        """The rings' radii in lambda/D."""
        return np.array([ring.radius for ring in regions]) / self.grid.lambda_over_d

    def noise(self, settings: Parameters, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        """As `Engine.noise`. No ring is reduced twice in the same way."""
        keys = [(settings, ring, own.tobytes()) for ring, own in zip(regions, values, strict=True)]
        if new := [k for k, key in enumerate(keys) if key not in self._scores]:
            found = self.engine.noise(settings, [regions[k] for k in new], values[new])
            self._scores.update(zip([keys[k] for k in new], found, strict=True))
        return np.array([self._scores[key] for key in keys])
