"""Finding hot pixels and cosmic rays: things far sharper than the telescope can image."""

import numpy as np

MIN_LAMBDA_OVER_D = 2.0  # px; with coarser sampling a star can look like one pixel

_REACH = 2  # px; a pixel is compared with the 5 × 5 box round it
_TOLERATED = 3  # other bad pixels in that box
_OFFSETS = np.array(
    [(y, x) for y in range(-_REACH, _REACH + 1) for x in range(-_REACH, _REACH + 1) if y or x]
)
_ADJACENT = np.abs(_OFFSETS).max(axis=1) == 1


def blank_hot_pixels(frames: np.ndarray, lambda_over_d: float) -> int:
    """Set each frame's hot pixels to NaN, in place, and return how many there were.

    It goes on until it finds none, so that a second call changes nothing.
    """
    count = 0
    for frame in frames:
        while (hot := find_hot_pixels(frame, lambda_over_d)).any():
            frame[hot] = np.nan
            count += int(hot.sum())
    return count


def blank_transients(frames: np.ndarray, lambda_over_d: float) -> int:
    """The same for fainter ones, which stand out once the frames on both sides are subtracted."""
    following = np.roll(np.arange(len(frames)), -1)
    steps = [
        find_hot_pixels(frames[k] - frame, lambda_over_d)
        for k, frame in zip(following, frames, strict=True)
    ]
    count = 0
    for index, frame in enumerate(frames):
        hot = steps[index - 1] & steps[index]
        frame[hot] = np.nan
        count += int(hot.sum())
    return count


def find_hot_pixels(frame: np.ndarray, lambda_over_d: float) -> np.ndarray:
    """A mask of the pixels, high or low, that stand alone. It errs towards finding none.

    Light lifts a pixel's neighbours with it. A pixel is flagged when it differs from the eight
    round it by many times the spread of its whole box: at least 12 sigma in white noise, and
    three times what a point source can reach. ``lambda_over_d`` is in pixels.
    """
    mask = np.zeros(frame.shape, dtype=bool)
    if lambda_over_d < MIN_LAMBDA_OVER_D:
        return mask
    y, x = _candidates(frame)
    padded = np.pad(frame, _REACH, constant_values=np.nan)
    box = padded[y[:, None] + _REACH + _OFFSETS[:, 0], x[:, None] + _REACH + _OFFSETS[:, 1]]
    excess = np.abs(frame[y, x] - np.median(box[:, _ADJACENT], axis=1))  # NaN beside a NaN
    spread = _spread(box)
    mask[y, x] = (spread > 0) & (excess > _sharpness_limit(lambda_over_d) * spread)
    return mask


def _candidates(frame: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (y, x) of pixels whose curvature stands out from that of the frame as a whole."""
    sides = frame[:-2, 1:-1] + frame[2:, 1:-1] + frame[1:-1, :-2] + frame[1:-1, 2:]
    curvature = np.abs(frame[1:-1, 1:-1] - sides / 4)
    known = curvature[np.isfinite(curvature)]
    sigma = 1.4826 * np.median(known) if known.size else np.inf
    y, x = np.nonzero(curvature > 8 * sigma)
    return y + 1, x + 1


def _spread(box: np.ndarray) -> np.ndarray:
    """The range of each row, leaving out NaNs and the few highest and lowest values."""
    ordered = np.sort(box, axis=1)
    top = np.maximum(np.isfinite(box).sum(axis=1) - 1 - _TOLERATED, 0)
    return ordered[np.arange(len(box)), top] - ordered[:, _TOLERATED]


def _sharpness_limit(lambda_over_d: float) -> float:
    """The excess, in spreads, above which a pixel is not light.

    A point source is sharpest when it falls on a pixel corner, where its fourth brightest
    neighbour is 1.6 px from the peak.
    """
    sigma = 0.42 * lambda_over_d
    neighbour = np.exp(-0.5 * (1.6 / sigma) ** 2)
    return max(6.0, 3 * (1 - neighbour) / neighbour)
