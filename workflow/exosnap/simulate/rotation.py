"""When each frame is taken, and how far the sky has turned."""

from __future__ import annotations

import numpy as np

from exosnap.simulate.settings import Simulation

SIDEREAL_DAY_S = 86164.0905


def parallactic_angle(
    hour_angle_deg: np.ndarray, declination_deg: float, latitude_deg: float
) -> np.ndarray:
    """The position angle of the zenith as seen from the star, from -180 to 180 degrees."""
    hour = np.radians(hour_angle_deg)
    declination, latitude = np.radians([declination_deg, latitude_deg])
    north = np.tan(latitude) * np.cos(declination) - np.sin(declination) * np.cos(hour)
    return np.degrees(np.arctan2(np.sin(hour), north))


def schedule(settings: Simulation) -> tuple[np.ndarray, np.ndarray]:
    """Mid-exposure times, in seconds from the start, and the frames' angles in degrees."""
    cadence = settings.exposure_s + settings.overhead_s
    times = settings.exposure_s / 2 + cadence * np.arange(settings.frame_count, dtype=float)
    if settings.rotation_deg is not None:
        return times, settings.rotation_deg * np.linspace(-0.5, 0.5, settings.frame_count)
    hour_angle = 360 * (times - times.mean()) / SIDEREAL_DAY_S
    return times, parallactic_angle(hour_angle, settings.declination_deg, settings.latitude_deg)
