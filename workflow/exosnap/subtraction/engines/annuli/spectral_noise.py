"""The noise between channels and frames on a few annuli, and the data weighted by its inverse.

Spectral components are chosen in which both the steady and the changing speckles are unrelated.
Each has its own covariance between frames. What weights an azimuthal mode is learned from other
modes, so that a planet cannot enlist the speckles beneath it against itself.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from exosnap.subtraction.engines.annuli.optimal import SIGMA, without_adi
from exosnap.subtraction.engines.annuli.polar import Polar
from exosnap.subtraction.engines.annuli.spectral_modes import Modes

FOLDS = 5  # odd, so that every fold has even and odd modes
GROUP = 3  # annuli that share their weights
SAMPLES = 5000  # about the most that a group learns from
_SHARED = 0.01  # of the variance of one parity, that the other is taken to have at least
_SLACK = 0.02  # of an annulus, that a channel may lack beyond the best, unless that lacks nothing


@dataclass(frozen=True)
class Weighted:
    """All that a group of annuli says about any planet. Arrays are by mode, from 1."""

    annuli: np.ndarray
    channels: np.ndarray  # those that have data here
    bases: np.ndarray  # (fold, channel, component)
    flux: np.ndarray  # (direction, annulus, mode, channel): weighted, turned North up and added up
    strength: np.ndarray  # (direction, mode, component): the inverse variance of that


def weigh(
    modes: Modes,
    polar: Polar,
    group: int,
    sky: np.ndarray,
    lambda_over_d: float,
    use: tuple[str, ...],
    alpha: float,
    mirror: bool,
) -> Weighted:
    """`sky` is (direction, mode, frame): how each mode of the sky shows in each frame."""
    annuli = np.arange(GROUP * group, min(GROUP * (group + 1), len(polar.radii)))
    lost = modes.lost[annuli].max(axis=0)
    channels = np.flatnonzero(lost <= lost.min() + _SLACK * (lost.min() > 0))
    folds, parities = _training_folds(modes, polar, annuli, channels, lambda_over_d)
    target = np.asarray(sky[0].any(axis=0))
    bases, axes, variance = _cross_validate(folds, parities, target, use)
    weights = 1 / (_by_parity(variance) + alpha if mirror else variance.sum(axis=0)[None] + alpha)

    count = polar.counts[annuli[-1]] - 1
    data = np.zeros((len(annuli), count, *folds[0].shape[::2]), dtype=complex)
    for row, annulus in zip(data, annuli.tolist(), strict=True):
        row[: len(modes[annulus])] = modes.gain[annulus] * modes[annulus][:, channels]
    flux = np.zeros((len(sky), *data.shape[:3]), dtype=complex)
    strength = np.zeros((len(sky), count, len(channels)))
    for fold, (basis, axis) in enumerate(zip(bases, axes, strict=True)):
        for turn in range(len(weights)):
            first = fold + turn * FOLDS
            at = slice(first, count, len(weights) * FOLDS)
            precision = (axis * weights[first % len(weights), :, None]) @ axis.swapaxes(1, 2)
            pulls = (sky[:, None, at].conj() @ precision).swapaxes(1, 2)
            strength[:, at] = np.einsum("smjt,smt->smj", pulls, sky[:, at]).real
            flux[:, :, at] = np.einsum("smjt,kmjt->skmj", pulls, basis.T @ data[:, at]) @ basis.T
    return Weighted(annuli, channels, bases, flux, strength)


def _by_parity(variance: np.ndarray) -> np.ndarray:
    """The (parity, component, axis) variances, each from half the samples."""
    return np.asarray(2 * ((1 - _SHARED) * variance + _SHARED * variance[::-1]))


def _training_folds(
    modes: Modes, polar: Polar, annuli: np.ndarray, channels: np.ndarray, lambda_over_d: float
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each fold, (channel, sample, frame) values from nearby annuli, with Gaussian weights.

    Also the (parity, sample) mask of the odd and the even modes among them.
    """
    middle = polar.radii[annuli].mean()
    gaps = np.abs(polar.radii - middle) / lambda_over_d
    lost = modes.lost[:, channels].max(axis=1)
    near = np.flatnonzero(lost <= lost[annuli].max() + _SLACK * (lost[annuli].max() > 0))
    near = near[np.argsort(gaps[near], kind="stable")]
    weights = np.exp(-0.5 * gaps[near] ** 2 / (SIGMA**2 * middle / lambda_over_d))
    enough = (np.cumsum(2 * polar.counts[near]) <= SAMPLES) & (weights > 0.05)
    enough[: len(annuli)] = True
    near, weights = near[enough], weights[enough]
    factors = modes.gain[near] * np.sqrt(weights / (weights @ (polar.counts[near] - 1)))
    folds, parities = [], []
    for fold in range(FOLDS):
        parts = [f * modes[k][fold::FOLDS, channels] for k, f in zip(near, factors, strict=True)]
        joined = np.concatenate(parts, dtype=complex).swapaxes(0, 1)
        folds.append(np.concatenate([joined.real, joined.imag], axis=1))
        rows = np.concatenate([np.arange(fold, len(modes[k]), FOLDS) for k in near])
        parities.append(np.tile(rows, 2) % 2 == np.arange(2)[:, None])
    return folds, parities


def _cross_validate(
    folds: list[np.ndarray], parities: list[np.ndarray], target: np.ndarray, use: tuple[str, ...]
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each fold's spectral and temporal axes, learned without it; and the variance along them.

    The variance is that of the folds left out, so axes that only fit chance gain no weight. It is
    given in two parts, from the odd and from the even modes.
    """
    moments = np.array([_spectral_moments(each) for each in folds])
    values, ends = np.concatenate(folds, axis=1), np.cumsum([0, *(f.shape[1] for f in folds)])
    bases, axes, variance = [], [], 0.0
    for fold in range(FOLDS):
        steady, changing = moments.sum(axis=0) - moments[fold]
        basis = _spectral_basis(steady, changing, use)
        parts = (basis.T @ values.reshape(len(basis), -1)).reshape(values.shape)
        before, own, after = np.split(parts, ends[fold : fold + 2], axis=1)
        temporal = before.swapaxes(1, 2) @ before + after.swapaxes(1, 2) @ after
        if "adi" not in use:
            temporal = np.array([without_adi(each, target, 1e-6) for each in temporal])
        axis = np.linalg.eigh(temporal)[1]
        variance = variance + (parities[fold] @ (own @ axis) ** 2).swapaxes(0, 1)
        bases.append(basis)
        axes.append(axis)
    return np.array(bases), np.array(axes), np.asarray(variance)


def _spectral_moments(values: np.ndarray) -> np.ndarray:
    """The second moments between channels of the mean frame, and of what changes."""
    steady = values.mean(axis=2)
    changing = (values - steady[..., None]).reshape(len(values), -1)
    return np.array([steady @ steady.T, changing @ changing.T / values.shape[2]])


def _spectral_basis(steady: np.ndarray, changing: np.ndarray, use: tuple[str, ...]) -> np.ndarray:
    size = len(steady)
    floor = 1e-7 * np.trace(changing) + 1e-12 * np.trace(steady) + 1e-30
    if "sdi" not in use:
        return np.diag((np.diag(changing) + floor) ** -0.5)
    return linalg.eigh(steady, changing + floor / size * np.eye(size))[1]
