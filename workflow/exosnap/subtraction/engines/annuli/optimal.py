"""`whole`: the linear combination of all the data that gives a planet the highest SNR.

The noise is taken to be one covariance between frames, times one between annuli for each mode.
Both are learned from what is left once any possible planet is projected out, so that a planet
has no say in the weights that measure it. docs/methods.md has the derivation.
"""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from exosnap.model.parameters import Parameters
from exosnap.preprocessing.filters import PSF_REACH
from exosnap.subtraction.engines.annuli.planet import PlanetModel
from exosnap.subtraction.engines.annuli.polar import Contrasts, RingTask
from exosnap.subtraction.engines.annuli.robust import (
    local_weights,
    on_the_sky,
    sky_part,
    without_outliers,
)
from exosnap.subtraction.engines.annuli.series import HARMONICS, gram

SIGMA = 0.6  # width of the Gaussian weights in radius is this times √(radius), both in lambda/D
PASSES = 3  # that refine the covariance between frames
PRIOR = 0.1  # of the variance between frames, that follows from their likeness alone
LEVERAGE = 1.5  # power of (1 − leverage) in a mode's weight
RIDGE = 1e-5  # the least variance trusted in any mode, relative to the greatest
WIDTH = 0.2  # modes over which the covariance between annuli is smoothed, likewise
UNEVEN = 0.75  # power of the local variance in the weights: below 1, since it is itself noisy
SAMPLES = 15  # for each annulus, that the covariance between annuli needs at least
#: Where less than this share of the weight falls on data, the image is NaN.
MIN_COVERAGE = 0.2


def whole_contrasts(model: PlanetModel, task: RingTask) -> Contrasts:
    annuli, found = model.annuli, [list[np.ndarray]() for _ in task.directions]
    for row in task.rows:
        own = [task.settings.radial_at(float(annuli.radii[row]) / annuli.grid.lambda_over_d)]
        estimator = WholeAnnulus(model, row, task.settings)
        alphas = own if task.values is None else task.values
        for done, backwards in zip(found, task.directions, strict=True):
            done.append(
                np.hstack([estimator.contrast(a, backwards, task.formal_error) for a in alphas])
            )
    return found


