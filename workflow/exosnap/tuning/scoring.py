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

    @cached_property
    def probes(self) -> list[Ring]:
        """A few of the rings, closer together near the star, where the planets are."""
        places = np.linspace(0, 1, PROBES) ** 1.3 * max(0, len(self.rings) - 1.6)
        return [self.rings[k] for k in np.unique(np.rint(places).astype(int))]

    def separations(self, regions: list[Ring]) -> np.ndarray:
        """The rings' radii in lambda/D."""
        return np.array([ring.radius for ring in regions]) / self.grid.lambda_over_d

    def noise(self, settings: Parameters, regions: list[Ring], values: np.ndarray) -> np.ndarray:
        """As `Engine.noise`."""
        return self.engine.noise(settings, regions, values)
