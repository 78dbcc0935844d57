"""What keeps `whole` safe from outliers, holes and uneven noise."""

import numpy as np
from scipy import fft, ndimage

OUTLIER = 4.5  # sigma
ROUNDS = 4  # so many frames can be mended at one place
_SPREAD = 5  # samples round an outlier that are mended with it


def sky_part(series: np.ndarray, sky: np.ndarray, weighted: np.ndarray) -> np.ndarray:
    """The multiple of `sky` that best fits each mode of a (mode, frame) series."""
    conjugate = weighted.conj()
    fit = np.einsum("mt,mt->m", conjugate, series) / np.einsum("mt,mt->m", conjugate, sky).real
    return np.asarray(fit[:, None] * sky)


def without_outliers(
    series: np.ndarray, sky: np.ndarray, weighted: np.ndarray, precision: np.ndarray, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """Replace outliers in a (mode, frame) series by what the other frames predict.

    They are sought once the best-fitting sky is taken out, so no planet is ever one. `weighted`
    is `sky` times `precision`. Also returns the variance at each azimuth, in speckle coordinates
    and on any scale.
    """
    own = np.diag(precision)
    for done in range(ROUNDS + 1):
        residual = series - sky_part(series, sky, weighted)
        noise = fft.irfft(residual, samples, axis=0, norm="forward")
        pull = noise @ precision
        errors = _worst_errors(pull, own)
        if errors is None or done == ROUNDS:
            break
        series = series - fft.rfft(errors, axis=0, norm="forward")[: len(series)]
    return series, ndimage.gaussian_filter1d(np.abs(np.mean(noise * pull, 1)), 1.2, mode="wrap")


def _worst_errors(pull: np.ndarray, own: np.ndarray) -> np.ndarray | None:
    """The error of the worst frame at each azimuth, where that is an outlier."""
    scores = pull**2 / own
    limit = OUTLIER**2 * scores.mean()
    if scores.max() <= limit:
        return None
    local = np.sort(scores, axis=1)[:, len(own) // 2] / 0.455  # the median of chi-squared
    limits = np.maximum(limit, OUTLIER**2 * ndimage.uniform_filter1d(local, 3, mode="wrap"))
    outliers = (scores > limits[:, None]) & (scores == scores.max(axis=1, keepdims=True))
    if not outliers.any():
        return None
    reach = np.where(ndimage.maximum_filter1d(outliers, _SPREAD, axis=0, mode="wrap"), scores, 0)
    return np.where((reach > 0) & (reach == reach.max(axis=1, keepdims=True)), pull / own, 0)


def local_weights(variance: np.ndarray, holes: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The (azimuth, frame) weights on the sky: less on restless speckles, and none in holes."""
    seen = ~holes.all(axis=1)
    usual = variance[seen].mean() if seen.any() else 0.0
    relative = np.maximum(variance / usual, 0.3) if usual > 0 else np.ones_like(variance)
    return on_the_sky(~holes / relative[:, None], turns)


def on_the_sky(values: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """Derotate (azimuth, frame) values, to the nearest sample. One column serves all frames."""
    samples, columns = values.shape
    shifts = np.rint(turns * samples / (2 * np.pi) + 1e-4).astype(int)  # round angles make no ties
    return np.asarray(values[(np.arange(samples)[:, None] + shifts) % samples, np.arange(columns)])
