"""The contrast curve, and the chance of detecting a planet of any contrast."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import stats

from exosnap.contrast.criterion import FIVE_SIGMA, Criterion
from exosnap.contrast.injection import Injection, throughput_at
from exosnap.contrast.noise import (
    NOT_GAUSSIAN,
    Annulus,
    gaussian_probability,
    laplace_threshold,
    measure_annuli,
)
from exosnap.detection.samples import Samples, threshold

MIN_THROUGHPUT = 0.1
_SHAPES = {"gaussian": stats.norm(), "laplace": stats.laplace(scale=0.5**0.5)}
_THRESHOLDS: dict[str, Callable[[int, float], float]] = {
    "gaussian": threshold,
    "laplace": cache(laplace_threshold),
}


@dataclass(frozen=True)
class Limit:
    """The limit at one separation. Where there is none, it is NaN and `note` says why.

    Attributes
    ----------
    separation_px : float
        In pixels.
    contrast : float
        The 5-sigma limit: a false-positive probability of 2.87e-7 in Gaussian noise, and half
        of such planets found. It is `threshold` × `noise` / `throughput`.
    contrast_laplace : float
        The same, for noise with exponential tails.
    contrast_chosen : float
        At the false-positive probability, completeness and kind of noise that were asked for.
    noise : float
        In contrast: the image's scatter round the annulus, or that of the pixels' white noise if
        it is more.
    threshold : float
        The SNR that 5 sigma needs, with the annulus's `n_samples` independent samples.
    throughput : float
        The share of injected planets' flux that came back.
    gaussian_p : float
        The probability of Shapiro and Wilk's test of the residuals near this separation.

    Examples
    --------
    >>> limit = exosnap.detection_limits(sequence, exosnap.Settings(alpha=0.1), reductions=2)[5]
    >>> bool(np.isclose(limit.contrast, limit.threshold * limit.noise / limit.throughput))
    True
    """

    separation_px: float
    contrast: float
    contrast_laplace: float
    contrast_chosen: float
    noise: float
    threshold: float
    throughput: float
    n_samples: int
    gaussian_p: float
    note: str = ""


def contrast_curve(
    clean: Samples,
    injections: list[Injection],
    sources: Sequence[complex] = (),
    criterion: Criterion = Criterion(),
    white_noise: np.ndarray | None = None,
) -> list[Limit]:
    """Limits from an image without its companions, which were at `sources`.

    `white_noise` is the least that the noise over the throughput can be, at each whole radius.
    """
    annuli = measure_annuli(clean, sources)
    least = np.zeros(1) if white_noise is None else white_noise
    return [
        _limit(
            annulus,
            throughput_at(injections, annulus.radius, clean.fwhm),
            gaussian_probability(annuli, index),
            criterion,
            float(np.interp(annulus.radius, np.arange(len(least)), least)),
        )
        for index, annulus in enumerate(annuli)
    ]


def _limit(
    annulus: Annulus, throughput: float, gaussian: float, criterion: Criterion, least: float
) -> Limit:
    count, nan = annulus.samples, np.nan
    if np.isnan(annulus.noise) or not throughput > MIN_THROUGHPUT:
        note = "too few pixels: outside the field or masked or no planet light survives"
        note = note if np.isnan(annulus.noise) else "injected planets did not come back"
        return Limit(
            annulus.radius, nan, nan, nan, annulus.noise, nan, throughput, count, nan, note
        )
    notes = {
        f"from the {annulus.share:.0%} of the annulus that has data and no source": annulus.share
        < 1,
        "the residuals are not Gaussian: prefer contrast_laplace": gaussian < NOT_GAUSSIAN,
        "raised to the limit that the pixels' white noise sets": annulus.noise < least * throughput,
    }
    noise = max(annulus.noise, least * throughput)
    unit, factor = noise / throughput, threshold(count)
    margin = _SHAPES[criterion.noise].ppf(criterion.completeness) * np.sqrt(count / (count - 1))
    chosen = _THRESHOLDS[criterion.noise](count, criterion.false_positive_probability) + margin
    return Limit(
        annulus.radius,
        factor * unit,
        _THRESHOLDS["laplace"](count, FIVE_SIGMA) * unit,
        max(float(chosen), 0.0) * unit,
        noise,
        factor,
        throughput,
        count,
        gaussian,
        "; ".join(note for note, holds in notes.items() if holds),
    )


def completeness(limits: list[Limit], contrasts: np.ndarray, criterion: Criterion) -> np.ndarray:
    """The (separation, contrast) share of planets that pass the chosen false-positive level."""
    shares = np.full((len(limits), len(contrasts)), np.nan)
    for row, limit in zip(shares, limits, strict=True):
        if limit.contrast > 0:
            count = limit.n_samples
            needed = _THRESHOLDS[criterion.noise](count, criterion.false_positive_probability)
            excess = contrasts * limit.throughput / limit.noise - needed
            row[:] = _SHAPES[criterion.noise].cdf(excess / np.sqrt(count / (count - 1)))
    return shares
