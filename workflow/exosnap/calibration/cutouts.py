"""Which part of a file is kept, and whether the star's place in it is known."""

from dataclasses import dataclass

import numpy as np

from exosnap.calibration.options import CalibrationSpec
from exosnap.core.errors import InputError
from exosnap.core.geometry import default_outer_radius, half_width
from exosnap.instruments.facts import Facts
from exosnap.model import checks

SLACK = 3.0  # lambda/D by which a first guess of the star's place may be wrong
PSF_RADIUS = 8.0  # lambda/D
SMALL_PSF = 256  # px; a calibrated PSF of up to this size is kept whole


@dataclass(frozen=True)
class Cutouts:
    facts: Facts
    spec: CalibrationSpec
    channels: tuple[int, ...]
    fixed: complex | None  # the place of the star, if it is to be trusted in every frame

    @classmethod
    def of(cls, facts: Facts, spec: CalibrationSpec) -> "Cutouts":
        count, (ny, nx) = facts.layout.channels, facts.layout.size
        if spec.channels and spec.channels[-1] >= count:
            raise InputError(
                f"channels: there are {count}, counted from 0, so no {spec.channels[-1]}."
            )
        center = spec.center or facts.star.center
        if center is not None:
            checks.check_center(center, facts.layout.size)
        moving = facts.detector.raw if spec.align is None else spec.align
        if facts.role == "psf" and not facts.detector.raw and max(ny, nx) <= SMALL_PSF:
            center = (nx // 2, ny // 2)
        fixed = None if center is None or moving else complex(*center)
        return cls(facts, spec, spec.channels or tuple(range(count)), fixed)

    @property
    def scales(self) -> np.ndarray:
        """Lambda/D in each channel that is kept, in pixels."""
        return self.facts.optics.lambda_over_d[list(self.channels)]

    @property
    def middle(self) -> complex:
        return complex(self.facts.layout.size[1] // 2, self.facts.layout.size[0] // 2)

    @property
    def star(self) -> complex:
        """Its place, as far as it is known before any pixel is read."""
        return self.middle if self.fixed is None else self.fixed

    def outer_radius(self, star: complex) -> float:
        """In pixels: the user's, or as far as the frame reaches round the star."""
        if self.facts.role == "psf":
            return PSF_RADIUS * float(self.scales.max())
        if self.spec.outer_radius is not None:
            return self.spec.outer_radius.pixels(self.facts.optics.pixel_scale_mas or 1)
        star = self.middle if np.isnan(star) else star
        return default_outer_radius(self.facts.layout.size, (star.real, star.imag))

    def half_width(self, outer_radius: float, frames: int) -> int:
        """Of the cutouts, in pixels. Refuses more frames than could be held."""
        if self.facts.role == "psf" and self.fixed is not None:
            half = max(self.facts.layout.size) // 2
        else:
            half = kept_half_width(outer_radius, self.scales, self.facts.layout.size)
            half += 0 if self.fixed is not None else int(SLACK * self.scales.max()) + 4
        checks.check_volume(frames * len(self.channels), half)
        return half


def kept_half_width(outer_radius: float, scales: np.ndarray, size: tuple[int, int]) -> int:
    """A speckle at the outer radius in the bluest channel lies further out in the reddest."""
    reach = min(outer_radius * scales.max() / scales.min(), max(outer_radius, max(size) / 2))
    return half_width(reach, float(scales.max()))
