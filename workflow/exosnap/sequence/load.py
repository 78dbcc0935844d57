"""From the user's tables and PSF, and calibrated frames, to a sequence."""

from typing import Any

import numpy as np

from exosnap.config.specs import ObservationSpec
from exosnap.errors import InputError, located
from exosnap.files.images import read_image
from exosnap.files.tables import Table, read_column, read_curve, unit_of
from exosnap.products.calibrated import Calibrated
from exosnap.sequence import checks
from exosnap.sequence.psf import check_psf, measure_fwhm, scale_psf
from exosnap.sequence.sequence import Sequence, timing

_ANGLE_NAMES = ("angle", "angles", "parang", "pa", "parallactic", "derot", "rotation")
_SECONDS = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}


def load_sequence(files: list[Calibrated], spec: ObservationSpec) -> Sequence:
    """Join calibrated files, in the order given."""
    first = files[0]
    frames = np.concatenate([each.frames for each in files])
    return Sequence(
        frames,
        center=first.center,
        lambda_over_d=first.lambda_over_d,
        outer_radius=first.outer_radius,
        flag_hot_pixels=first.hot_pixels is not None,
        **read_observation(spec, frames.shape, first.lambda_over_d),
    )


def read_observation(
    spec: ObservationSpec, shape: tuple[int, ...], lambda_over_d: float
) -> dict[str, Any]:
    """`Sequence`'s arguments from the small files, checked against the frames' shape."""
    angles = _angles(spec.angles, shape) + spec.angle_offset_deg
    times = _times(spec, shape)
    with located(str(spec.times.file) if spec.times else "cadence"):
        timing(angles, times, spec.exposure_s, shape)
    return {
        "angles": angles,
        "psf": _psf(spec),
        "times": times,
        "exposure": spec.exposure_s,
        "flux": _flux(spec.frame_flux, shape) if spec.frame_flux else None,
        "transmission": _transmission(spec, lambda_over_d),
        "inner_radius": spec.inner_radius,
    }


def _angles(table: Table, shape: tuple[int, ...]) -> np.ndarray:
    column = read_column(table, _ANGLE_NAMES)
    with located(str(table.file)):
        unit = unit_of(column, table, ("deg", "rad"))
        values = checks.per_frame("angles", column.values, shape)
        degrees = np.degrees(values) if unit == "rad" else values
        if unit is None and np.ptp(values) > 0 and np.abs(values).max() <= 2 * np.pi:
            raise InputError(
                f"the angles run from {values.min():.3g} to {values.max():.3g}, so they could be "
                f"radians. Write angles: {{file: {table.file.name}, unit: deg}}, or unit: rad."
            )
        checks.check_angles(degrees)
    return degrees


def _times(spec: ObservationSpec, shape: tuple[int, ...]) -> np.ndarray | None:
    if spec.times is None:
        return spec.cadence_s * np.arange(shape[0]) if spec.cadence_s else None
    column = read_column(spec.times, ("time", "times", "mjd", "jd", "t"))
    with located(str(spec.times.file)):
        values = checks.per_frame("times", column.values, shape)
        return (values - values.min()) * _SECONDS[unit_of(column, spec.times, _SECONDS) or "s"]


def _flux(table: Table, shape: tuple[int, ...]) -> np.ndarray:
    column = read_column(table, ("flux",))
    with located(str(table.file)):
        flux = checks.positive_per_frame("frame_flux", column.values, shape)
        if not 0.1 <= np.median(flux) <= 10:
            raise InputError(
                f"frame_flux is typically {np.median(flux):.3g}, but is relative to the PSF, so "
                "near 1. Divide it by the PSF's flux."
            )
    return flux


def _transmission(spec: ObservationSpec, lambda_over_d: float) -> np.ndarray | None:
    table = spec.transmission
    if table is None:
        return None
    x, y = read_curve(table, ("separation", "sep", "radius", "r"), ("transmission", "throughput"))
    mas = 1 / spec.pixel_scale_mas
    pixels = {"mas": mas, "arcsec": 1000 * mas, "px": 1.0, "lambda/D": lambda_over_d}
    with located(str(table.file)):
        unit = unit_of(x, table, pixels)
        if unit is None:
            raise InputError(
                f"its separations have no unit. Write transmission: {{file: {table.file.name}, "
                f"unit: mas}}; the units are {', '.join(pixels)}."
            )
        return checks.check_transmission(np.column_stack([x.values * pixels[unit], y.values]))


def _psf(spec: ObservationSpec) -> np.ndarray | None:
    if spec.psf is None:
        return None
    image = read_image(spec.psf)
    with located(str(spec.psf)):
        psf = check_psf(image)
        measure_fwhm(psf)
        return psf if spec.star_flux is None else scale_psf(psf, spec.star_flux)
