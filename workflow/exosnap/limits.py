"""The 5-sigma contrast curve, with the small-sample correction of Mawet et al. (2014)."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage, special

from exosnap.grid.missing import nearest_fill

FALSE_ALARM = float(special.ndtr(-5.0))  # at one position
MIN_SAMPLES = 4
_STARTS = 8  # turns of the set of samples, over which their variance is averaged


@dataclass(frozen=True)
class Limit:
    """The limit at one separation. Where there is none, it is NaN and `note` says why."""

    separation_px: float
    contrast: float
    noise: float
    threshold: float  # contrast / noise
    n_samples: int
    note: str = ""


def threshold(samples: int, false_alarm: float = FALSE_ALARM) -> float:
    """How far one of so many samples must exceed the mean of the rest, in their scatter."""
    others = samples - 1
    return float(-special.stdtrit(others - 1, false_alarm) * np.sqrt(1 + 1 / others))


def contrast_curve(image: np.ndarray, center: tuple[float, float], fwhm: float) -> list[Limit]:
    """Limits from one FWHM (px) outwards, every half FWHM, for an image in contrast units."""
    holes = np.isnan(image)
    spline = ndimage.spline_filter(np.nan_to_num(nearest_fill(image)).astype(float))
    reach = min(*center, image.shape[1] - 1 - center[0], image.shape[0] - 1 - center[1])
    limits = []
    for radius in np.arange(fwhm, max(reach, 1.01 * fwhm), fwhm / 2).tolist():
        count = int(2 * np.pi * radius / fwhm)
        turns = (np.arange(count) + np.arange(_STARTS)[:, None] / _STARTS) / count
        points = complex(*center) + radius * np.exp(2j * np.pi * turns)
        places = [points.imag, points.real]
        values = ndimage.map_coordinates(spline, places, prefilter=False, mode="mirror")
        missing = ndimage.map_coordinates(holes * 1.0, places, order=1, cval=1.0) > 1e-6
        limits.append(_limit(radius, np.ma.masked_array(values, missing)))
    return limits


def _limit(radius: float, values: np.ma.MaskedArray) -> Limit:
    counts = values.count(axis=1)
    samples = int(np.median(counts))
    if samples < MIN_SAMPLES:
        note = "too few pixels: outside the field or masked or no planet light survives"
        return Limit(radius, np.nan, np.nan, np.nan, samples, note)
    noise = float(np.sqrt(values[counts > 1].var(axis=1, ddof=1).mean()))
    part = samples / values.shape[1]
    note = f"holds for the {part:.0%} of the circle that has data" if part < 1 else ""
    return Limit(radius, threshold(samples) * noise, noise, threshold(samples), samples, note)
