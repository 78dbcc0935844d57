"""Checking a sequence's files before any job starts, and saying what was understood."""

import numpy as np

from exosnap.calibrate.frames import bad_pixel_mask, outer_radius
from exosnap.config.specs import SequenceSpec
from exosnap.errors import InputError, located
from exosnap.files.images import inspect_frames
from exosnap.sequence import checks
from exosnap.sequence.load import read_observation
from exosnap.sequence.psf import measure_fwhm
from exosnap.sequence.transforms import rotation_range


def preflight(spec: SequenceSpec) -> dict[str, str]:
    """Raise an `InputError`, or describe the sequence. Of the frames, only headers are read."""
    if spec.example is not None:
        return {"data": f"the built-in example '{spec.example}', which is simulated when it is run"}
    with located(f"sequences.{spec.name}"):
        shape = _shape(spec)
        calibration, scale = spec.calibration, spec.calibration.lambda_over_d
        x, y = checks.check_center(calibration.center, shape)
        inner, outer = spec.observation.inner_radius or scale, outer_radius(calibration, shape)
        checks.check_radii(inner, outer, scale, shape)
        if calibration.bad_pixels:
            bad_pixel_mask(calibration.bad_pixels, shape)
        known = read_observation(spec.observation, shape, scale)
    mas, angles = spec.observation.pixel_scale_mas, known["angles"]
    files = f"{spec.science[0]} to {spec.science[-1]}" if spec.science[1:] else spec.science[0]
    return {
        "frames": f"{shape[0]} of {shape[2]} × {shape[1]} px",
        "files": f"{len(spec.science)}: {files}",
        "star": f"at x = {x:g}, y = {y:g}, counting from 0",
        "angles": f"{angles[0]:.2f} to {angles[-1]:.2f} deg, with the offset of "
        f"{spec.observation.angle_offset_deg:g}; the sky turns {rotation_range(angles):.1f} deg",
        "scale": f"{mas:g} mas/px; lambda/D is {scale:.2f} px, or {scale * mas:.1f} mas",
        "field": f"{inner * mas:.0f} to {outer * mas:.0f} mas ({inner:.1f} to {outer:.1f} px)",
        "psf": _describe_psf(known["psf"]),
        "smearing": f"for exposures of {known['exposure']:g} s" if known["exposure"] else "none",
        "star's flux": "constant" if known["flux"] is None else _range(known["flux"]),
        "transmission": "1"
        if known["transmission"] is None
        else _range(known["transmission"][:, 1]),
    }


def _shape(spec: SequenceSpec) -> tuple[int, int, int]:
    shapes = [inspect_frames(path).shape for path in spec.science]
    for path, shape in zip(spec.science, shapes, strict=True):
        if shape[1:] != shapes[0][1:]:
            raise InputError(
                f"{path} has frames of shape {shape[1:]}, but {spec.science[0]} has "
                f"{shapes[0][1:]}. Leave one of them out of 'science'."
            )
    count = sum(shape[0] for shape in shapes)
    if count < checks.MIN_FRAMES:
        raise InputError(
            f"science: {count} frame(s) are too few. Give at least {checks.MIN_FRAMES}."
        )
    return count, shapes[0][1], shapes[0][2]


def _describe_psf(psf: np.ndarray | None) -> str:
    if psf is None:
        return "none, so a model is used, and fluxes are not calibrated to the star"
    return f"FWHM {measure_fwhm(psf):.2f} px; the star peaks at {psf.max():.4g} counts in a frame"


def _range(values: np.ndarray) -> str:
    return f"from {values.min():.3g} to {values.max():.3g}"
