"""The part of the frames that a reduction uses."""

from dataclasses import dataclass

import numpy as np

#: Kept beyond the outer radius for the filter and the optimization regions, in lambda/D.
MARGIN = 3.0


@dataclass(frozen=True)
class Radius:
    """A distance from the star, in milliarcseconds or in pixels."""

    value: float
    in_pixels: bool

    def pixels(self, pixel_scale_mas: float) -> float:
        return self.value if self.in_pixels else self.value / pixel_scale_mas


def default_outer_radius(shape: tuple[int, ...], center: tuple[float, float]) -> float:
    """The largest whole radius (px) at which over 70% of the annulus lies on the frame."""
    ny, nx = shape[-2:]
    radii = np.arange(1.0, max(ny, nx))
    turns = np.exp(2j * np.pi * (np.arange(360) + 0.5) / 360)
    x, y = center[0] + radii[:, None] * turns.real, center[1] + radii[:, None] * turns.imag
    covered = ((x >= 0) & (x <= nx - 1) & (y >= 0) & (y <= ny - 1)).mean(axis=1)
    return float(radii[covered > 0.7].max(initial=1.0))


def window(
    frames: np.ndarray, center: tuple[float, float], outer_radius: float, lambda_over_d: float
) -> tuple[np.ndarray, tuple[float, float]]:
    """Cut a float32 square round the star, and return it with the star's (x, y) in it.

    The shift is by whole pixels, so nothing is resampled, and a second cut changes nothing.
    What lies off the frame is NaN.
    """
    return cut_out(frames, center, half_width(outer_radius, lambda_over_d))


def half_width(outer_radius: float, lambda_over_d: float) -> int:
    """The whole pixels that a window holds on each side of the star's."""
    return int(np.ceil(outer_radius + MARGIN * lambda_over_d))


def cut_out(
    frames: np.ndarray, center: tuple[float, float], half: int
) -> tuple[np.ndarray, tuple[float, float]]:
    """As `window`, for a given half width."""
    size = 2 * half + 1
    x0, y0 = (int(np.floor(value + 0.5)) - half for value in center)
    part = frames[..., max(y0, 0) : max(y0 + size, 0), max(x0, 0) : max(x0 + size, 0)]
    left, bottom = max(-x0, 0), max(-y0, 0)
    cut = np.full((*frames.shape[:-2], size, size), np.nan, dtype=np.float32)
    cut[..., bottom : bottom + part.shape[-2], left : left + part.shape[-1]] = part
    return cut, (center[0] - x0, center[1] - y0)


def offsets(shape: tuple[int, ...], center: tuple[float, float]) -> np.ndarray:
    """Each pixel's offset from the star, as x + iy."""
    y, x = np.arange(shape[-2])[:, None], np.arange(shape[-1])
    return (x - center[0]) + 1j * (y - center[1])
