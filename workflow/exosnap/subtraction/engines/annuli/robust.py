"""What keeps `whole` safe from outliers: they are replaced by what the other frames predict."""

import numpy as np

from exosnap.preprocessing.kernels import compiled
from exosnap.subtraction.engines.annuli.fourier import Fourier
from exosnap.subtraction.engines.annuli.temporal import without_sky

OUTLIER = 4.5  # sigma
ROUNDS = 4  # so many frames can be mended at one place
_SPREAD = 2  # samples on each side of an outlier that are mended with it


def without_outliers(
    white: np.ndarray, sky: np.ndarray, root: np.ndarray, fourier: Fourier, frames: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mend the modes `white`, which like `sky` have been whitened by `root`.

    Outliers are sought once the best-fitting sky is taken out, so no planet is ever one. Returns
    the mended modes, their residual, and its (frame, azimuth) values in speckle coordinates.
    """
    for done in range(ROUNDS + 1):
        residual = without_sky(white.astype(float), sky, sky).astype(np.float32)
        noise = fourier.to_samples(residual)
        if done == ROUNDS or not len(errors := _worst_errors(root.T @ noise, root, frames)):
            break
        white = white - fourier.to_modes(errors) @ root.T
    return white, residual, noise


@compiled
def _worst_errors(pull: np.ndarray, root: np.ndarray, frames: int) -> np.ndarray:
    """The (azimuth, frame) error of the worst frame, where it is an outlier; or else no rows.

    `pull` is the (frame, azimuth) noise times the inverse of the covariance between frames.
    """
    samples = pull.shape[1]
    own, scores = np.zeros(frames, np.float32), np.empty((frames, samples), np.float32)
    for k in range(frames):
        for t in range(frames):
            own[t] += root[k, t] * root[k, t]
    top, total = np.zeros(samples, np.float32), np.float32(0)
    for t in range(frames):
        scale = np.float32(1) / own[t]
        for s in range(samples):
            scores[t, s] = score = pull[t, s] * pull[t, s] * scale
            top[s] = score if score > top[s] else top[s]
            total += score
    worst, found = np.zeros((samples, 2), np.int64), False  # whether it has one, and its frame
    for s in range(samples):
        if top[s] > OUTLIER**2 * total / scores.size:
            local = 0.0
            for step in range(-1, 2):
                local += _median(scores, (s + step) % samples) / 0.455 / 3  # that of chi-squared
            for t in range(frames if top[s] > OUTLIER**2 * local else 0):
                if scores[t, s] == top[s]:
                    worst[s, 0], worst[s, 1], found = 1, t, True
    errors = np.zeros((samples if found else 0, len(pull)), np.float32)
    for s in range(len(errors)):
        frame, best = 0, np.float32(0)
        for step in range(-_SPREAD, _SPREAD + 1):
            near = (s + step) % samples
            if worst[near, 0] and scores[worst[near, 1], s] > best:
                frame, best = worst[near, 1], scores[worst[near, 1], s]
        if best > 0:
            errors[s, frame] = pull[frame, s] / own[frame]
    return errors


@compiled
def _median(scores: np.ndarray, column: int) -> float:
    """The greatest value that has no more than half of the others below it."""
    values, middle = np.empty(len(scores), np.float32), 0.0
    for t in range(len(values)):
        values[t] = scores[t, column]
    for t in range(len(values)):
        below = 0
        for other in range(len(values)):
            below += values[other] < values[t]
        if below <= len(values) // 2 and values[t] > middle:
            middle = values[t]
    return middle
