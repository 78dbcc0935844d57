"""Simulated angular differential imaging, by physical optics.

The simulator shares no code with the reduction, so that each is a check on the other.
"""

from exosnap.simulate.observe import simulate
from exosnap.simulate.parameters import Aberration, Simulation
from exosnap.simulate.planets import Observation, Planet, inject

__all__ = ["Aberration", "Observation", "Planet", "Simulation", "inject", "simulate"]
