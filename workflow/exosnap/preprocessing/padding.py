"""Finding padding: areas of one value, which hold no noise and no planet."""

import numpy as np
from scipy import ndimage

from exosnap.core.boxes import box_maximum, box_minimum
from exosnap.preprocessing.pixel_noise import WHITE, detail

_RUN = 5  # equal pixels in a row or a column, that noise without steps never makes
_COUNTED_RUN = 15  # the least that is trusted among whole counts, which often tie
_CHANCE = 1e-9  # of a run that is trusted
_COMMON = 0.35  # of the pixels beside it; a value that is so common is a count, such as no photon
_LEVELS = 4  # that are tried in a frame
_STEP = 1e-6  # relative; light that fades into the last digit has no edge
_CLIFF = 0.003  # of the noise nearby; an area that is so smooth was padding before it was shifted
_RIPPLES = 8  # px, over which the ripples on it die away


def blank_padding(frames: np.ndarray, raw: bool = False) -> int:
    """Set padding to NaN in (frame, y, x), in place, and return how many places had any.

    `raw` frames have never been shifted, so theirs has no ripples.
    """
    places = np.zeros(frames.shape[1:], dtype=bool)
    if len(frames) > 1 and (still := (frames == frames[0]).all(axis=0)).any():
        places = still & _padding(frames.sum(axis=0))  # in sparse counts, only the sum shows it
        frames[:, places] = np.nan
    for frame in frames:
        if _may_have_run(frame):
            own = _padding(frame)
            frame[own], places = np.nan, places | own
    if not raw and (shifted := shifted_padding(frames)).any():
        frames[:, shifted], places = np.nan, places | shifted
    return int(np.count_nonzero(places))


def shifted_padding(frames: np.ndarray) -> np.ndarray:
    """Interpolation leaves ripples on padding. They die away far faster than any noise does."""
    frames = frames[:: 1 + len(frames) // 6].astype(np.float32)
    frames[np.isinf(frames)] = np.nan
    none = np.zeros(frames.shape[1:], dtype=bool)
    if min(none.shape) < 10:
        return none
    slopes = _slopes(frames)
    unknown = np.isnan(slopes)
    rough = box_maximum(np.where(unknown, np.inf, slopes), 3)
    nearby = box_maximum(box_minimum(np.where(unknown, 0, slopes), 3), 2 * _RIPPLES + 1)
    smooth = rough < _CLIFF * nearby
    if np.count_nonzero(smooth) < 50:
        return none
    fringe = ndimage.binary_dilation(smooth, iterations=_RIPPLES)
    beyond = ndimage.binary_dilation(fringe, iterations=_RIPPLES) & ~fringe
    changes = np.diff(frames, axis=0) / np.float32(2**0.5) if len(frames) > 1 else frames
    fine, broad = detail(changes, 4), detail(changes, 2)[:, 1:-1, 1:-1]
    at = beyond[2:-2, 2:-2] & np.isfinite(fine)
    noise = np.median(np.abs(fine[at])) if at.any() else 0.0
    if not noise > 0 or not noise**2 > WHITE * np.median(broad[at] ** 2):
        return none  # it is light that fades
    quiet = ndimage.binary_propagation(smooth, mask=smooth | (fringe & (slopes < noise)))
    return ndimage.binary_dilation(quiet, iterations=_RIPPLES // 4)


def _slopes(frames: np.ndarray) -> np.ndarray:
    """The mean size of each pixel's gradient."""
    gradient = np.empty(frames.shape, dtype=np.complex64)  # np.abs is far quicker than np.hypot
    gradient.imag, gradient.real = np.gradient(frames, axis=(1, 2))
    return np.abs(gradient).mean(axis=0)


def _may_have_run(image: np.ndarray) -> bool:
    """A quick test, for which the rows are joined end to end."""
    flat = image.ravel()
    for stride in (1, image.shape[1]):
        ties = flat[stride:] == flat[:-stride]
        if np.count_nonzero(ties) >= _RUN - 1:
            for _ in range(_RUN - 2):
                ties = ties[stride:] & ties[:-stride]
            if ties.any():
                return True
    return False


def _padding(image: np.ndarray) -> np.ndarray:
    found = np.zeros(image.shape, dtype=bool)
    ties = image[:, 1:] == image[:, :-1], image[1:] == image[:-1]
    seeds = [image[:, 1:][_runs(ties[0], _RUN - 1, 1)], image[1:][_runs(ties[1], _RUN - 1, 0)]]
    levels, counts = np.unique(np.concatenate(seeds), return_counts=True)
    for level in levels[np.argsort(-counts, kind="stable")[:_LEVELS]]:
        if np.isfinite(level):
            found |= _plateau(image, level)
    return found


def _runs(mask: np.ndarray, length: int, axis: int) -> np.ndarray:
    """The middles of runs of so many true values."""
    runs, along = np.zeros_like(mask), np.moveaxis(mask, axis, 0)
    middles = np.moveaxis(runs, axis, 0)[length // 2 :][: max(0, len(along) - length + 1)]
    middles[:] = True
    for start in range(length):
        middles &= along[start : start + len(middles)]
    return runs


def _plateau(image: np.ndarray, level: float) -> np.ndarray:
    """The areas at one level that chance does not explain, and that end in a step."""
    equal = image == level

    def with_runs(length: int) -> np.ndarray:
        across, up = (
            ndimage.maximum_filter1d(_runs(equal, length, axis), length, axis) for axis in (0, 1)
        )
        return across | up

    area = with_runs(_RUN)  # the pixels beside it show how often noise takes this value
    beside = box_maximum(area, 2 * _RUN + 1) & np.isfinite(image) & ~area
    share = equal[beside].mean() if beside.any() else 1.0
    rim = box_maximum(area, 3) & beside & ~equal
    if share > _COMMON or not rim.any():
        return np.zeros_like(equal)
    scale = max(abs(level), _STEP * np.abs(image[np.isfinite(image)]).max())
    if np.median(np.abs(image[rim] - level)) < _STEP * scale:
        return np.zeros_like(equal)
    others = image[beside & ~equal]
    least = _COUNTED_RUN if len(np.unique(others)) < 0.9 * len(others) else _RUN
    length = max(least, int(np.log(_CHANCE) / np.log(share + 1e-30)) | 1)
    return ndimage.binary_propagation(with_runs(length), np.ones((3, 3)), equal)
