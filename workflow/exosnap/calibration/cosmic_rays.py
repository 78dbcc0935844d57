"""Cosmic rays of several pixels, which the search for hot pixels passes over."""

import numpy as np
from scipy import ndimage

from exosnap.core.inpainting import smoothed

MIN_LAMBDA_OVER_D = 3.0  # px; with coarser sampling, L.A.Cosmic takes speckles for rays


def blank_cosmic_rays(image: np.ndarray, lambda_over_d: float) -> int:
    """Set them to NaN, in place, and return how many pixels they covered."""
    known = np.isfinite(image)
    if lambda_over_d < MIN_LAMBDA_OVER_D or not known.any():
        return 0
    from astroscrappy import detect_cosmics

    around = smoothed(image, 2.0)
    filled = np.where(known, image, around).astype(np.float32)
    # The noise is measured, so that no gain is needed, and speckles raise it where they are bright.
    grain = np.abs(filled - ndimage.uniform_filter(filled, 3))
    floor = np.median(grain[known]) + np.finfo(np.float32).tiny ** 0.25
    noise = 1.6 * np.maximum(ndimage.grey_opening(ndimage.uniform_filter(grain, 3), 7), floor)
    noise = np.hypot(noise, 0.02 * around).astype(np.float32)
    rays = detect_cosmics(
        filled, ~known, invar=noise**2, sigclip=8.0, objlim=8.0, satlevel=np.inf, niter=2
    )[0]
    image[rays] = np.nan
    return int(np.count_nonzero(rays & known))
