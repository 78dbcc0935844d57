"""Choosing settings on data that hold no planet."""

from exosnap.tuning.sweep import Sweep, check_suits, sweep

__all__ = ["Sweep", "check_suits", "sweep"]
