"""The data of a few annuli, weighted by the inverse of their covariance, and a planet's match."""

from typing import NamedTuple

import numpy as np

from exosnap.preprocessing.kernels import compiled
from exosnap.subtraction.engines.annuli.spectral_modes import Modes
from exosnap.subtraction.engines.annuli.spectral_noise import FOLDS, Covariance, components

_SHARED = 0.01  # of the variance of one parity, that the other is taken to have at least


class Weighted(NamedTuple):
    """All that a group of annuli says about any planet. Arrays are by mode, from 1."""

    channels: np.ndarray  # those that have data here
    flux: np.ndarray  # (annulus, channel, mode): weighted, turned North up and added up
    precision: np.ndarray  # (channel, channel, mode): the covariance of that


def weigh(modes: Modes, noise: Covariance, sky: np.ndarray, alpha: float, mirror: bool) -> Weighted:
    """`sky` is (mode, frame): how each mode of the sky shows in each frame."""
    variance = _by_parity(noise.variance) if mirror else noise.variance.sum(axis=0)[None]
    weights = (1 / (variance + alpha)).transpose(1, 2, 0).astype(np.float32)
    count, size = len(modes[noise.annuli[-1]]), len(noise.channels)
    flux = np.zeros((len(noise.annuli), size, count), dtype=complex)
    precision = np.zeros((size, size, count))
    for fold, (basis, axes) in enumerate(zip(noise.bases, noise.axes, strict=True)):
        rows = np.arange(fold, count, FOLDS)
        planet = _times(axes.swapaxes(1, 2), sky[rows].T)  # (component, axis, mode)
        weighted = planet * weights[..., rows % len(variance)]
        strength = np.vecdot(planet.swapaxes(1, 2), weighted.swapaxes(1, 2)).real
        precision[..., fold::FOLDS] = (basis[:, None] * basis) @ strength.astype(float)
        pulls = np.ascontiguousarray(_times(axes, weighted).transpose(2, 0, 1))
        for own, annulus in zip(flux, noise.annuli, strict=True):
            values = components(
                modes[annulus][fold::FOLDS], noise.channels, modes.gain[annulus] * basis
            )
            own[:, rows[: len(values)]] = basis @ np.vecdot(pulls[: len(values)], values).T
    return Weighted(noise.channels, flux, precision)


def _times(real: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Real matrices times complex ones, at half the cost of a complex product."""
    pairs = np.ascontiguousarray(values, dtype=np.complex64).view(np.float32)
    return np.asarray(real @ pairs).view(np.complex64)


def _by_parity(variance: np.ndarray) -> np.ndarray:
    """The (parity, component, axis) variances, each from half the samples."""
    return np.asarray(2 * ((1 - _SHARED) * variance + _SHARED * variance[::-1]))


@compiled
def add_match(
    shapes: np.ndarray,
    lit: np.ndarray,
    channels: np.ndarray,
    flux: np.ndarray,
    precision: np.ndarray,
    matched: np.ndarray,
    information: np.ndarray,
) -> None:
    """Add a `Weighted` group's part to a planet's (channel, mode) matched filter and its response.

    Row ``lit[annulus, channel]`` of `shapes` holds the planet's modes there. It is −1 for none.
    """
    count = min(shapes.shape[1], flux.shape[2])
    for k in range(len(lit)):
        for i, one in enumerate(channels):
            if lit[k, one] < 0:
                continue
            light = shapes[lit[k, one]]
            for m in range(count):
                matched[one, m] += light[m] * flux[k, i, m]
            for j, other in enumerate(channels):
                if lit[k, other] >= 0:
                    total, beside = 0.0, shapes[lit[k, other]]
                    for m in range(count):
                        total += light[m] * beside[m] * precision[i, j, m]
                    information[one, other] += 2 * total
