"""From registered frames, the star's PSF and the user's tables to a sequence."""

import numpy as np

from exosnap import checks
from exosnap.config.specs import ObservationSpec
from exosnap.errors import InputError, located
from exosnap.files.tables import Table, read_curve, unit_of
from exosnap.instruments.facts import Optics
from exosnap.products.registered import Registered
from exosnap.psf import scale_psf
from exosnap.register.star_psf import AboutPsf
from exosnap.sequence.sequence import Sequence

Psf = tuple[np.ndarray, AboutPsf]


def load_sequence(data: Registered, psf: Psf | None, spec: ObservationSpec) -> Sequence:
    about, optics = data.about, data.about.labels.optics
    star = None if psf is None else star_in_a_frame(psf, about.response, spec.star_flux)
    return Sequence(
        data.frames,
        data.angles,
        star,
        center=about.center,
        lambda_over_d=float(optics.lambda_over_d[0]),
        smear=data.smear,
        flux=data.flux,
        transmission=read_transmission(spec.transmission, optics),
        inner_radius=inner_radius(spec, optics),
        outer_radius=about.outer_radius,
        flag_hot_pixels=about.flag_hot_pixels,
    )


def inner_radius(spec: ObservationSpec, optics: Optics) -> float:
    """In pixels. Behind a mask of unknown transmission, no contrast would be right."""
    mas = optics.pixel_scale_mas or 1
    if spec.inner_radius is not None:
        return spec.inner_radius.pixels(mas)
    hidden = 0.0 if spec.transmission else optics.mask_radius_mas / mas
    return max(float(optics.lambda_over_d[0]), hidden)


def star_in_a_frame(psf: Psf, response: tuple[float, ...] | None, flux: float | None) -> np.ndarray:
    """The PSF on the scale of the science frames. `flux` holds for the first channel."""
    image, about = psf
    if about.per_second and response is not None:
        if np.isnan(response).any():
            raise InputError("the science frames' neutral filter is not known. Give 'star_flux'.")
        image = image * np.array(response)[:, None, None]
    return image if flux is None else image * (scale_psf(image[0], flux).max() / image[0].max())


def read_transmission(table: Table | None, optics: Optics) -> np.ndarray | None:
    """Rows of (separation in px, transmission)."""
    if table is None:
        return None
    x, y = read_curve(table, ("separation", "sep", "radius", "r"), ("transmission", "throughput"))
    mas = 1 / (optics.pixel_scale_mas or 1)
    pixels = {"mas": mas, "arcsec": 1000 * mas, "px": 1.0, "lambda/D": optics.lambda_over_d[0]}
    with located(str(table.file)):
        unit = unit_of(x, table, pixels)
        if unit is None:
            raise InputError(
                f"its separations have no unit. Write transmission: {{file: {table.file.name}, "
                f"unit: mas}}; the units are {', '.join(pixels)}."
            )
        return checks.check_transmission(np.column_stack([x.values * pixels[unit], y.values]))
