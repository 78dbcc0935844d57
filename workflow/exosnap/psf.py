"""Measurements of the star's unsaturated image, and a model to stand in for it."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage, optimize, special

from exosnap.checks import real_array
from exosnap.errors import InputError
from exosnap.field import offsets


def check_psf(psf: ArrayLike) -> np.ndarray:
    """A 2-D image of a star. Missing pixels in its wings become zero."""
    image = np.squeeze(real_array("psf", psf)).astype(np.float32).astype(float)  # as it is stored
    if image.ndim != 2 or min(image.shape) < 5:
        raise InputError(f"psf: the shape is {image.shape}. Give one image, at least 5 × 5.")
    missing = ~np.isfinite(image)
    image[missing] = 0.0
    if image.max() <= 0 or image.max() <= 2 * np.median(image) or image.max() < -image.min():
        raise InputError(
            "psf: it shows no star (it is zero, flat or negative). Give an unsaturated image of "
            "the star with the sky removed, or leave it out to use a model."
        )
    smooth = ndimage.median_filter(image, 3)
    if (missing & ndimage.binary_dilation(smooth > 0.25 * smooth.max())).any():
        raise InputError("psf: pixels are missing in its core. Give an unsaturated, whole image.")
    return image


def find_center(psf: np.ndarray) -> tuple[float, float]:
    """The (x, y) of the star: a centroid in a Gaussian window about as wide as its core."""
    smooth = ndimage.gaussian_filter(ndimage.median_filter(psf, 3), 1.0)
    y, x = np.unravel_index(np.argmax(smooth), psf.shape)
    sigma = max(1.0, 0.85 * np.sqrt(np.count_nonzero(smooth > smooth.max() / 2) / np.pi))
    points, center = offsets(psf.shape, (0, 0)), complex(x, y)
    for _ in range(40):
        weight = psf * np.exp(-0.5 * (np.abs(points - center) / sigma) ** 2)
        center = complex((weight * points).sum() / weight.sum())
    return center.real, center.imag


def measure_fwhm(psf: np.ndarray) -> float:
    """Full width at half maximum (px), of the round Gaussian that best fits the core.

    This is the width that apertures are given in by custom. It is a few per cent from the true one.
    """
    psf = check_psf(psf)
    radius = np.abs(offsets(psf.shape, find_center(psf)))
    bright = psf > psf[radius < 1].max() / 2
    if bright.all():
        raise InputError("psf: the star does not fall to half its peak. Give a larger image.")
    rough = 2 * max(1.0, radius[~bright].min())
    core = radius <= 2 * rough

    def misfit(fwhm: float) -> float:
        shape = 0.5 ** ((2 * radius[core] / fwhm) ** 2)
        return -(shape @ psf[core]) / np.linalg.norm(shape)

    return float(optimize.minimize_scalar(misfit, bounds=(0.5, 3 * rough)).x)


def scale_psf(psf: np.ndarray, star_flux: float) -> np.ndarray:
    """Scale the PSF so that an aperture one FWHM across holds `star_flux`."""
    from photutils.aperture import CircularAperture

    psf = check_psf(psf)
    aperture = CircularAperture(find_center(psf), measure_fwhm(psf) / 2)
    return psf * star_flux / (aperture.to_mask().to_image(psf.shape) * psf).sum()


def airy_psf(lambda_over_d: float, widest: float = 0.0) -> np.ndarray:
    """The Airy pattern of a clear circular pupil, with a peak of one count.

    Channels get images of one size from the lambda/D of the `widest`.
    """
    half = int(np.ceil(8 * max(lambda_over_d, widest)))
    radius = np.abs(offsets((2 * half + 1,) * 2, (half, half)))
    phase = np.maximum(np.pi * radius / lambda_over_d, 1e-9)
    return (2 * special.j1(phase) / phase) ** 2
