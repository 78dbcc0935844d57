"""The user's curves: a coronagraph's transmission, and a planet's spectrum."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from exosnap.config.specs import ObservationSpec, SpectrumSpec
from exosnap.core.errors import InputError, located
from exosnap.core.geometry import offsets
from exosnap.instruments.facts import Optics
from exosnap.io.images import read_image
from exosnap.io.tables import in_microns, read_curve, unit_of
from exosnap.model import checks
from exosnap.model.spectra import spectrum_in

_MASK_RADIUS = 40  # px, of a transmission map; NIRCam's neutral squares lie further out


def read_transmission(spec: ObservationSpec, optics: Optics) -> np.ndarray | None:
    """Rows of (separation in px, transmission)."""
    table = spec.transmission
    if table is None:
        return _radial_profile(spec.transmission_map) if spec.transmission_map else None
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


def _radial_profile(path: Path) -> np.ndarray:
    """The mean of a map round its occulting spot: the dark patch that is nearest its middle."""
    image = np.nan_to_num(read_image(path))
    patches, count = ndimage.label(image < 0.5)
    if not count:
        raise InputError(f"{path} shows no occulting spot. Give 'transmission', as a table.")
    places = np.array(ndimage.center_of_mass(0.5 - image, patches, range(1, count + 1)))
    y, x = places[np.linalg.norm(places - np.divide(image.shape, 2), axis=1).argmin()]
    radius = np.abs(offsets(image.shape, (x, y)))
    rings = np.rint(2 * radius).astype(int)
    used = np.unique(rings[radius < _MASK_RADIUS])
    return np.column_stack([ndimage.mean(values, rings, used) for values in (radius, image)])


def read_spectrum(spec: SpectrumSpec, microns: np.ndarray) -> np.ndarray:
    """The ratio of planet to star in each channel, with a mean of one."""
    if spec.table is None:
        return spectrum_in(spec.name, microns)
    names = ("wavelength", "lambda", "wave", "lam"), ("contrast", "ratio")
    x, y = read_curve(spec.table, *names)
    known = in_microns(x, spec.table)
    with located(str(spec.table.file)):
        if microns.min() < known.min() - 1e-3 or microns.max() > known.max() + 1e-3:
            raise InputError(
                f"it covers {known.min():g} to {known.max():g} um, and the channels "
                f"{microns.min():g} to {microns.max():g}. Extend it, or choose 'channels'."
            )
        order = np.argsort(known)
        return spectrum_in(np.interp(microns, known[order], y.values[order]), microns)
