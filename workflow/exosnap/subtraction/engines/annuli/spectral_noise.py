"""The noise between channels and frames, learned for a few annuli at a time.

Spectral components are chosen in which both the steady and the changing speckles are unrelated.
Each has its own covariance between frames. What weights an azimuthal mode is learned from other
modes, so that a planet cannot enlist the speckles beneath it against itself.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import linalg

from exosnap.subtraction.engines.annuli.optimal import SIGMA, without_adi
from exosnap.subtraction.engines.annuli.polar import STEP
from exosnap.subtraction.engines.annuli.spectral_modes import Modes

FOLDS = 5  # odd, so that every fold has even and odd modes
GROUP = 3  # annuli that share their weights, near the star
SAMPLES = 5000  # about the most that a group learns from
_WIDTH = 0.1  # of a group far from the star, over its radius
_PLENTY = 3000  # samples, from which the folds' spectral components are much the same
_SLACK = 0.02  # of an annulus, that a channel may lack beyond the best, unless that lacks nothing


@dataclass(frozen=True)
class Covariance:
    """The noise of a group of annuli, as axes along which it is unrelated."""

    annuli: range
    channels: np.ndarray  # those that have data here
    bases: np.ndarray  # (fold, channel, component)
    axes: np.ndarray  # (fold, component, frame, axis)
    variance: np.ndarray  # (parity, component, axis): the parts from the odd and the even modes


def groups(modes: Modes, radii: np.ndarray) -> list[range]:
    """The annuli that share their weights. `radii` are in lambda/D.

    The noise changes slowly far from the star. A group there is wider, if no data end within it.
    """
    found, first, samples = [], 0, 2 * modes.counts
    while first < len(radii):
        width = int(min(_WIDTH * radii[first] / STEP, SAMPLES / samples[first]))
        alike = (modes.lost[first : first + width] == modes.lost[first]).all(axis=1)
        found.append(range(first, min(first + max(GROUP, alike.cumprod().sum()), len(radii))))
        first = found[-1].stop
    return found


def learn(
    modes: Modes,
    radii: np.ndarray,
    annuli: range,
    spectral_moments: Callable[[int], np.ndarray],
    target: np.ndarray,
    use: tuple[str, ...],
) -> Covariance:
    """Each fold's axes are learned without it. `target` marks the frames of the target star.

    The variance is that of the folds left out, so axes that only fit chance gain no weight.
    """
    lost = modes.lost[annuli].max(axis=0)
    channels = np.flatnonzero(lost <= lost.min() + _SLACK * (lost.min() > 0))
    factors = _training_annuli(modes, radii, annuli, channels)
    between = np.sum([f**2 * spectral_moments(k) for k, f in factors.items()], axis=0)
    between = between[..., channels, :][..., channels]
    bases = np.array([_spectral_basis(each, use) for each in between.sum(axis=0) - between])
    held, others = _fold_moments([(modes[k], f) for k, f in factors.items()], channels, bases)
    if "adi" not in use:
        others = np.array([[without_adi(each, target, 1e-6) for each in fold] for fold in others])
    axes = np.linalg.eigh(others)[1]
    variance = np.einsum("fpcta,fcta->pca", held @ axes[:, None], axes)
    return Covariance(annuli, channels, bases, axes.astype(np.float32), np.maximum(variance, 0))


def components(values: np.ndarray, channels: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """From the (mode, channel, frame) values of all channels, those of a basis of some of them."""
    span = slice(channels[0], channels[-1] + 1)
    matrix = np.zeros((len(channels), values.shape[1]), dtype=np.float32)
    matrix[:, channels] = basis.T
    return np.asarray(matrix[:, span] @ values.view(np.float32)[:, span]).view(np.complex64)


def spectral_moments(modes: Modes, annulus: int) -> np.ndarray:
    """For each fold, the second moments between channels of the mean frame, and of what changes."""
    found = []
    for fold in range(FOLDS):
        values = modes[annulus][fold::FOLDS].swapaxes(0, 1).astype(complex, order="C")
        steady = values.mean(axis=2)
        values -= steady[..., None]
        steady, changing = steady.view(float), values.view(float).reshape(len(values), -1)
        found.append([steady @ steady.T, changing @ changing.T / values.shape[2]])
    return np.array(found)


def _fold_moments(
    annuli: list[tuple[np.ndarray, float]], channels: np.ndarray, bases: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The moments between frames: of each (fold, parity), and for each fold, of all the others.

    With plenty of samples, each fold serves the others in its own components, and so is read once.
    With few, those would carry a trace of the fold that is left out, and with it of a planet.
    """

    def moments(basis: np.ndarray, rows: slice) -> np.ndarray:
        return _temporal_moments([(modes[rows], f) for modes, f in annuli], channels, basis)

    def parities(fold: int) -> list[np.ndarray]:
        firsts = sorted((fold, fold + FOLDS), key=lambda row: row % 2)
        return [moments(bases[fold], slice(first, None, 2 * FOLDS)) for first in firsts]

    held = np.array([parities(fold) for fold in range(FOLDS)])
    own = held.sum(axis=1)
    if 2 * sum(len(modes) for modes, _ in annuli) >= _PLENTY:
        return held, own.sum(axis=0) - own
    return held, np.array([moments(basis, slice(None)) for basis in bases]) - own


def _temporal_moments(
    annuli: list[tuple[np.ndarray, float]], channels: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """The (component, frame, frame) second moments of some modes, each annulus's times a factor.

    They need double precision, since the steady speckles can be far above the noise.
    """
    count, frames = sum(len(modes) for modes, _ in annuli), annuli[0][0].shape[2]
    values, end = np.empty((len(channels), 2, count, frames)), 0
    for modes, factor in annuli:
        parts, end = components(modes, channels, factor * basis).swapaxes(0, 1), end + len(modes)
        values[:, 0, end - len(modes) : end] = parts.real
        values[:, 1, end - len(modes) : end] = parts.imag
    samples = values.reshape(len(channels), 2 * count, frames)
    return np.asarray(samples.swapaxes(1, 2) @ samples)


def _training_annuli(
    modes: Modes, radii: np.ndarray, annuli: range, channels: np.ndarray
) -> dict[int, float]:
    """The annuli that a group learns from, and the factors that give them Gaussian weights."""
    middle, counts = radii[annuli].mean(), modes.counts
    gaps = np.abs(radii - middle)
    lost = modes.lost[:, channels].max(axis=1)
    near = np.flatnonzero(lost <= lost[annuli].max() + _SLACK * (lost[annuli].max() > 0))
    near = near[np.argsort(gaps[near].round(9), kind="stable")]
    weights = np.exp(-0.5 * gaps[near] ** 2 / (SIGMA**2 * middle))
    enough = (np.cumsum(2 * (counts[near] + 1)) <= SAMPLES) & (weights > 0.05)
    enough[: len(annuli)] = True
    near, weights = near[enough], weights[enough]
    factors = modes.gain[near] * np.sqrt(weights / (weights @ counts[near]))
    return dict(zip(near.tolist(), factors.tolist(), strict=True))


def _spectral_basis(moments: np.ndarray, use: tuple[str, ...]) -> np.ndarray:
    (steady, changing), size = moments, moments.shape[-1]
    floor = 1e-7 * np.trace(changing) + 1e-12 * np.trace(steady) + 1e-30
    if "sdi" not in use:
        return np.diag((np.diag(changing) + floor) ** -0.5)
    return linalg.eigh(steady, changing + floor / size * np.eye(size))[1]
