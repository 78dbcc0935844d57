"""What a reduction returns."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Result:
    """A finished reduction. Images are North up and East left, at the frames' pixel scale.

    Attributes
    ----------
    image : numpy.ndarray
        In contrast units: a planet of contrast f makes the pixel at its position read f.
        NaN where there is no data.
    center : pair of float
        The star's 0-based (x, y) in the images, in pixels.
    backwards : numpy.ndarray
        The same reduction with the sky turning the other way: like noise, and no planets.
    fwhm, lambda_over_d : float
        In pixels.
    calibrated : bool
        False if there was no PSF, and so the images are in peak counts instead of contrast.
    notes : tuple of str
        What a reader of the image should know.
    white_noise : numpy.ndarray
        At 0, 1, 2 … px from the star, the noise in contrast that the pixels' own white noise
        leaves in any reduction. Zero where it is not known.

    Examples
    --------
    >>> result = exosnap.reduce(sequence, exosnap.Settings(alpha=0.1))
    >>> result.image.shape, result.center, result.calibrated
    ((33, 33), (16.0, 16.0), True)
    """

    image: np.ndarray
    center: tuple[float, float]
    backwards: np.ndarray
    fwhm: float
    lambda_over_d: float
    calibrated: bool
    notes: tuple[str, ...]
    white_noise: np.ndarray = field(default_factory=lambda: np.zeros(1), repr=False)
