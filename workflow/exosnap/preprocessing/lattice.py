"""Sets of points on the sky, as offsets from the star: x + iy, in pixels, North up."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import ndimage

from exosnap.core.geometry import offsets
from exosnap.core.inpainting import nearest_fill
from exosnap.preprocessing.grid import Grid


def hexagonal(step: float, inner: float, outer: float) -> np.ndarray:
    """The points of a hexagonal lattice between two radii, by rising radius.

    The lattice is set off from the star, or its points would come in mirrored pairs, which
    symmetric speckles make redundant.
    """
    count = int(np.ceil(1.2 * outer / step)) + 1
    a, b = np.mgrid[-count : count + 1, -count : count + 1]
    points = (step * (a + 0.31 + (b + 0.23) * np.exp(1j * np.pi / 3))).ravel()
    points = points[(np.abs(points) >= inner) & (np.abs(points) <= outer)]
    return points[np.argsort(np.abs(points), kind="stable")]


@lru_cache(8)
def _square(half: int, stride: int) -> np.ndarray:
    points = stride * offsets((2 * half + 1,) * 2, (half, half))
    points.flags.writeable = False
    return points


@dataclass(frozen=True)
class ImagePlane:
    """The star-centred square on which batches are computed.

    Filtered data need only about three samples a lambda/D, so oversampled sequences are computed
    at every `stride`-th pixel, and interpolated once they are stacked.
    """

    stride: int
    inner: float
    outer: float

    @classmethod
    def of(cls, grid: Grid, low_pass: float) -> ImagePlane:
        """The image plane for a grid."""
        stride = max(1, int(grid.lambda_over_d / 3.3)) if low_pass else 1
        return cls(stride, grid.inner_radius, grid.outer_radius)

    def widened(self, inwards: float, outwards: float) -> ImagePlane:
        """The image plane of a field that is so many pixels larger."""
        return ImagePlane(self.stride, self.inner - inwards, self.outer + outwards)

    def cut(self, image: np.ndarray) -> np.ndarray:
        """This field, from an image of a wider one at the frames' pixel scale."""
        pixels = self._square(1)
        rim = (image.shape[-1] - len(pixels)) // 2
        part = image[..., rim : rim + len(pixels), rim : rim + len(pixels)]
        return np.where(self.within(pixels), part, np.nan)

    @property
    def points(self) -> np.ndarray:
        """The (y, x) array of its points."""
        return self._square(self.stride)

    def _square(self, stride: int) -> np.ndarray:
        return _square(int(np.ceil(self.outer / stride)), stride)

    def within(self, points: np.ndarray) -> np.ndarray:
        """Which points lie in the field."""
        radius = np.abs(points)
        return (radius >= self.inner) & (radius <= self.outer)

    def to_pixels(self, image: np.ndarray, order: int = 3) -> np.ndarray:
        """Interpolate an image on the image plane to the frames' pixel scale. NaN stays NaN."""
        if self.stride == 1:
            return image
        pixels = self._square(1)
        places = np.array([pixels.imag, pixels.real]) / self.stride + len(image) // 2
        values = ndimage.map_coordinates(nearest_fill(image), places, order=order, mode="nearest")
        holes = ndimage.map_coordinates(np.isnan(image) * 1.0, places, order=1, mode="nearest")
        return np.where(holes > 0, np.nan, values)
