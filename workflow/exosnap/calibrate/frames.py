"""Calibrating one file of registered frames."""

from pathlib import Path

import numpy as np

from exosnap.calibrate.hot_pixels import blank_hot_pixels
from exosnap.config.specs import CalibrationSpec
from exosnap.errors import InputError
from exosnap.field import default_outer_radius, window
from exosnap.files.images import read_frames, read_image
from exosnap.products.calibrated import Calibrated


def outer_radius(spec: CalibrationSpec, shape: tuple[int, ...]) -> float:
    """The radius (px) out to which frames of this shape are reduced."""
    return spec.outer_radius or default_outer_radius(shape, spec.center)


def bad_pixel_mask(path: Path, shape: tuple[int, ...]) -> np.ndarray:
    """The user's mask: true where it is not zero."""
    mask = read_image(path) != 0
    if mask.shape != shape[-2:]:
        raise InputError(
            f"{path} has shape {mask.shape}, but the frames have {shape[-2:]}. Give a mask of the "
            "frames' own size."
        )
    if mask.mean() > 0.5:
        raise InputError(
            f"{path} marks {mask.mean():.0%} of the pixels as bad. Good pixels must be zero in it."
        )
    return mask


def calibrate(path: Path, spec: CalibrationSpec) -> Calibrated:
    """Set saturated, bad and hot pixels to NaN, and cut a window round the star."""
    frames, info = read_frames(path)
    frames[np.isinf(frames)] = np.nan
    if spec.saturation is not None:
        frames[frames >= spec.saturation] = np.nan
    if spec.bad_pixels is not None:
        frames[:, bad_pixel_mask(spec.bad_pixels, frames.shape)] = np.nan
    radius = outer_radius(spec, frames.shape)
    cut, center = window(frames, spec.center, radius, spec.lambda_over_d)
    hot = blank_hot_pixels(cut, spec.lambda_over_d) if spec.flag_hot_pixels else None
    return Calibrated(cut, center, spec.lambda_over_d, radius, hot, info.simulated)
