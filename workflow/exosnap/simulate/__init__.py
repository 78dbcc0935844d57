"""Simulated angular differential imaging, by physical optics.

The simulator shares no code with the reduction, so that each is a check on the other.
"""

from exosnap.simulate.observation import Observation, Planet, inject
from exosnap.simulate.observe import simulate
from exosnap.simulate.settings import Aberration, Simulation

__all__ = ["Aberration", "Observation", "Planet", "Simulation", "inject", "simulate"]
