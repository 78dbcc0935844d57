"""What is known of one file before its pixels are read. None stands for not known."""

import math
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from exosnap.core.errors import InputError

Point = tuple[float, float]
Role = Literal["science", "psf", "center", "reference", "dark", "flat", "sky"]

#: How frames and channels lie in the file: (frame, y, x); (channel, frame, y, x); two channels
#: side by side in each frame; or the reads of one frame up its ramp.
Packing = Literal["frames", "spectral", "halves", "ramp"]

_MAS_PER_RADIAN = np.degrees(3.6e6)
LAMBDA_OVER_D_RANGE = (0.5, 50.0)  # px; outside it, a unit is surely wrong


def pair(first: float | None, second: float | None) -> Point | None:
    """Two coordinates, if both are known."""
    return None if first is None or second is None else (first, second)


@dataclass(frozen=True)
class Layout:
    frames: int
    channels: int
    size: tuple[int, int]  # (y, x) of one channel
    packing: Packing = "frames"
    bad_bits: int = 0  # of the extension DQ
    ends_in_mean: bool = False  # whether one more plane follows the frames, and is their mean


@dataclass(frozen=True)
class Optics:
    wavelengths_um: tuple[float, ...] = ()
    pixel_scale_mas: float | None = None
    diameter_m: float | None = None
    band: str = ""
    coronagraph: str = ""
    mask_radius_mas: float = 0.0
    stretch: Point = (1.0, 1.0)  # of x and y, that makes the pixels square
    flip: bool = False  # whether x must be reversed
    true_north_deg: float = 0.0
    pixel_scale_error_mas: float | None = None
    true_north_error_deg: float | None = None
    skew: float = 0.0  # how far the sky moves along y for a step along x, in square pixels
    #: What the two errors gain unless the frames are dewarped: a share of the scale, and degrees.
    distortion_errors: tuple[float, float] | None = None

    def undewarped(self) -> "Optics":
        """With the errors that hold where no distortion map is applied."""
        share, degrees = self.distortion_errors or (0.0, 0.0)
        scale, north = self.pixel_scale_error_mas, self.true_north_error_deg
        return replace(
            self,
            pixel_scale_error_mas=scale and math.hypot(scale, share * (self.pixel_scale_mas or 0)),
            true_north_error_deg=north and math.hypot(north, degrees),
        )

    @property
    def mask_radius_px(self) -> float:
        return self.mask_radius_mas / (self.pixel_scale_mas or 1)

    @property
    def lambda_over_d(self) -> np.ndarray:
        """For each channel, in pixels."""
        examples = {"wavelength": "3.8 um", "pixel_scale": "27.19 mas", "diameter": "8.2 m"}
        values = (self.wavelengths_um, self.pixel_scale_mas, self.diameter_m)
        lacking = [key for key, value in zip(examples, values, strict=True) if not value]
        if lacking:
            wanted = ", ".join(f"'{key}: {examples[key]}'" for key in lacking)
            raise InputError(
                f"the headers do not give the {' or '.join(lacking)}. Add, with your values, "
                f"{wanted}."
            )
        pixels = 1e-6 * np.array(values[0]) / values[2] * _MAS_PER_RADIAN / values[1]
        low, high = LAMBDA_OVER_D_RANGE
        if pixels.min() < low or pixels.max() > high:
            raise InputError(
                f"wavelength, diameter and pixel_scale make lambda/D {pixels[0]:.3g} px, outside "
                f"the range of {low:g} to {high:g} px. Check their values and units."
            )
        return pixels


@dataclass(frozen=True)
class Detector:
    raw: bool = False  # straight from the detector, so neither calibrated nor registered
    integration_s: float | None = None  # of one coadd
    coadds: int = 1
    units: Literal["sum", "mean", "rate"] = "sum"  # over the coadds; or already per second
    attenuation: tuple[float, ...] = (1.0,)  # by neutral filters, in each channel
    readout: str = ""
    saturation: float | None = None  # in the file's own counts
    #: Counts c in one coadd are divided by the polynomial in c with these coefficients.
    linearity: tuple[float, ...] = ()
    strip_px: int = 0  # width of the columns that share an amplifier, if their offsets wander
    lamp: bool = True  # false for a flat with the lamp off
    master: bool = False  # true for a calibration frame that is combined already
    #: Of a dark that is filed by its filter. A background holds the instrument's glow in it.
    dark_type: Literal["", "dark", "background"] = ""

    @property
    def summed(self) -> int:
        """How many coadds are added up in a pixel."""
        return self.coadds if self.units == "sum" else 1

    @property
    def response(self) -> np.ndarray | None:
        """In each channel, the counts that a source of one count a second leaves."""
        if self.units == "rate":
            return np.ones(1)
        if self.integration_s is None:
            return None
        return self.integration_s * self.summed * np.array(self.attenuation)


@dataclass(frozen=True)
class Timing:
    """For each frame. Angles turn it to North up, but for the optics' `true_north_deg`."""

    start_mjd: tuple[float, ...] = ()
    duration_s: float | None = None  # by the clock, with the reads
    angle_start: tuple[float, ...] = ()
    angle_end: tuple[float, ...] = ()
    no_angles: str = ""  # why there are none


@dataclass(frozen=True)
class Star:
    """Places are 0-based (x, y) in a channel of the file, before any flip."""

    name: str = ""
    ra_dec_deg: Point | None = None
    center: Point | None = None  # of registered frames
    near: tuple[Point, ...] = ()  # in each channel
    pointing_arcsec: Point | None = None  # differs between nods
    loop_closed: bool = True
    waffle_deg: float | None = None  # direction of the first waffle spot, from +x
    spots: tuple[tuple[Point, ...], ...] = ()  # four in a channel, or none
    spot_ratio: float | None = None  # a spot's peak over the star's


@dataclass(frozen=True)
class Facts:
    instrument: str
    role: Role
    layout: Layout
    optics: Optics = Optics()
    detector: Detector = Detector()
    timing: Timing = Timing()
    star: Star = Star()
    beside: tuple[Path, ...] = ()  # other files that these facts came from
    psf_file: Path | None = None  # that belongs with the file
    transmission_file: Path | None = None  # likewise
    simulated: bool = False
    notes: tuple[str, ...] = ()
