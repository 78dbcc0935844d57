"""The paper's grid of targets and references, kept as N frames and sampled on demand."""

from exosnap.grid.grid import Grid
from exosnap.grid.preparation import prepare

__all__ = ["Grid", "prepare"]
