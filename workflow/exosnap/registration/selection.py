"""Which frames to keep, which to average together, and which of their pixels to mask."""

from pathlib import Path

import numpy as np

from exosnap.calibration.cutouts_file import Calibrated
from exosnap.core.geometry import offsets
from exosnap.instruments.parallactic import short_way
from exosnap.registration.alignment import Measures
from exosnap.registration.choices import Mask, RegistrationSpec

FAINT = 0.5  # of the median flux
NOISY = 3.0  # times the median residual
_ENOUGH = 5  # frames, for their median to be a standard
MASK_RADIUS = 2.5  # lambda/D, unless the user gives one


def reasons_to_drop(
    measures: Measures, loop_closed: np.ndarray, science: int, spec: RegistrationSpec, judge: bool
) -> list[str]:
    """For each frame why it is dropped, or nothing. Only with `judge` is its quality a reason."""
    flux, residual = measures.flux, measures.residual
    target = np.arange(len(flux)) < science
    usual = np.nanmedian(residual[target])
    tests = {
        "listed in drop_frames": np.isin(np.arange(len(flux)), spec.drop_frames),
        "no star was found": np.isnan(measures.stars).any(axis=0) | np.isnan(flux),
        "the adaptive optics loop was open": judge & ~loop_closed,
    }
    if judge and science >= _ENOUGH:
        tests[f"under {FAINT:.0%} of the usual flux"] = target & (flux < FAINT)
        noisy = residual > NOISY * usual
        tests[f"over {NOISY:g} times the usual residual"] = target & noisy
    reasons = np.select(list(tests.values()), list(tests), "").tolist()
    left = [k for k in range(science) if not reasons[k]]
    ranked = sorted(left, key=lambda k: residual[k] / max(flux[k], 1e-9))
    for k in ranked[int(np.ceil(spec.keep * len(left) - 1e-9)) :]:
        reasons[k] = f"not among the best {spec.keep:.0%}"
    return reasons


def bins(kept: np.ndarray, angles: np.ndarray, size: int) -> list[np.ndarray]:
    """Runs of up to `size` of the kept frames. None spans a jump in the angle."""
    steps = np.abs(short_way(np.diff(angles[kept])))
    jumps = np.flatnonzero(steps > 5 * np.quantile([0, *steps], 0.75) + 1e-9) + 1
    return [run[k : k + size] for run in np.split(kept, jumps) for k in range(0, len(run), size)]


def binned_arc(angles: np.ndarray, smear: np.ndarray, flux: np.ndarray) -> tuple[float, float]:
    """The middle and length of the even arc whose light has the same mean and spread."""
    turns = short_way(angles - angles[0])
    mean = np.average(turns, weights=flux)
    variance = np.average((turns - mean) ** 2 + smear**2 / 12, weights=flux)
    return float(angles[0] + mean), float(np.sqrt(12 * variance))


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
            radius = mask.radius.pixels(mas) if mask.radius else MASK_RADIUS * scale
            found |= np.abs(offsets(shape, (shape[0] // 2,) * 2) - place) <= radius
    return found
