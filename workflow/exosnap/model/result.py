"""What a reduction returns."""

from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True)
class Result:
    """A finished reduction. Images are North up and East left, at the frames' pixel scale.

    Attributes
    ----------
    image
        In contrast units: a planet of contrast f makes the pixel at its position read f.
        NaN where there is no data.
    center
        The star's 0-based (x, y) in the images.
    backwards
        The same reduction with the sky turning the other way: like noise, and no planets.
    fwhm, lambda_over_d
        In pixels.
    calibrated
        False if there was no PSF, and so the images are in peak counts instead of contrast.
    notes
        What a reader of the image should know.
    white_noise
        At 0, 1, 2 … px from the star, the noise in contrast that the pixels' own white noise
        leaves in any reduction. Zero where it is not known.
    """

    image: np.ndarray
    center: tuple[float, float]
    backwards: np.ndarray
    fwhm: float
    lambda_over_d: float
    calibrated: bool
    notes: tuple[str, ...]
    white_noise: np.ndarray = field(default_factory=lambda: np.zeros(1), repr=False)
