"""Subtracting the sky, which in the thermal infrared outshines all but the star's core."""

import numpy as np

from exosnap.calibration.stars import bright_places
from exosnap.core.geometry import offsets

_SAMPLES = 40_000  # pixels in the fit
_CORE = 4.0  # lambda/D round a nod's star, where it says nothing of the sky
_HALO = 40.0  # lambda/D, within which another nod is preferred


def subtract_sky(image: np.ndarray, skies: np.ndarray, star: complex, fit: bool) -> np.ndarray:
    """The image less its sky and a constant, which are measured on the half far from the star.

    The sky is the mean of the (sky, y, x) images, or their least-squares combination, which
    follows a sky whose pattern changes. There may be none.
    """
    step = max(1, int(np.sqrt(image.size / _SAMPLES)))
    values, columns = image[::step, ::step].copy(), skies[:, ::step, ::step].copy()
    distance = np.abs(offsets(values.shape, (0, 0)) * step - star)
    use = np.isfinite(values) & np.isfinite(columns).all(axis=0)
    if not use.any():
        return image
    use &= distance >= np.median(distance[use])
    values, columns = values[use], columns.reshape(len(skies), use.size).compress(use.ravel(), 1)
    weights = np.full(len(skies), 1 / max(1, len(skies)))
    if fit and len(skies):
        weights = _robust_fit(columns.T, values)
    left = image - np.tensordot(weights.astype(np.float32), skies, 1)
    left -= np.float32(np.median(values - weights @ columns))
    return left


def _robust_fit(columns: np.ndarray, values: np.ndarray) -> np.ndarray:
    columns, values = columns - columns.mean(axis=0, dtype=float), values.astype(float)
    design = np.column_stack([columns, np.ones(len(values))])
    misfit = values - columns.mean(axis=1)
    for _ in range(3):
        errors = np.abs(misfit - np.median(misfit))
        use = errors <= 6 * np.median(errors)
        weights = np.linalg.lstsq(design[use], values[use], rcond=1e-7)[0]
        misfit = values - design @ weights
    return weights[:-1]


def nod_skies(image: np.ndarray, nods: list[np.ndarray], lambda_over_d: float) -> np.ndarray:
    """The other nods with their stars painted out. One whose star has not moved is left out."""
    skies, halos, cores = [], [], []
    seen = _unsaturated(image)
    for nod in nods:
        sky = _unsaturated(nod)
        theirs = bright_places(nod - seen, lambda_over_d)
        ours = bright_places(image - sky, lambda_over_d)
        gap = min((abs(a - b) for a in ours for b in theirs), default=0.0)
        if gap > 3 * _CORE * lambda_over_d:
            skies.append(sky)
            halos.append(_within(image.shape, theirs, min(gap / 2, _HALO * lambda_over_d)))
            cores.append(_within(image.shape, theirs, _CORE * lambda_over_d))
    if not skies:
        return np.zeros((0, *image.shape), dtype=np.float32)
    stack, clear = np.array(skies, dtype=np.float32), ~np.array(halos)
    levels = np.nanmedian(stack[:, ::8, ::8], axis=(1, 2))[:, None, None]
    count = clear.sum(axis=0, dtype=np.float32)
    others = (stack - levels).sum(axis=0, where=clear) / np.maximum(count, 1)
    for sky, halo, core, level in zip(stack, halos, cores, levels.ravel(), strict=True):
        sky[core], painted = np.nan, halo & (count > 0)
        sky[painted] = others[painted] + level
    return stack


def _unsaturated(image: np.ndarray) -> np.ndarray:
    saturated = np.isinf(image)
    return np.where(saturated, np.nan, image) if saturated.any() else image


def _within(shape: tuple[int, ...], stars: list[complex], radius: float) -> np.ndarray:
    """Whether each pixel is within `radius` px of any of the stars."""
    y, x, near = np.arange(shape[0])[:, None], np.arange(shape[1]), np.zeros(shape, dtype=bool)
    for star in stars:
        near |= (x - star.real) ** 2 < radius**2 - (y - star.imag) ** 2
    return near


def level_strips(image: np.ndarray, width: int, star: complex) -> np.ndarray:
    """Take out the offset of each amplifier's strip of columns, from the rows far from the star."""
    distance = np.abs(np.arange(len(image)) - star.imag)
    far = image[distance >= np.median(distance)]
    for start in range(0, image.shape[1], width):
        values = far[:, start : start + width]
        if np.isfinite(values).any():
            image[:, start : start + width] -= np.median(values[np.isfinite(values)])
    return image
