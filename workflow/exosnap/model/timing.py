"""The order of the frames, and how far the sky turns during each."""

import numpy as np
from numpy.typing import ArrayLike

from exosnap.core.errors import InputError
from exosnap.model import checks


def timing(
    angles: np.ndarray, times: ArrayLike | None, exposure: ArrayLike | None, shape: tuple[int, ...]
) -> tuple[np.ndarray, np.ndarray]:
    """The frames' order in time, and the degrees that the sky turns during each."""
    smear = np.zeros(len(angles))
    if times is None:
        if exposure is not None:
            raise InputError("exposure: the rate of rotation needs the frames' times too.")
        return np.arange(len(angles)), smear
    seconds = checks.per_frame("times", times, shape, "s")
    order = np.argsort(seconds, kind="stable")
    if exposure is not None:
        length = checks.positive_per_frame("exposure", exposure, shape, "s")[order]
        if (np.diff(seconds[order]) < 0.25 * (length[1:] + length[:-1])).any():
            raise InputError(
                "times: frames follow each other faster than their exposure allows. Give both "
                "in seconds, and a different time for each frame."
            )
        if len(angles) > 1:
            smear[order] = smear_angles(angles[order], seconds[order], length)
    return order, smear


def smear_angles(angles: np.ndarray, times: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """Degrees that the sky turns during each exposure. Times are in seconds, in rising order.

    A frame's rate is the mean of those to its two neighbours, weighted towards the nearer one,
    so that a pause in the sequence does not distort it.
    """
    rate = np.gradient(np.unwrap(angles, period=360.0), times)
    return np.abs(rate) * exposure
