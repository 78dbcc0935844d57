"""The parallactic angle."""

import erfa
import numpy as np
from numpy.typing import ArrayLike

SIDEREAL_DEG_PER_S = 360 / 86164.0905


def parallactic_angle(hour_angle: ArrayLike, declination: float, latitude: float) -> np.ndarray:
    """All in degrees; the hour angle is positive to the west."""
    return np.degrees(erfa.hd2pa(*map(np.radians, (hour_angle, declination, latitude))))


def turn_during(
    seconds: float, hour_angle: float | None, declination: float | None, latitude: float
) -> float:
    """The degrees through which the parallactic angle moves from an hour angle; 0 if not known."""
    if hour_angle is None or declination is None or np.isnan(hour_angle):
        return 0.0
    hours = [hour_angle, hour_angle + seconds * SIDEREAL_DEG_PER_S]
    start, end = parallactic_angle(hours, declination, latitude)
    return float(short_way(end - start))


def sidereal_time(mjd: np.ndarray, east_longitude: float) -> np.ndarray:
    """Local apparent sidereal time in degrees. UTC stands in for UT1, which is within 0.9 s."""
    return np.degrees(erfa.gst00b(2400000.5, mjd)) + east_longitude


def short_way(degrees: ArrayLike) -> np.ndarray:
    """A difference of angles, between −180 and 180."""
    return (np.asarray(degrees) + 180) % 360 - 180
