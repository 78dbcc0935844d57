"""Finding the cosmic rays that are too wide to pass for hot pixels, with L.A.Cosmic.

That is slow, so it sees only the boxes round pixels that are sharp enough to start a ray.
"""

import numpy as np

from exosnap.core.boxes import box_maximum, box_minimum, boxes_round
from exosnap.preprocessing.blurring import box_mean, smoothed
from exosnap.preprocessing.pixel_kernels import as_images, positive_laplacian

_MIN_SAMPLING = 3.0  # px in a lambda/D; with fewer, L.A.Cosmic takes speckles for rays
_SIGMAS = 8.0  # at which a ray starts. L.A.Cosmic's sigma is half the Laplacian over the noise
_MARGIN = 12  # px round a sharp pixel, that its filters reach
_EDGE = 5  # px of a box, in which they fail
_SAMPLES = 2**16  # pixels on which the least noise is measured
_NOISE = 1.6  # white noise, over the median departure of a pixel from the mean of its 3 × 3


def blank_cosmic_rays(image: np.ndarray, lambda_over_d: float) -> int:
    """Set the rays to NaN, in place, and count their pixels."""
    if lambda_over_d < _MIN_SAMPLING or min(image.shape) < 3:
        return 0
    least = _least_noise(image)
    sharp = _could_start(image, least)
    found = [(box, _rays(image[box], least)) for box in boxes_round(sharp, _MARGIN)]
    count = 0
    for box, rays in found:
        inner = tuple(
            slice(_EDGE if part.start else 0, -_EDGE if part.stop < size else None)
            for part, size in zip(box, image.shape, strict=True)
        )
        pixels, rays = image[box][inner], rays[inner]
        count += int(np.isfinite(pixels[rays]).sum())
        pixels[rays] = np.nan
    return count


def _least_noise(image: np.ndarray) -> float:
    """It is measured, so that no gain is needed. It is infinite if there are no data."""
    step, (ny, nx) = 1 + image.size // _SAMPLES, image.shape
    rows = image[: ny - 2 : step] + image[1 : ny - 1 : step] + image[2::step]
    means = (rows[:, : nx - 2] + rows[:, 1:-1] + rows[:, 2:]) / np.float32(9)
    grain = np.abs(image[1 : ny - 1 : step, 1:-1] - means)
    grain = grain[np.isfinite(grain)]
    if not grain.size:
        return np.inf
    return _NOISE * float(np.median(grain) + np.finfo(np.float32).tiny ** 0.25)


def _could_start(image: np.ndarray, noise: np.ndarray | float) -> np.ndarray:
    """L.A.Cosmic's first condition, with a tenth to spare."""
    return positive_laplacian(as_images(image)[0]) > 0.9 * 2 * _SIGMAS * noise


def _rays(image: np.ndarray, least_noise: float) -> np.ndarray:
    """Speckles raise the noise where they are bright."""
    known, around = np.isfinite(image), smoothed(image, 2.0)
    filled = np.where(known, image, around).astype(np.float32)
    grain = box_mean(np.abs(filled - box_mean(filled, 3)), 3)
    noise = np.maximum(_NOISE * box_maximum(box_minimum(grain, 7), 7), least_noise)
    variance = noise**2 + (0.02 * around) ** 2
    if not (known & _could_start(filled, np.sqrt(box_minimum(variance, 7)))).any():
        return np.zeros_like(known)
    from astroscrappy import detect_cosmics

    return detect_cosmics(
        filled, ~known, invar=variance, sigclip=_SIGMAS, objlim=8.0, satlevel=np.inf, niter=2
    )[0]
