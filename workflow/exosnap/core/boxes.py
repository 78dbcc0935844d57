"""The greatest or least value in a box round each pixel: SciPy's filters, several times as fast."""

import numpy as np


def box_maximum(images: np.ndarray, width: int) -> np.ndarray:
    """Over the last two axes, for an odd `width`. The box ends at the image's edge."""
    return _in_box(np.maximum, images, width)


def box_minimum(images: np.ndarray, width: int) -> np.ndarray:
    """As `box_maximum`."""
    return _in_box(np.minimum, images, width)


def _in_box(pick: np.ufunc, images: np.ndarray, width: int) -> np.ndarray:
    half, (ny, nx) = width // 2, images.shape[-2:]
    padded = np.empty((*images.shape[:-2], ny + 2 * half, nx + 2 * half), dtype=images.dtype)
    rows = padded[..., half : half + ny, :]
    rows[..., half : half + nx] = images
    rows[..., :half], rows[..., half + nx :] = images[..., :1], images[..., -1:]
    padded[..., :half, :], padded[..., half + ny :, :] = rows[..., :1, :], rows[..., -1:, :]
    flat = padded.reshape(-1)
    for stride in (1, nx + 2 * half):
        covered = 1
        while covered < width:  # each pass doubles the run that a pixel stands for
            step = min(covered, width - covered)
            flat, covered = pick(flat[: -step * stride], flat[step * stride :]), covered + step
    return np.ndarray(images.shape, images.dtype, flat, strides=padded.strides).copy()
