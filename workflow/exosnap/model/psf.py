"""Measurements of the star's unsaturated image, and a model to stand in for it."""

from collections.abc import Collection, Iterable
from contextlib import nullcontext

import numpy as np
import scipy  # its parts load on first use, and a cluster's jobs are planned without them
from numpy.typing import ArrayLike

from exosnap.core.arrays import real_array
from exosnap.core.errors import InputError, located
from exosnap.core.geometry import offsets

#: Standard deviations by which a star's smoothed peak stands out. Pure noise reaches about 5.
MIN_SNR = 6.0
#: A star that fills its image leaves no sky to compare it with. Its shape must show it.
_MIN_CORRELATION = 0.85


def check_channels(planes: Iterable[ArrayLike], numbers: Collection[int]) -> np.ndarray:
    """The (channel, y, x) PSF. A fault names its channel, by the user's `numbers`."""
    checked = []
    for plane, number in zip(planes, numbers, strict=True):
        with located(f"channel {number}, counting from 0") if len(numbers) > 1 else nullcontext():
            checked.append(check_psf(plane))
    return np.array(checked)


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
    if missing.any() and (missing & _core(image)).any():
        raise InputError("psf: pixels are missing in its core. Give an unsaturated, whole image.")
    if not shows_star(image):
        raise InputError(
            "psf: it shows no star above its noise. Give a deeper image of the star, or leave "
            "this one out."
        )
    return image


def _core(psf: np.ndarray) -> np.ndarray:
    smooth = scipy.ndimage.median_filter(psf, 3)
    return scipy.ndimage.binary_dilation(smooth > 0.25 * smooth.max())


def shows_star(psf: np.ndarray) -> bool:
    """Whether the image is more than noise, be that white, correlated or with hot pixels.

    Pixels that are zero or not finite are no data.
    """
    known = np.isfinite(psf) & (psf != 0)
    if np.count_nonzero(known) < 5:
        return False
    image = np.where(known, psf, 0.0)
    despiked = scipy.ndimage.median_filter(image, 3, mode="mirror")
    smooth = scipy.ndimage.gaussian_filter(despiked, 0.7)
    inside = smooth[1:-1, 1:-1]
    y, x = np.unravel_index(inside.argmax(), inside.shape)
    # Starlight only adds, so the noise is judged on the pixels below the median. The smoothing
    # leaves 0.3 of white noise, and more of any other.
    low, level = np.quantile([smooth[known], image[known]], [0.05, 0.5], axis=1)
    noise = np.max((level - low) / 1.645 * [1, 0.3])
    if inside[y, x] - level[0] > MIN_SNR * noise:
        return True
    return _roundness(image, known) > _MIN_CORRELATION


def _roundness(image: np.ndarray, known: np.ndarray) -> float:
    """The best correlation with a round Gaussian, whose half-maximum lies within the image."""
    x, y = find_center(image)
    widest = 2 * min(x, y, image.shape[1] - 1 - x, image.shape[0] - 1 - y) + 1
    radius = np.abs(offsets(image.shape, (x, y)))[known]
    if widest < 3 or np.ptp(image[known]) == 0 or radius.min() > 1:
        return 0.0
    if np.sort(image[known])[-2] < 0.1 * image.max():  # a hot pixel
        return 0.0
    shapes = 0.5 ** ((2 * radius / np.geomspace(1.5, widest, 12)[:, None]) ** 2)
    return float(np.corrcoef(image[known], shapes)[0, 1:].max())


def find_center(psf: np.ndarray) -> tuple[float, float]:
    """The (x, y) of the star: a centroid in a Gaussian window about as wide as its core."""
    smooth = scipy.ndimage.gaussian_filter(scipy.ndimage.median_filter(psf, 3), 1.0)
    y, x = np.unravel_index(np.argmax(smooth), psf.shape)
    sigma = max(1.0, 0.85 * np.sqrt(np.count_nonzero(smooth > smooth.max() / 2) / np.pi))
    rows, columns, center = np.arange(psf.shape[0]), np.arange(psf.shape[1]), complex(x, y)
    for _ in range(40):
        up = np.exp(-0.5 * ((rows - center.imag) / sigma) ** 2)
        across = np.exp(-0.5 * ((columns - center.real) / sigma) ** 2)
        by_row, by_column = up * (psf @ across), across * (up @ psf)
        if (total := by_row.sum()) <= 0:  # as in noise
            return float(x), float(y)
        before, center = center, complex(by_column @ columns, by_row @ rows) / float(total)
        if abs(center - before) < 1e-9:
            break
    return center.real, center.imag


def measure_fwhm(psf: np.ndarray) -> float:
    """Full width at half maximum (px), of the round Gaussian that best fits the core.

    This is the width that apertures are given in by custom. It is a few per cent from the true one.
    """
    psf = check_psf(psf)
    return fit_fwhm(psf, find_center(psf))


def fit_fwhm(psf: np.ndarray, center: tuple[float, float]) -> float:
    """As `measure_fwhm`, for an image that has been checked, and its star's (x, y)."""
    radius = np.abs(offsets(psf.shape, center))
    bright = psf > psf[radius <= max(1 - 1e-9, radius.min())].max() / 2
    if bright.all():
        raise InputError("psf: the star does not fall to half its peak. Give a larger image.")
    rough = 2 * max(1.0, radius[~bright].min())
    core = radius <= 2 * rough

    def misfit(fwhm: float) -> float:
        shape = 0.5 ** ((2 * radius[core] / fwhm) ** 2)
        return -(shape @ psf[core]) / np.linalg.norm(shape)

    return float(scipy.optimize.minimize_scalar(misfit, bounds=(0.5, 3 * rough)).x)


def scale_psf(psf: ArrayLike, star_flux: float) -> np.ndarray:
    """Scale an image of the star to the flux that the star has in one science frame.

    Parameters
    ----------
    psf : array_like
        An unsaturated (y, x) image of the star, without its sky, on any scale of flux.
    star_flux : float
        What an aperture one FWHM across would hold of the unsaturated, unocculted star, in the
        units of the frames. This is VIP's ``starphot``, and the configuration's ``star_flux``.

    Returns
    -------
    numpy.ndarray
        The `psf` for a `Sequence`. With several channels, scale the image of each.

    Examples
    --------
    Half of a Gaussian's flux lies in that aperture:

    >>> y, x = np.mgrid[-20:21, -20:21]
    >>> psf = exosnap.scale_psf(np.exp(-(x**2 + y**2) / 30), star_flux=5e5)
    >>> print(f"{psf.sum():.1e}")
    1.0e+06
    """
    from photutils.aperture import CircularAperture

    psf, flux = check_psf(psf), real_array("star_flux", star_flux)
    if flux.size != 1 or not 0 < flux.item() < np.inf:
        raise InputError(f"star_flux: expected one number above zero, not {star_flux!r}.")
    aperture = CircularAperture(find_center(psf), measure_fwhm(psf) / 2)
    return psf * flux.item() / (aperture.to_mask().to_image(psf.shape) * psf).sum()


def airy_psf(lambda_over_d: float, widest: float = 0.0) -> np.ndarray:
    """The Airy pattern of a clear circular pupil, with a peak of one count.

    Channels get images of one size from the lambda/D of the `widest`.
    """
    half = int(np.ceil(8 * max(lambda_over_d, widest)))
    radius = np.abs(offsets((2 * half + 1,) * 2, (half, half)))
    phase = np.maximum(np.pi * radius / lambda_over_d, 1e-9)
    return (2 * scipy.special.j1(phase) / phase) ** 2
