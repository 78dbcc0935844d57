"""Maps of significance, their peaks, and how many peaks noise would make."""

from collections.abc import Sequence

import numpy as np
from scipy import ndimage

from exosnap.core.statistics import radial_noise
from exosnap.detection.samples import Samples, Test


def significance(image: np.ndarray, noise: Samples, sources: Sequence[complex] = ()) -> Test:
    """Every pixel's test, against an image from which the sources have been subtracted."""
    places, known = noise.pixels, np.isfinite(image)
    snr, others = np.full(image.shape, np.nan), np.zeros(image.shape, dtype=int)
    snr[known], others[known] = noise.test(places[known], image[known], sources)
    for source in sources:  # its own mask must not take samples from it
        near = known & (np.abs(places - source) < noise.fwhm / 2)
        rest = [each for each in sources if each != source]
        snr[near], others[near] = noise.test(places[near], image[near], rest)
    return Test(snr, others)


def radial_scatter(samples: Samples) -> np.ndarray:
    """At each pixel, the image's robust scatter at that radius."""
    radius = np.abs(samples.pixels) / samples.fwhm
    radii, (noise,) = radial_noise(samples.image.reshape(1, -1), radius.ravel())
    if not (noise > 0).any():
        return np.full(radius.shape, np.nan)
    return np.interp(radius, radii[noise > 0], noise[noise > 0])


def in_units_of_noise(samples: Samples) -> np.ndarray:
    return np.asarray(samples.image / radial_scatter(samples))


def peaks(
    samples: Samples, least: float, most: int = 300, also: np.ndarray | float = 0
) -> np.ndarray:
    """The peaks that stand `least` times the robust noise high, the highest in it first.

    A peak counts too if it is so high in `also`, another map of SNR. Where the image rises up to
    its edge, the peak is on that edge.
    """
    image, height = (
        np.nan_to_num(samples.image, nan=-np.inf),
        np.fmax(in_units_of_noise(samples), also),
    )
    at = (image == ndimage.maximum_filter(image, 3)) & (height > least)
    places = samples.pixels[at][np.argsort(-height[at], kind="stable")][:most]
    steps = np.linspace(-0.6, 0.6, 25)
    points = places[:, None] + (steps + 1j * steps[:, None]).ravel()
    values = np.nan_to_num(samples.at(points), nan=-np.inf)
    return points[np.arange(len(places)), values.argmax(axis=1)][np.isfinite(values).any(axis=1)]


def strongest_peak(samples: Samples) -> tuple[float, float]:
    """The SNR and the sigma of the most significant peak."""
    places = peaks(samples, 1.5)
    test = samples.test(places, samples.at(places))
    if not np.isfinite(test.snr).any():
        return np.nan, np.nan
    best = np.nanargmax(test.sigma)
    return float(test.snr[best]), float(test.sigma[best])


def expected_peaks(samples: Samples, sigma: np.ndarray) -> np.ndarray:
    """How many peaks of the whole field noise alone would raise above each significance.

    This is Rice's formula for a smooth Gaussian field, with the image's own roughness.
    """
    field = np.clip(in_units_of_noise(samples), -4, 4)
    steps = np.concatenate([np.diff(field, axis=axis).ravel() for axis in (0, 1)])
    if not np.isfinite(steps).any():
        return np.nan * sigma
    likeness = 1 - np.nanmean(steps**2) / np.nanmean(field**2) / 2  # of neighbouring pixels
    roughness = -2 * np.log(np.clip(likeness, 0.05, 1 - 1e-9))
    area = np.count_nonzero(np.isfinite(field) & (np.abs(samples.pixels) >= samples.fwhm))
    height = np.maximum(sigma, 1)
    return area * roughness * height * np.exp(-(height**2) / 2) / (2 * np.pi) ** 1.5
