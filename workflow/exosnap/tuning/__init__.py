"""Choosing settings on data that hold no planet."""

from exosnap.tuning.sweep import Sweep, sweep

__all__ = ["Sweep", "sweep"]
