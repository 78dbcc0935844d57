"""Boxes round pixels. The filters give what SciPy's do, several times as fast."""

import numpy as np
from scipy import ndimage

_CELL = 4  # px; boxes are made of such squares
_OVERHEAD = 1000  # pixels, which take as long as it does to start on a box


def box_maximum(images: np.ndarray, width: int) -> np.ndarray:
    """Over the last two axes, for an odd `width`. The box ends at the image's edge."""
    return _in_box(np.maximum, images, width)


def box_minimum(images: np.ndarray, width: int) -> np.ndarray:
    """As `box_maximum`."""
    return _in_box(np.minimum, images, width)


def boxes_round(mask: np.ndarray, margin: int) -> list[tuple[slice, ...]]:
    """Boxes that hold every true pixel of an image, with at least `margin` px round it.

    They may overlap. If the whole image is less work, that is the only box.
    """
    if not mask.any():
        return []
    y, x = np.divmod(np.flatnonzero(mask), mask.shape[1])
    cells = np.zeros([-(-size // _CELL) for size in mask.shape], dtype=bool)
    cells[y // _CELL, x // _CELL] = True
    groups = ndimage.label(box_maximum(cells, 2 * -(-margin // _CELL) + 1))[0]
    boxes = [
        tuple(slice(_CELL * part.start, _CELL * part.stop) for part in box)
        for box in ndimage.find_objects(groups)
    ]
    if sum(mask[box].size + _OVERHEAD for box in boxes) > mask.size:
        return [tuple(slice(0, size) for size in mask.shape)]
    return boxes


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
