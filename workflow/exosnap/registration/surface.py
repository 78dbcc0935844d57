"""Reading an image between its pixels. Places are x + iy."""

from functools import cache

import numpy as np

from exosnap.core.boxes import boxes_round
from exosnap.core.inpainting import nearest_fill
from exosnap.preprocessing.pixel_kernels import convolved
from exosnap.registration.kernels import spline_at_places, spline_on_grid

_BORDER = 3  # px that are added on each side, for the outermost coefficients
#: For each order, a B-spline at 0, 1 and 2 px, and the px within which its inverse exceeds 1e-8.
_SPLINES = {3: ((4 / 6, 1 / 6, 0), 14), 5: ((66 / 120, 26 / 120, 1 / 120), 23)}


class Surface:
    """The spline through an image. It is NaN off the image, and within a pixel of `holes`."""

    def __init__(self, image: np.ndarray, order: int, holes: np.ndarray | None = None) -> None:
        self._order, self._holes = order, np.isnan(image) if holes is None else holes
        self._spline = convolved(_filled(image)[None], _inverse(order))[0]

    def at(self, places: np.ndarray) -> np.ndarray:
        flat, (ny, nx) = places.ravel(), self._holes.shape
        values = spline_at_places(self._spline, flat + _BORDER * (1 + 1j), self._order)
        (left, right, off_x), (low, high, off_y) = _sides(flat.real, nx), _sides(flat.imag, ny)
        lost, holes = off_x | off_y, self._holes.ravel()
        for rows in (low * nx, high * nx) if holes.any() else ():
            lost |= holes[rows + left] | holes[rows + right]
        values[lost] = np.nan
        return values.reshape(places.shape)

    def on_grid(self, xs: np.ndarray, ys: np.ndarray) -> np.ndarray:
        """As `at`, for every x of every y, and several times as fast."""
        values = spline_on_grid(self._spline, xs + _BORDER, ys + _BORDER, self._order)
        ny, nx = self._holes.shape
        (left, right, off_x), (low, high, off_y) = _sides(xs, nx), _sides(ys, ny)
        rows = self._holes[low] | self._holes[high] | off_y[:, None]
        np.copyto(values, np.nan, where=rows.take(left, axis=1) | rows.take(right, axis=1) | off_x)
        return values


def _sides(places: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pixels on both sides of each place along an axis, and whether it is off the image."""
    inside = np.clip(places, 0, size - 1)
    return inside.astype(np.int32), np.ceil(inside).astype(np.int32), inside != places


@cache
def _inverse(order: int) -> np.ndarray:
    """The taps, from the middle outwards, of the filter that turns pixels into coefficients."""
    (middle, first, second), reach = _SPLINES[order]
    phase = 2 * np.pi * np.fft.rfftfreq(256)
    response = middle + 2 * first * np.cos(phase) + 2 * second * np.cos(2 * phase)
    return np.fft.irfft(1 / response)[: reach + 1].astype(np.float32)


def _filled(image: np.ndarray) -> np.ndarray:
    """With its border, and the nearest data in every hole, so that the spline does not ring."""
    missing, (ny, nx) = np.isnan(image), image.shape
    rows, columns = (np.flatnonzero(~missing.all(axis=axis)) for axis in (1, 0))
    if not len(rows):
        return np.zeros((ny + 2 * _BORDER, nx + 2 * _BORDER), dtype=np.float32)
    data = np.s_[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    margins = _BORDER + np.array([(rows[0], ny - 1 - rows[-1]), (columns[0], nx - 1 - columns[-1])])
    part = image[data].astype(np.float32, copy=bool(missing[data].any()))
    for box in boxes_round(missing[data], 1):
        part[box] = nearest_fill(part[box])
    return np.pad(part, margins, mode="edge")
