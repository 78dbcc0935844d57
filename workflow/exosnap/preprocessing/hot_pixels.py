"""Finding hot pixels and cosmic rays: things far sharper than the telescope can image."""

import numpy as np

from exosnap.preprocessing.pixel_kernels import as_images, lone_pixels

MIN_LAMBDA_OVER_D = 2.0  # px; with coarser sampling a star can look like one pixel


def blank_hot_pixels(frames: np.ndarray, lambda_over_d: float) -> int:
    """Set each frame's hot pixels to NaN, in place, and return how many there were.

    It goes on until it finds none, so that a second call changes nothing.
    """
    count, chosen = 0, np.arange(len(frames))
    while len(chosen):
        index, y, x = np.unravel_index(_lone(frames, chosen, lambda_over_d), frames.shape)
        frames[index, y, x] = np.nan
        count, chosen = count + len(index), np.unique(index)
    return count


def blank_transients(frames: np.ndarray, lambda_over_d: float) -> int:
    """The same for fainter ones, which stand out once the frames on both sides are subtracted."""
    sharp = _lone(frames, np.arange(len(frames)), lambda_over_d, steps=True)
    hot = sharp[np.isin((sharp + frames[0].size) % frames.size, sharp)]
    frames[np.unravel_index(hot, frames.shape)] = np.nan
    return len(hot)


def find_hot_pixels(frames: np.ndarray, lambda_over_d: float) -> np.ndarray:
    """The (frame, y, x) of pixels, high or low, that stand alone. It errs towards finding none.

    Light lifts a pixel's neighbours with it. A pixel is flagged when it differs from the eight
    round it by many times the spread of its whole box: at least 12 sigma in white noise, and
    three times what a point source can reach. ``lambda_over_d`` is in pixels.
    """
    found = _lone(frames, np.arange(len(frames)), lambda_over_d)
    return np.array(np.unravel_index(found, frames.shape))


def _lone(
    frames: np.ndarray, chosen: np.ndarray, lambda_over_d: float, steps: bool = False
) -> np.ndarray:
    if lambda_over_d < MIN_LAMBDA_OVER_D or min(frames.shape[1:]) < 5:
        return np.zeros(0, dtype=int)
    return lone_pixels(as_images(frames), chosen, steps, _sharpness_limit(lambda_over_d))


def _sharpness_limit(lambda_over_d: float) -> float:
    """The excess, in spreads, above which a pixel is not light.

    A point source is sharpest when it falls on a pixel corner, where its fourth brightest
    neighbour is 1.6 px from the peak.
    """
    sigma = 0.42 * lambda_over_d
    neighbour = np.exp(-0.5 * (1.6 / sigma) ** 2)
    return max(6.0, 3 * (1 - neighbour) / neighbour)
