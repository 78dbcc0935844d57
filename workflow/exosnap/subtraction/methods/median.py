"""`median`: classical ADI, which subtracts the median of all the frames from each."""

import numpy as np

from exosnap.subtraction.families import FrameMethod


def subtract(frames: np.ndarray, angles: np.ndarray) -> np.ndarray:
    return frames - np.median(frames, axis=0)


MEDIAN = FrameMethod("median", subtract, r"the median of the frames \citep{marois2006}")
