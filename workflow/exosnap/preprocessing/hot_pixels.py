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
    for block in _blocks(frames):
        while len(block):
            index, y, x = find_hot_pixels(frames[block], lambda_over_d)
            frames[block[index], y, x] = np.nan
            count, block = count + len(index), block[np.unique(index)]
    return count


def blank_transients(frames: np.ndarray, lambda_over_d: float) -> int:
    """The same for fainter ones, which stand out once the frames on both sides are subtracted."""
    steps = []
    for block in _blocks(frames):
        index, y, x = find_hot_pixels(frames[block] - frames[block - 1], lambda_over_d)
        steps.append(np.ravel_multi_index((block[index], y, x), frames.shape))
    sharp = np.concatenate(steps)
    hot = sharp[np.isin((sharp + frames[0].size) % frames.size, sharp)]
    frames[np.unravel_index(hot, frames.shape)] = np.nan
    return len(hot)


def _blocks(frames: np.ndarray) -> list[np.ndarray]:
    return np.array_split(np.arange(len(frames)), min(len(frames), 1 + frames.size // 2**17))


def find_hot_pixels(frames: np.ndarray, lambda_over_d: float) -> np.ndarray:
    """The (frame, y, x) of pixels, high or low, that stand alone. It errs towards finding none.

    Light lifts a pixel's neighbours with it. A pixel is flagged when it differs from the eight
    round it by many times the spread of its whole box: at least 12 sigma in white noise, and
    three times what a point source can reach. ``lambda_over_d`` is in pixels.
    """
    if lambda_over_d < MIN_LAMBDA_OVER_D:
        return np.zeros((3, 0), dtype=int)
    index, y, x = places = _candidates(frames)
    box = frames[index[:, None], y[:, None] + _OFFSETS[:, 0], x[:, None] + _OFFSETS[:, 1]]
    around = np.sort(box[:, _ADJACENT], axis=1)
    excess = np.abs(frames[index, y, x] - (around[:, 3] + around[:, 4]) / 2)
    spread = _spread(box)
    alone = (spread > 0) & (excess > _sharpness_limit(lambda_over_d) * spread)
    return places[:, alone & np.isfinite(around[:, -1])]


def _candidates(frames: np.ndarray) -> np.ndarray:
    """Pixels whose curvature stands out from that of their frame as a whole."""
    sides = frames[:, 1:-3, 2:-2] + frames[:, 3:-1, 2:-2]
    sides += frames[:, 2:-2, 1:-3]
    sides += frames[:, 2:-2, 3:-1]
    curvature = np.abs(4 * frames[:, 2:-2, 2:-2] - sides)
    sample = np.sort(curvature[:, ::3, ::3].reshape(len(frames), -1), axis=1)
    median = sample[np.arange(len(frames)), np.isfinite(sample).sum(axis=1) // 2]
    found = np.flatnonzero(curvature > 8 * 1.4826 * median[:, None, None])
    return np.add(np.unravel_index(found, curvature.shape), [[0], [_REACH], [_REACH]])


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
