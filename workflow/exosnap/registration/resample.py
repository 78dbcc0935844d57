"""The one resampling of a frame: its shift, flip, anamorphism, skew and distortion together."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from exosnap.core.geometry import cut_out, offsets
from exosnap.core.inpainting import inpaint
from exosnap.instruments.facts import Optics
from exosnap.registration.kernels import spline_at_places
from exosnap.registration.surface import Surface


@dataclass(frozen=True)
class Dewarp:
    """From the detector to square pixels of the right handedness."""

    stretch: tuple[float, float] = (1.0, 1.0)  # a negative one flips
    distortion: np.ndarray | None = None  # (y, x) of dx + i dy, to add to each pixel's place
    skew: float = 0.0  # along y, for each of the detector's pixels along x

    @classmethod
    def of(cls, optics: Optics, distortion: np.ndarray | None = None) -> "Dewarp":
        x, y = optics.stretch
        return cls((-x if optics.flip else x, y), distortion, optics.skew)

    @property
    def is_plain(self) -> bool:
        return self.stretch == (1.0, 1.0) and self.distortion is None and not self.skew

    def on_detector(self, points: np.ndarray, star: complex) -> np.ndarray:
        """Where offsets from the star lie on the detector, given where the star does."""
        x = points.real / self.stretch[0]
        places = star + x + 1j * (points.imag - self.skew * x) / self.stretch[1]
        if self.distortion is None:
            return places
        true = places + self._shift(np.array([star]))[0]
        return true - self._shift(true - self._shift(places))

    @cached_property
    def _maps(self) -> np.ndarray:
        """The distortion in x and y, with a border that interpolation may touch."""
        assert self.distortion is not None
        maps = np.array([self.distortion.real, self.distortion.imag], dtype=np.float32)
        return np.pad(maps, ((0, 0), (0, 1), (0, 1)), mode="edge")

    def _shift(self, places: np.ndarray) -> np.ndarray:
        at, (ny, nx) = places.astype(complex).ravel(), self._maps.shape[1:]
        np.clip(at.real, 0, nx - 2, out=at.real)
        np.clip(at.imag, 0, ny - 2, out=at.imag)
        at.real, at.imag = (spline_at_places(each, at, 1) for each in self._maps)
        return at.reshape(places.shape)


PLAIN = Dewarp()


def shifted(
    cutout: np.ndarray,
    star: complex,
    half: int,
    scale: float,
    dewarp: Dewarp = PLAIN,
    corner: complex = 0j,
) -> np.ndarray:
    """A square with the star on its middle pixel. `corner` is the cutout's place on the detector.

    Small holes are mended first. Larger ones stay NaN, and grow by a pixel.
    """
    reach = int(half * (1 + abs(dewarp.skew)) / min(np.abs(dewarp.stretch)))
    reach += 6 if dewarp.distortion is None else 16
    cut, center = cut_out(cutout, (star.real, star.imag), reach)
    if not np.isfinite(cut).any():
        return np.full((2 * half + 1,) * 2, np.nan, dtype=np.float32)
    inpaint(cut[None], scale)
    surface = Surface(cut, order=3 if scale > 5 else 5)
    if dewarp.distortion is None and not dewarp.skew:
        steps = np.arange(-half, half + 1)
        xs, ys = (at + steps / size for at, size in zip(center, dewarp.stretch, strict=True))
        return surface.on_grid(xs, ys)
    points = offsets((2 * half + 1,) * 2, (half, half))
    places = dewarp.on_detector(points, corner + star) + (complex(*center) - corner - star)
    return surface.at(places)
