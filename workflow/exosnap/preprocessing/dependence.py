"""Finding frames that were made from other frames.

Some sum of such frames cancels everything, the sky included, and an optimizer takes it for a
perfect subtraction of the star. Speckles can be predicted in honest frames too, but the noise of
an exposure's pixels cannot; and no exposure is a plain average of many others.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from exosnap.preprocessing.blurring import box_mean, gaussian_blur
from exosnap.preprocessing.pixel_kernels import mean_square_changes
from exosnap.preprocessing.pixel_noise import WHITE, detail
from exosnap.preprocessing.prediction import Ties, predicted

#: A frame is made from others if they leave less than this share of its noise unexplained ...
EXACT = 0.01
#: ... or if its squared partial correlations with them add up to more than this. A pattern that
#: n honest frames share gives 1 / (n − 1) at most, and a median about 2.
TIED = 0.75
#: With their signs they add up to 1 at most, in a steady process however smooth.
AVERAGE = 1.2
_SAMPLES, _SPECKLE_SAMPLES = 6, 25  # pixels that each frame needs, of noise and of speckles
_FEW = 5  # targets, below which a shared pattern cannot be told from a tie
_MANY = 0.25  # of the frames; where more are predicted, the whole sequence may have been smoothed
_MOVING = 0.4  # the correlation between distant frames that tells of a moving pattern
_LONGEST_RUN = 2000  # frames, of which a mean is looked for


class Derived(NamedTuple):
    frames: np.ndarray  # true for those to leave out
    width: int  # of the running mean that the others are; 1 if they are exposures


def derived_frames(sample: np.ndarray, targets: int) -> Derived:
    """From a (frame, band, y, x) sample, in which the references follow the targets."""
    out, width = np.zeros(len(sample), dtype=bool), 1
    if len(sample) < 3 or min(sample.shape[2:]) < 10:
        return Derived(out, width)
    out[:targets] = _run_means(sample[:targets])
    for noise, loud in _pixel_noise(sample):
        out |= _copies(noise)
        found = predicted(noise, ~out, targets, _tied if targets >= _FEW else _exact, _SAMPLES)
        if found.any() and not _holds_throughout(found, loud(), ~out, targets):
            continue
        if found.any() and _pattern_moves(sample[:targets]):
            found = predicted(noise, ~out, targets, _certain, _SAMPLES)
            found &= found[:targets].mean() <= _MANY
        elif found[:targets].mean() > _MANY:
            if predicted(noise, ~out, targets, _certain, _SAMPLES)[:targets].mean() < _MANY:
                width = max(width, _running_width(noise[:targets]))
            found = _thinned(noise, ~out, targets, found)
        out |= found
    if targets >= _FEW:
        out |= predicted(_speckles(sample), ~out, targets, _averaged, _SPECKLE_SAMPLES)
    return Derived(out, width)


def _run_means(sample: np.ndarray) -> np.ndarray:
    """The frames that are exactly the mean of a run just before them. This needs no noise."""
    values, found = sample.reshape(len(sample), -1), np.zeros(len(sample), dtype=bool)
    changes = _changes(values) * np.isfinite(values.sum(axis=0))
    restless = _greatest(changes, len(changes) // 10)
    values = np.nan_to_num(values[:, restless[:: 1 + len(restless) // 8]]).astype(float)
    sums = np.cumsum(np.pad(values, ((1, 0), (0, 0))), axis=0)
    steps = np.abs(np.diff(values, axis=0)).sum(axis=1)
    for run in range(2, min(len(values), _LONGEST_RUN)):
        misses = np.abs((sums[run:-1] - sums[: -run - 1]) / run - values[run:]).sum(axis=1)
        found[run:] |= misses < 1e-3 * steps[run - 1 :]
    return found


def _greatest(values: np.ndarray, count: int) -> np.ndarray:
    """The indices of so many values, the greatest first."""
    some = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return some[np.argsort(-values[some], kind="stable")[:count]]


def _certain(ties: Ties) -> np.ndarray:
    return ties.unexplained < EXACT**2


def _exact(ties: Ties) -> np.ndarray:
    return ties.unexplained < EXACT


def _tied(ties: Ties) -> np.ndarray:
    return _exact(ties) | (ties.squares > TIED + ties.chance)


def _averaged(ties: Ties) -> np.ndarray:
    """This holds of a mean even once registration has shifted its frames apart."""
    return (ties.signed > np.maximum(AVERAGE, ties.squares / 2)) & (ties.partners >= 4)


def _holds_throughout(found: np.ndarray, loud: np.ndarray, use: np.ndarray, targets: int) -> bool:
    """The ripples on shifted padding are predictable too, but only where there are no data."""
    few = found[:targets].mean() <= _MANY
    return bool(few or predicted(loud, use, targets, _tied, _SAMPLES).sum() >= found.sum() / 2)


def _thinned(noise: np.ndarray, use: np.ndarray, targets: int, found: np.ndarray) -> np.ndarray:
    """All but every n-th frame, if that serves as well as `found`: it leaves no gap in time."""
    index, left = np.arange(len(noise)), int(np.sum((use & ~found)[:targets]))
    for step in range(2, int(1.5 * targets / max(left, 1)) + 1):
        out = np.where(index < targets, index % step > 0, found)
        if not predicted(noise, use & ~out, targets, _tied, _SAMPLES).any():
            return out
    return found


def _running_width(noise: np.ndarray) -> int:
    """The step that brings an exposure into a running mean is undone so many steps later."""
    steps = np.diff(noise[:200], axis=0)
    steps /= np.linalg.norm(steps, axis=1, keepdims=True) + 1e-300
    products = steps @ steps.T
    likeness = [np.median(np.diag(products, lag)) for lag in range(1, 1 + len(steps) // 2)]
    return 1 + int(np.argmin(likeness)) if min(likeness) < -0.2 else 1


def _speckles(sample: np.ndarray) -> np.ndarray:
    """(frame, pixel) values on the scale of the PSF, each pixel over its scatter."""
    known = np.isfinite(sample)
    if not known.all():
        usual = np.where(known, sample, 0).sum(axis=0) / np.maximum(known.sum(axis=0), 1)
        sample = np.where(known, sample, usual.astype(np.float32))
    values = gaussian_blur(sample, 1.5, truncate=3)
    values -= box_mean(values, 9)
    scatter = np.sqrt(ndimage.uniform_filter(_changes(values), (1, 5, 5)).clip(0))
    least = 0.1 * np.median(scatter[scatter > 0]) if scatter.any() else 1.0
    scaled = np.divide(values, np.maximum(scatter, least), dtype=float)  # frames may be much alike
    return _unit_rows(scaled.reshape(len(values), -1))


def _pattern_moves(sample: np.ndarray) -> bool:
    """Whether distant frames share a pattern that shifts, as a detector's does once registered.

    Honest frames then predict much of each other's finest detail.
    """
    some = sample[np.unique(np.linspace(0, len(sample) - 1, 24).astype(int))]
    values = np.nan_to_num(detail(some, 2)).astype(float)
    values -= values.mean(axis=0)
    power = np.mean(values**2, axis=0)
    values /= np.sqrt(np.maximum(power, np.median(power))) + 1e-300
    values /= np.sqrt((values**2).sum(axis=(1, 2, 3), keepdims=True)) + 1e-300
    spectra = fft.rfft2(values)
    lags = fft.irfft2((spectra * np.roll(spectra, len(some) // 3, 0).conj()).sum(axis=1))
    return bool(np.median(np.abs(lags).max(axis=(1, 2))) > _MOVING)


def _pixel_noise(sample: np.ndarray) -> list[tuple[np.ndarray, partial[np.ndarray]]]:
    """(frame, pixel) details in the quieter half of the field, and a call for its loudest quarter.

    There is a pair for each scale at which noise rules the former. A shift of a frame hides its
    relations in the finest detail first.
    """
    fine = detail(sample, 4)
    scales = [detail(sample, 2)[..., 1:-1, 1:-1], detail(sample, 2, step=2)]
    finite = np.isfinite(fine)
    seen = (finite & (fine != 0)).sum(axis=0, dtype=np.int32) > len(fine) / 2
    complete = seen & finite.all(axis=0)
    seen = complete if complete.sum() > seen.sum() / 4 else seen
    if seen.sum() < 20 * _SAMPLES:
        return []
    found, least = [], _changes(fine)
    coverage = ndimage.uniform_filter(seen * 1.0, (1, 5, 5))[seen]
    for values in scales:
        changes = _changes(values)
        local = ndimage.uniform_filter(changes * seen, (1, 5, 5))[seen] / coverage
        use = seen.copy()
        use[seen] = local <= np.median(local)
        if np.median(least[use]) > WHITE * np.median(changes[use]) > 0:
            found.append((_levelled(values, use), partial(_loudest, values, seen, local)))
    return found


def _loudest(values: np.ndarray, seen: np.ndarray, loudness: np.ndarray) -> np.ndarray:
    use = seen.copy()
    use[seen] = loudness >= np.quantile(loudness, 0.75)
    return _levelled(values, use)


def _changes(values: np.ndarray) -> np.ndarray:
    """Each pixel's typical squared change from one frame to another."""
    rows = np.ascontiguousarray(values).reshape(len(values), -1)
    return mean_square_changes(rows, 1 + len(values) // 50).reshape(values.shape[1:])


def _levelled(values: np.ndarray, use: np.ndarray) -> np.ndarray:
    """Every frame counts alike, and no pixel in `use` stands out. Linear relations are kept."""
    values = values.reshape(len(values), -1).compress(use.ravel(), axis=1)
    values[~np.isfinite(values)] = 0
    sizes = np.abs(values).mean(axis=1, keepdims=True, dtype=float)
    values = values * (1 / (sizes + 1e-300))
    power = np.einsum("ij,ij->j", values, values) / len(values)
    values *= 1 / (np.sqrt(np.maximum(power, np.median(power))) + 1e-300)
    return _unit_rows(values)


def _unit_rows(values: np.ndarray) -> np.ndarray:
    """Scale each row, in place, to a length of one."""
    values *= 1 / (np.sqrt(np.vecdot(values, values))[:, None] + 1e-300)
    return values


def _copies(noise: np.ndarray) -> np.ndarray:
    """The frames that repeat an earlier one exactly, however far apart they are."""
    first: dict[bytes, int] = {}
    some = noise[:, :: 1 + noise.shape[1] // 40] + 0.0  # which takes the sign off a zero
    found = np.array([first.setdefault(row.tobytes(), k) < k for k, row in enumerate(some)])
    found[found] = noise[found].any(axis=1)
    return found
