"""`median`: classical ADI, which subtracts the median of all the frames from each."""

import numpy as np

from exosnap.subtraction.families import FrameMethod


def subtract(frames: np.ndarray, angles: np.ndarray) -> np.ndarray:
    ordered = np.moveaxis(frames, 0, -1).copy()
    ordered.sort()  # with vector instructions, it is far quicker than np.median
    return frames - (ordered[..., (len(frames) - 1) // 2] + ordered[..., len(frames) // 2]) / 2


MEDIAN = FrameMethod("median", subtract, r"the median of the frames \citep{marois2006}")
