"""The noise round each annulus, and whether it is Gaussian."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special, stats

from exosnap.detection.local_noise import Noise
from exosnap.detection.samples import MIN_SAMPLES, Samples

NOT_GAUSSIAN = 0.005  # the probability below which an annulus gets a warning
_STARTS = 8  # turns of the set of samples, over which their variance is averaged
_POOLED = 4  # annuli on each side, half a FWHM apart, whose samples are tested together
_DRAWS = 100  # of the bootstrap


@dataclass(frozen=True)
class Annulus:
    """Where there are too few samples, the noise is NaN."""

    radius: float  # px
    noise: float
    samples: int  # that are independent
    share: float  # of the annulus that has data and no source
    values: np.ndarray  # one set of samples, in units of the noise


@dataclass(frozen=True)
class Residual:
    """An image without its companions, its local noise, and the places where they were."""

    samples: Samples
    noise: Noise
    sources: Sequence[complex] = ()

    def noise_round(self, radius: float) -> tuple[np.ndarray, float]:
        """The noise at the places of an annulus that have data and no source, and its dof.

        There are none if they would hold too few samples.
        """
        count = _STARTS * int(self.samples.count(np.array(radius)))
        points = radius * np.exp(2j * np.pi * np.arange(count) / count)
        points = points[np.isfinite(self.samples.clear_of(points, self.sources))]
        levels, dof = self.noise.at(points)
        if len(points) < _STARTS * (MIN_SAMPLES - 0.5) or not (levels > 0).all():
            return np.zeros(0), np.nan
        return levels, float(np.median(dof))


def measure_annuli(image: Samples, sources: Sequence[complex] = ()) -> list[Annulus]:
    """From one FWHM outwards, every half FWHM, from samples one FWHM apart."""
    fwhm = image.fwhm
    radii = np.arange(fwhm, max(len(image.image) // 2, 1.01 * fwhm), fwhm / 2)
    return [measure_annulus(image, radius, sources) for radius in radii.tolist()]


def measure_annulus(image: Samples, radius: float, sources: Sequence[complex] = ()) -> Annulus:
    count = int(image.count(np.array(radius)))
    turns = (np.arange(count) + np.arange(_STARTS)[:, None] / _STARTS) / count
    values = np.ma.masked_invalid(image.clear_of(radius * np.exp(2j * np.pi * turns), sources))
    counts = values.count(axis=1)
    share, samples = int(np.median(counts)) / count, int(np.median(counts)) // image.copies
    if samples < MIN_SAMPLES:
        return Annulus(radius, np.nan, samples, share, np.zeros(0))
    noise = float(np.sqrt(values[counts > 1].var(axis=1, ddof=1).mean()))
    return Annulus(radius, noise, samples, share, values[0].compressed() / (noise or 1))


def gaussian_probability(annuli: list[Annulus], index: int) -> float:
    """Shapiro and Wilk's test of an annulus and of those whole FWHMs from it, pooled."""
    near = [k for k in range(index - _POOLED, index + _POOLED + 1, 2) if 0 <= k < len(annuli)]
    values = np.concatenate([annuli[k].values for k in near])[:5000]
    usable = len(annuli[index].values) and len(values) >= 20 and np.ptp(values) > 0
    return float(stats.shapiro(values).pvalue) if usable else np.nan


def laplace_threshold(samples: int, false_alarm: float) -> float:
    """As `threshold`, for noise with exponential tails, by a parametric bootstrap.

    Only the shape of each drawn sample is used. Its mean and scatter are integrated over, and so
    is the tested value, which is how a hundred draws reach a probability of 1e-7.
    """
    others = samples - 1
    draws = np.random.default_rng(0).laplace(size=(_DRAWS, others))
    shapes = (draws - draws.mean(axis=1, keepdims=True)) / draws.std(axis=1, ddof=1, keepdims=True)
    steps = np.linspace(-3, 3, 61)
    ratios = np.sinh(steps) / np.sqrt(others)  # of the mean to the scatter
    total = np.abs(shapes[:, None] + ratios[:, None]).sum(axis=2)
    density = special.softmax(np.log(np.cosh(steps)) - others * np.log(total), axis=1)

    def excess(factor: float) -> float:
        height = ratios + factor
        tail = 0.5 * (1 + np.abs(height) / total) ** -others
        chance = (density * np.where(height > 0, tail, 1 - tail)).sum(axis=1).mean()
        return float(np.log(chance + 1e-300) - np.log(false_alarm))

    return float(optimize.brentq(excess, 0, 1e9))