class WholeAnnulus:
    """The estimator for planets on one annulus."""

    def __init__(self, model: PlanetModel, annulus: int, settings: Parameters) -> None:
        annuli, planet = model.annuli, model.at(annulus)
        self._annuli, self._annulus, self._planet = annuli, annulus, planet
        self._count = annuli.counts[annulus]
        self._separation = annuli.radii[annulus] / annuli.grid.lambda_over_d
        near = annuli.modes[planet.near, : self._count]
        self._modes = np.ascontiguousarray(near.transpose(1, 0, 2), dtype=complex)
        parts = np.stack([near.real, near.imag], axis=2).swapaxes(0, 1)
        self._parts = parts.reshape(-1, annuli.frames)  # single precision, like the data
        enough = SAMPLES * len(planet.near) / (5 * (annuli.frames - 1))
        width = max(WIDTH * np.sqrt(self._separation), enough) + 0.3
        self._smoothing = _smoothing(self._count, width, settings.mirror)
        self._adi, self._mirror = "adi" in settings.use, settings.mirror
        self._holes = annuli.holes(annulus)
        self._planet_like, self._rest = self._split(model)

    def contrast(self, alpha: float, backwards: bool, formal_error: bool) -> np.ndarray:
        """The contrast at each of the annulus's samples, North up, as a column.

        Its formal error is a second column. That follows the noise of each frame under a planet's
        track, but is too low by a factor that changes slowly with radius.
        """
        signatures = self._annuli.signatures(backwards)[: self._count + 2 * HARMONICS]
        sky = signatures[HARMONICS:-HARMONICS]
        root, leverage = self._temporal_root(alpha, sky)
        precision = root @ root.T
        weighted = _times(signatures, precision)
        own, derotate = weighted[HARMONICS:-HARMONICS], sky.conj()
        strength = np.einsum("mt,mt->m", own, derotate).real
        gain = self._spatial_filter(root, sky, strength, leverage)
        series = (gain[:, None] @ self._modes)[:, 0]

        series, variance = without_outliers(series, sky, own, precision, len(self._holes))
        frames = fft.irfft(_times(series, precision) * derotate, len(variance), 0, norm="forward")
        turns = self._annuli.turns(backwards)
        weights = self._weights(self._response(gain, weighted, derotate), variance, turns)
        contrast = (weights * frames).sum(axis=1)
        if not formal_error:
            return contrast[:, None]
        power = (np.abs(_times(series - sky_part(series, sky, own), root)) ** 2).sum(axis=1)
        shares = np.abs(power @ (own * derotate).real) + np.finfo(float).tiny
        local = (weights**2 * on_the_sky(variance[:, None], turns)) @ (shares / shares.sum())
        scale = power @ strength / (power.sum() + np.finfo(float).tiny)
        return np.column_stack([contrast, np.sqrt(scale * local)])

    def _weights(self, response: np.ndarray, variance: np.ndarray, turns: np.ndarray) -> np.ndarray:
        """The local weights of the (azimuth, frame) terms, divided by their throughput."""
        shares = response[HARMONICS].real
        # With little rotation the terms nearly cancel, and uneven weights would undo that.
        power = UNEVEN * (shares.sum() / (np.abs(shares).sum() + np.finfo(float).tiny)) ** 2
        weights = local_weights(variance**power, self._holes, turns)
        throughput = (_times(response, weights.T) * _phases(len(weights))).real.sum(axis=0)
        weights = weights * (shares != 0)  # a reference has no term of its own
        full = weights.sum(axis=1) / np.maximum(1, (weights > 0).sum(axis=1)) * shares.sum()
        good = throughput > np.maximum(MIN_COVERAGE * full, 0)
        return np.asarray(weights / np.where(good, throughput, np.nan)[:, None])

    def _split(self, model: PlanetModel) -> tuple[np.ndarray, np.ndarray]:
        """The (mode, frame) part of the data shaped like a planet, and the moments of the rest."""
        annuli, near = self._annuli, self._planet.near
        gap = (annuli.radii - annuli.radii[self._annulus]) / annuli.grid.lambda_over_d
        weights = np.exp(-0.5 * gap**2 / (SIGMA**2 * self._separation)) * annuli.radii
        weights *= annuli.lost <= max(0.5, annuli.lost[near].max())
        weights /= weights.sum()
        use = np.union1d(np.flatnonzero(weights > 1e-3 * weights.max()), near)
        lit = use[np.abs(gap[use]) <= PSF_REACH]
        shape = model.round_part(self._annulus, lit).T * np.sqrt(weights[lit])
        shape /= np.linalg.norm(shape, axis=1, keepdims=True) + np.finfo(float).tiny
        modes = annuli.modes[lit, : self._count].swapaxes(0, 1)
        planet_like = ((shape * np.sqrt(weights[lit]))[:, None] @ modes)[:, 0]
        rest = np.tensordot(weights[use], annuli.grams[use], 1) - gram(planet_like)
        return planet_like, rest + PRIOR * _likeness(rest)

    def _temporal_root(self, alpha: float, sky: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """R, such that R Rᵀ is the inverse of the penalised covariance between frames.

        Also each mode's leverage: the share of that covariance, along the mode's own data, that
        the mode supplied.
        """

        def inverse_root(moments: np.ndarray) -> np.ndarray:
            kept = moments if self._adi else without_adi(moments, sky[0] != 0, alpha)
            return _inverse_root(kept, alpha)

        root = inverse_root(self._rest)
        for _ in range(PASSES if self._count < len(root) else 1):  # many modes converge at once
            weighted = _times(sky, root @ root.T)
            residual = self._planet_like - sky_part(self._planet_like, sky, weighted)
            root = inverse_root(self._rest + gram(residual))
        leverage = np.minimum((np.abs(_times(residual, root)) ** 2).sum(axis=1), 0.98)
        return root, leverage if self._mirror else self._smoothing @ leverage[1:]

    def _spatial_filter(
        self, root: np.ndarray, sky: np.ndarray, strength: np.ndarray, leverage: np.ndarray
    ) -> np.ndarray:
        """The (mode, annulus) matched filter."""
        count, near, frames = self._modes.shape
        white = (self._parts @ root.astype(np.float32)).reshape(count, near, 2 * frames)
        planet = _times(sky, root) / np.sqrt(strength)[:, None]
        parts = [planet.real, planet.imag, -planet.imag, planet.real]  # and a quarter turn on
        pair = np.concatenate(parts, axis=1, dtype=np.float32).reshape(count, 2, -1)
        along = (white @ pair.swapaxes(1, 2)).astype(float)
        covariance = white @ white.transpose(0, 2, 1) - along @ along.transpose(0, 2, 1)
        covariance = np.tensordot(self._smoothing, covariance[1:], 1)
        floor = RIDGE * np.einsum("mkk->m", covariance).max() / near
        covariance += max(floor, 1e-12) * np.eye(near)
        model = np.stack([self._planet.round_part.T, self._planet.slope.T], axis=2)
        gains = np.linalg.solve(covariance, model) * (1 - leverage[:, None, None]) ** LEVERAGE
        if near == 1:
            return gains[..., 0]
        # With no slope in its response, a planet's peak is not drawn towards the brighter noise.
        tilt = np.einsum("m,mk,mkg->g", strength, model[..., 1], gains)
        return gains[..., 0] - tilt[0] / tilt[1] * gains[..., 1]

    def _response(self, gain: np.ndarray, weighted: np.ndarray, derotate: np.ndarray) -> np.ndarray:
        """What each (harmonic, frame) adds to the estimate, for a planet of unit contrast."""
        amplitudes = np.einsum("mk,hkm->hm", gain, self._planet.shapes)
        starts = range(2 * HARMONICS, -1, -1)
        return 2 * np.array(
            [
                amplitude @ (weighted[start : start + self._count] * derotate)
                for amplitude, start in zip(amplitudes, starts, strict=True)
            ]
        )


def without_adi(moments: np.ndarray, target: np.ndarray, alpha: float) -> np.ndarray:
    """Moments between frames, less all that the target's share and no reference explains."""
    own, across = np.ix_(target, target), moments[np.ix_(~target, target)]
    references = moments[np.ix_(~target, ~target)] + alpha * np.eye(len(across))
    explained = across.T @ np.linalg.solve(references, across)
    found = moments.copy()
    found[own] = explained + np.diag(np.diag(moments[own] - explained))
    return found


def _likeness(moments: np.ndarray) -> np.ndarray:
    """A covariance of like size, in which frames share noise as far as they resemble each other."""
    own = np.diag(moments)
    distances = np.maximum(own + own[:, None] - 2 * moments, 0)
    usual = np.median(distances) + np.finfo(float).tiny
    return np.asarray(usual / 2 * np.exp(-np.minimum(distances, 100 * usual) / usual / 2))


@lru_cache(8)
def _phases(samples: int) -> np.ndarray:
    """The (harmonic, azimuth) phases of the PSF's shape round an annulus."""
    harmonics = np.arange(-HARMONICS, HARMONICS + 1)
    return np.exp(2j * np.pi * np.outer(harmonics, np.arange(samples)) / samples)


def _smoothing(count: int, width: float, mirror: bool) -> np.ndarray:
    """The matrix that averages over neighbouring modes above 0.

    Speckles have mirror symmetries, so even and odd modes often differ. A filter that follows
    them is deeper, but shows a twin of each planet on the far side of the star. So unless `mirror`
    is set, the two count exactly alike.
    """
    steps = np.abs(np.arange(count)[:, None] - np.arange(1, count))
    gaps = steps / (1.3 * width if mirror else width)
    kernel = np.exp(-0.5 * gaps**2, where=gaps < 6, out=np.zeros(gaps.shape))
    same, other = (kernel * (steps % 2 == parity) for parity in (0, 1))
    same, other = (each / each.sum(axis=1, keepdims=True) for each in (same, other))
    return same if mirror else (same + other) / 2


def _times(rows: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """Complex rows times a real matrix, at half the cost of a complex product."""
    parts = np.concatenate([rows.real, rows.imag]) @ matrix
    product = np.empty((len(rows), matrix.shape[1]), dtype=complex)
    product.real, product.imag = parts[: len(rows)], parts[len(rows) :]
    return product


def _inverse_root(moments: np.ndarray, alpha: float) -> np.ndarray:
    upper, failed = lapack.dpotrf(moments + alpha * np.eye(len(moments)))
    if not failed:
        return lapack.dtrtri(upper)[0]
    powers, vectors = np.linalg.eigh(moments)
    return vectors / np.sqrt(np.abs(powers) + alpha)
