"""Full-frame PCA in every form worth trying. Scoring keeps the best, as no user could."""

import numpy as np
from scipy import ndimage

from exosnap.simulate import Observation

MODES = (2, 4, 7, 10, 14, 20, 28, 40, 55)
FIELD = (0.9, 12.5)  # lambda/D


def _band_pass(images: np.ndarray, scale: float) -> np.ndarray:
    narrow, wide = (ndimage.gaussian_filter(images, w * scale, axes=(-2, -1)) for w in (0.3, 0.6))
    return narrow - wide


PREFILTERS = {"plain": lambda images, _: images, "band-passed": _band_pass}


def best_case_pca(case: Observation, most: int = MODES[-1]) -> dict[str, np.ndarray]:
    """An image for each prefilter, number of modes and stack."""
    scale = case.lambda_over_d
    y, x = np.indices(case.frames.shape[1:])
    radius = np.hypot(x - case.center[0], y - case.center[1]) / scale
    field = (radius >= FIELD[0]) & (radius <= FIELD[1])
    images = {}
    for label, apply in PREFILTERS.items():
        frames = apply(case.frames, scale) / apply(case.psf, scale).max()
        data = frames[:, field] - frames[:, field].mean(axis=0)
        modes = np.linalg.eigh(data @ data.T)[1][:, ::-1]
        counts = [count for count in MODES if count <= min(most, len(frames) - 2)]
        residuals = np.zeros((len(frames), len(counts), *field.shape), dtype=np.float32)
        for k, count in enumerate(counts):
            residuals[:, k, field] = data - modes[:, :count] @ (modes[:, :count].T @ data)
        turned = _derotate(residuals, case)
        for stack in (np.mean, np.median):
            for count, image in zip(counts, stack(turned, axis=0), strict=True):
                images[f"{label} {count} modes {stack.__name__}"] = image
    return images


def _derotate(residuals: np.ndarray, case: Observation) -> np.ndarray:
    half = int(9.8 * case.lambda_over_d)
    y, x = np.mgrid[-half : half + 1, -half : half + 1]
    turned = np.empty((*residuals.shape[:2], *x.shape), dtype=np.float32)
    for i, angle in enumerate(np.radians(case.angles)):
        source = (x + 1j * y) * np.exp(-1j * angle) + complex(*case.center)
        for k, image in enumerate(residuals[i]):
            turned[i, k] = ndimage.map_coordinates(image, [source.imag, source.real])
    return turned
