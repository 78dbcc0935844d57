"""Masks over the companions of reference stars."""

from pathlib import Path

import numpy as np

from exosnap.calibration.windows_file import Calibrated
from exosnap.core.geometry import offsets
from exosnap.registration.specs import Mask

RADIUS = 2.5  # lambda/D, unless the user gives one


def masked(
    shape: tuple[int, ...], masks: tuple[Mask, ...], file: Calibrated, index: int, scale: float
) -> np.ndarray:
    """The pixels to blank in one star-centred frame. `scale` is lambda/D in pixels.

    A mask turns with the sky where the header gives the angle, and else stays in place.
    """
    facts, found = file.about.facts, np.zeros(shape, dtype=bool)
    timing, mas = facts.timing, facts.optics.pixel_scale_mas or 1
    turn = timing.angle_start[index] + facts.optics.true_north_deg if timing.angle_start else 0
    for mask in masks:
        if not mask.files or Path(file.about.source) in mask.files:
            place = 1j * mask.separation.pixels(mas) * np.exp(1j * np.radians(mask.pa_deg - turn))
            radius = mask.radius.pixels(mas) if mask.radius else RADIUS * scale
            found |= np.abs(offsets(shape, (shape[0] // 2,) * 2) - place) <= radius
    return found
