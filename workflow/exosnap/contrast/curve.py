"""The contrast curve, and the chance of detecting a planet of any contrast."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from exosnap.contrast.criterion import Criterion
from exosnap.contrast.injection import Injection, throughput_at
from exosnap.contrast.noise import (
    NOT_GAUSSIAN,
    Annulus,
    Residual,
    gaussian_probability,
    laplace_threshold,
    measure_annuli,
)
from exosnap.detection.samples import threshold

MIN_THROUGHPUT = 0.1
_SHAPES = {"gaussian": stats.norm(), "laplace": stats.laplace(scale=0.5**0.5)}
_MANY = 200  # degrees of freedom, beyond which the Laplace threshold hardly falls
_laplace_threshold = cache(laplace_threshold)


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
        In contrast: the usual value round the annulus of the noise that `significance_map`
        measures, or that of the pixels' white noise if it is more.
    threshold, dof : float
        The SNR that 5 sigma needs; and the degrees of freedom of the noise, which set it.
    throughput : float
        The share of injected planets' flux that came back.
    gaussian_p : float
        The probability of Shapiro and Wilk's test of the residuals near this separation.
    contrast_classical, noise_classical, threshold_classical : float
        The same figures by the method of Mawet et al. (2014), from nothing but the scatter of the
        annulus's `n_samples` independent samples.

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
    dof: float = np.nan
    contrast_classical: float = np.nan
    noise_classical: float = np.nan
    threshold_classical: float = np.nan


class _Places(NamedTuple):
    """The noise round an annulus, in the contrast of planets, and its degrees of freedom."""

    levels: np.ndarray
    dof: float

    def threshold(self, criterion: Criterion) -> float:
        if criterion.noise == "laplace":
            samples = min(int(self.dof), _MANY) + 2
            return _laplace_threshold(samples, criterion.false_positive_probability)
        return float(-special.stdtrit(self.dof, criterion.false_positive_probability))

    def found(self, contrasts: np.ndarray, criterion: Criterion) -> np.ndarray:
        """The share of the planets of each contrast, anywhere on it, that pass the threshold."""
        excess = contrasts[..., None] / self.levels - self.threshold(criterion)
        return np.asarray(_SHAPES[criterion.noise].cdf(excess).mean(axis=-1))

    def limit(self, criterion: Criterion) -> float:
        """The contrast at which that share is the completeness that is asked for."""
        most = (self.threshold(criterion) + 10) * self.levels.max()

        def excess(share: float) -> float:
            return float(self.found(np.array(share * most), criterion)) - criterion.completeness

        return float(most * optimize.brentq(excess, 0, 1)) if excess(0) < 0 else 0.0


@dataclass(frozen=True)
class Curve:
    """`white_noise` is the least that noise over throughput can be, at each whole radius (px)."""

    residual: Residual
    injections: list[Injection]
    white_noise: np.ndarray

    def limits(self, criterion: Criterion = Criterion()) -> list[Limit]:
        return [self._limit(index, criterion) for index in range(len(self._annuli))]

    def completeness(self, contrasts: np.ndarray, criterion: Criterion) -> np.ndarray:
        """The (separation, contrast) share of planets that pass the chosen false-positive level."""
        places = [self._places(each.radius) for each in self._annuli]
        return np.array(
            [x.found(contrasts, criterion) if x else np.nan * contrasts for x in places]
        )

    @cached_property
    def _annuli(self) -> list[Annulus]:
        return measure_annuli(self.residual.samples, self.residual.sources)

    def _throughput(self, radius: float) -> float:
        return throughput_at(self.injections, radius, self.residual.samples.fwhm)

    def _least(self, radius: float) -> float:
        return float(np.interp(radius, np.arange(len(self.white_noise)), self.white_noise))

    def _places(self, radius: float) -> _Places | None:
        (levels, dof), throughput = self.residual.noise_round(radius), self._throughput(radius)
        if not len(levels) or not throughput > MIN_THROUGHPUT:
            return None
        return _Places(np.maximum(levels / throughput, self._least(radius)), dof)

    def _limit(self, index: int, criterion: Criterion) -> Limit:
        annulus, nan = self._annuli[index], np.nan
        radius, count, share = annulus.radius, annulus.samples, annulus.share
        places, throughput = self._places(radius), self._throughput(radius)
        if places is None:
            note = "too few pixels: outside the field or masked or no planet light survives"
            if len(self.residual.noise_round(radius)[0]):
                note = "injected planets did not come back"
            return Limit(radius, nan, nan, nan, annulus.noise, nan, throughput, count, nan, note)
        gaussian, least = gaussian_probability(self._annuli, index), self._least(radius)
        notes = {
            f"from the {share:.0%} of the annulus that has data and no source": share < 1,
            "the residuals are not Gaussian: prefer contrast_laplace": gaussian < NOT_GAUSSIAN,
            "raised to the limit that the pixels' white noise sets": np.median(places.levels)
            <= least,
        }
        contrast, needed = places.limit(Criterion()), places.threshold(Criterion())
        limit = Limit(
            radius,
            contrast,
            places.limit(Criterion(noise="laplace")),
            places.limit(criterion),
            contrast * throughput / needed,
            needed,
            throughput,
            count,
            gaussian,
            "; ".join(note for note, holds in notes.items() if holds),
            places.dof,
        )
        return _with_classical(limit, np.maximum(annulus.noise, least * throughput))


def _with_classical(limit: Limit, noise: float) -> Limit:
    needed = threshold(limit.n_samples) if noise > 0 else np.nan
    return replace(
        limit,
        contrast_classical=needed * noise / limit.throughput,
        noise_classical=float(noise),
        threshold_classical=needed,
    )
