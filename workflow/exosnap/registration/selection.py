"""Which frames to keep, and which to average together."""

import numpy as np

from exosnap.instruments.parallactic import short_way
from exosnap.registration.measure import Measures
from exosnap.registration.specs import RegistrationSpec

FAINT = 0.5  # of the median flux
RESTLESS = 3.0  # times the median residual
_ENOUGH = 5  # frames, for their median to be a standard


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
        tests[f"over {RESTLESS:g} times the usual residual"] = target & (
            residual > RESTLESS * usual
        )
    reasons = [
        next((why for why, fails in tests.items() if fails[k]), "") for k in range(len(flux))
    ]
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
