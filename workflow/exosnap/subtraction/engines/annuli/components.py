"""`pca`: KLIP, on the whole field or ring by ring, with its throughput measured by injection."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from exosnap.core.statistics import robust_rms
from exosnap.model.parameters import Parameters
from exosnap.subtraction.engines.annuli.derotation import shifts_of
from exosnap.subtraction.engines.annuli.klip import Annular, FullFrame
from exosnap.subtraction.engines.annuli.planet import PlanetModel
from exosnap.subtraction.engines.annuli.polar import Contrasts, RingTask
from exosnap.subtraction.engines.annuli.series import HARMONICS
from exosnap.subtraction.engines.base import CROWDED
from exosnap.subtraction.engines.medians import STATISTICS
from exosnap.subtraction.engines.trial_planets import SNR
from exosnap.subtraction.references import most_like
from exosnap.subtraction.rings import Ring

INJECTIONS = 4  # azimuths, on each of a ring's two edges; three times as many in a crowded ring
MAX_ERROR = 0.25  # relative error of the throughput beyond which the image is NaN
FAINT = 0.5  # the SNR of the planets that are injected into a ring that has a source
#: Tuning avoids a throughput below the first. A planet lowers it, so the image is NaN only below
#: the second.
MIN_THROUGHPUT, MIN_IN_IMAGE = 0.02, 0.004
_PEAKS = (2.5, 3.5)  # the highest SNR in a ring that is empty, and in one that has a source
_ROUNDING = 1e-6  # the least noise, as a share of the frames' scatter
_MARGIN = 0.5  # by which an annulus is wider than its ring on each side, in lambda/D


def pca_contrasts(model: PlanetModel, task: RingTask) -> Contrasts:
    own = [task.settings.radial_at(task.ring.radius / model.annuli.grid.lambda_over_d)]
    counts = np.rint(own if task.values is None else task.values).astype(int)
    reducer = PcaRing(model, task.settings, task.ring, task.rows)
    least = MIN_IN_IMAGE if task.values is None else MIN_THROUGHPUT
    return [reducer.contrast(counts, backwards, least) for backwards in task.directions]


class PcaRing:
    """Reduces the annuli `rows` of one ring."""

    def __init__(
        self, model: PlanetModel, settings: Parameters, ring: Ring, rows: np.ndarray
    ) -> None:
        self._annuli = annuli = model.annuli
        self._model, self._settings, self._rows = model, settings, rows
        self._weights = np.zeros(len(annuli.radii))
        self._weights[annuli.field] = (annuli.radii * annuli.scatter**2)[annuli.field]
        if settings.annular:
            reach = ring.outer - ring.radius + _MARGIN * annuli.grid.lambda_over_d
            self._weights[np.abs(annuli.radii - ring.radius) > reach] = 0
        self._moments = np.tensordot(self._weights, annuli.grams, 1)
        self._derotations: dict[tuple[int, bool], tuple[np.ndarray, np.ndarray]] = {}
        self._klip = Annular(self._choose_references(ring)) if settings.annular else FullFrame()

    def contrast(self, counts: np.ndarray, backwards: bool, least: float) -> list[np.ndarray]:
        """For each annulus, the (azimuth, count) contrasts left by so many components.

        They are NaN where the throughput is below `least`.
        """
        operators = self._klip.operators(self._moments, counts)
        annuli, rows = self._annuli, self._rows
        images = [self._stack(k, operators, backwards) for k in rows]
        ends = np.unique([0, len(rows) - 1])
        empty = [images[e] if backwards else self._stack(rows[e], operators, True) for e in ends]
        noise = [robust_rms(each, axis=0) + _ROUNDING for each in empty]
        snr = SNR if backwards else _snr_to_inject(images, noise[0], noise[-1])
        measured = [
            self._throughput(rows[e], images[e], rms, snr, counts, backwards)
            for e, rms in zip(ends, noise, strict=True)
        ]
        peak = annuli.filtered.model.peak
        found = []
        for k, image, share in zip(rows, images, np.linspace(0, 1, len(rows)), strict=True):
            throughput = (1 - share) * measured[0] + share * measured[-1]
            throughput = np.where(throughput > least, throughput, np.nan)
            found.append(image * annuli.scatter[k] / peak / throughput)
        return found

    def _series(self, annulus: int) -> np.ndarray:
        return self._annuli.modes[annulus, : self._annuli.counts[annulus]].astype(complex)

    def _choose_references(self, ring: Ring) -> np.ndarray:
        """For each frame, the most correlated of those in which a planet has moved far enough.

        Short lists are padded with −1.
        """
        places = ring.radius * np.exp(1j * self._annuli.turns(False))
        least = max((self._settings.rejection or 0) * self._annuli.grid.lambda_over_d, 1e-9)
        lengths = np.sqrt(np.diag(self._moments)) + np.finfo(float).tiny
        allowed = np.abs(places - places[:, None]) >= least
        best = most_like(self._moments / lengths, allowed, self._settings.n_refs)
        return best[:, : max(1, allowed.sum(axis=1).max())]

    def _derotation(self, annulus: int, backwards: bool) -> tuple[np.ndarray, np.ndarray]:
        """The (mode, frame) phases that turn North up, and the (azimuth, frame) weights there."""
        if (annulus, backwards) not in self._derotations:
            turns, modes = self._annuli.turns(backwards), np.arange(self._annuli.counts[annulus])
            seen = ~self._annuli.holes(annulus) & self._klip.targets
            azimuths = (np.arange(len(seen))[:, None] + shifts_of(turns, len(seen))) % len(seen)
            self._derotations[annulus, backwards] = (
                np.exp(1j * modes[:, None] * turns),
                np.take_along_axis(seen, azimuths, 0) * 1.0,
            )
        return self._derotations[annulus, backwards]

    def _stack(self, annulus: int, operators: np.ndarray, backwards: bool) -> np.ndarray:
        """The (azimuth, count) stack of the residuals."""
        series, (north_up, weights) = self._series(annulus), self._derotation(annulus, backwards)
        if self._settings.stack == "mean" and weights.any() and (weights == weights[0]).all():
            shares = north_up * weights[0] / weights[0].sum()
            real, imaginary = (
                np.einsum("cmt,mt->mc", x @ operators, shares) for x in (series.real, series.imag)
            )
            return np.asarray(
                fft.irfft(real + 1j * imaginary, len(weights), axis=0, norm="forward")
            )
        residuals = (series.real @ operators + 1j * (series.imag @ operators)) * north_up
        frames = fft.irfft(residuals, len(weights), axis=1, norm="forward")
        return STATISTICS[self._settings.stack](frames.T, weights.T[..., None])

    def _throughput(
        self,
        annulus: int,
        image: np.ndarray,
        noise: np.ndarray,
        snr: float,
        counts: np.ndarray,
        backwards: bool,
    ) -> np.ndarray:
        """The share of a planet of this SNR that each count of components leaves."""
        annuli = self._annuli
        unit = annuli.filtered.model.peak / annuli.scatter[annulus]
        seen = np.flatnonzero(np.isfinite(image[:, 0]))
        if not len(seen):
            return np.zeros(len(counts))
        crowded = annuli.radii[annulus] < CROWDED * annuli.grid.lambda_over_d
        number = 3 * INJECTIONS if crowded else INJECTIONS
        places = seen[len(seen) * np.arange(number) // number]

        reduce = self._with_planet(annulus, counts, backwards)

        def responses(contrast: float, places: np.ndarray) -> np.ndarray:
            return (reduce(places, contrast) - image[places]) / (contrast * unit)

        # A first guess of the throughput tells where the limit lies, and so how bright to inject.
        noise = noise / unit
        rough = responses(3 * SNR * np.median(noise), places[::4]).mean(axis=0)
        shares = responses(snr * np.median(noise / np.maximum(rough, MIN_THROUGHPUT)), places)
        mean, error = _trimmed_mean(shares)
        return np.where(error < MAX_ERROR * mean, mean, np.nan)

    def _with_planet(
        self, annulus: int, counts: np.ndarray, backwards: bool
    ) -> Callable[[np.ndarray, float], np.ndarray]:
        """The (place, count) stack at some azimuths, each reduced anew with a planet there.

        The planet's light is a product of its shape and the sky's, and so is what it adds to the
        moments. Only the frames' values at its own place are formed.
        """
        annuli, count, planet = self._annuli, self._annuli.counts[annulus], self._model.at(annulus)
        shape, series = planet.round_part, self._series(annulus)
        weighted = self._weights[planet.near, None] * shape
        cross = np.einsum("am,amt->mt", weighted, annuli.modes[planet.near, :count])
        power, own = (weighted * shape).sum(axis=0)[:, None], shape[planet.near == annulus].T
        sky = annuli.signatures(backwards)[HARMONICS : HARMONICS + count]
        north_up, weights = self._derotation(annulus, backwards)

        def reduce(places: np.ndarray, contrast: float) -> np.ndarray:
            phases = np.exp(-2j * np.pi * np.outer(places, np.arange(count)) / len(weights))
            residuals = []
            for phase in phases[..., None]:
                light = contrast * phase * sky
                added = _products(light, cross + power / 2 * light)
                values = _products(phase * north_up.conj(), series + own * light)
                residuals.append(
                    self._klip.residuals(self._moments + added + added.T, values, counts)
                )
            stacked = STATISTICS[self._settings.stack]
            return stacked(np.stack(residuals, axis=1), weights[places].T[..., None])

        return reduce


def _products(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The mean products round an annulus, of two sets of frames that are (mode, frame) series."""
    return 2 * (first.conj().T @ second).real


def _snr_to_inject(
    images: list[np.ndarray], inner_noise: np.ndarray, outer_noise: np.ndarray
) -> float:
    """Near the limit, unless a ring's annuli already hold a source.

    The components follow all the planet light in a ring, at whatever azimuth. So a planet that is
    injected beside a real one loses as much as one with the power of both would. Only if it is
    faint does it lose the same share as the real one.
    """
    noise = np.linspace(inner_noise, outer_noise, len(images))
    peak = max(np.nan_to_num(image / rms).max() for image, rms in zip(images, noise, strict=True))
    return float(np.interp(peak, _PEAKS, (SNR, FAINT)))


def _trimmed_mean(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean and its error, without the extremes, which a real planet nearby can cause."""
    ordered, cut = np.sort(shares, axis=0), len(shares) // 4
    kept = ordered[cut : len(shares) - cut]
    spread = np.clip(ordered, kept[0], kept[-1]).std(axis=0, ddof=1)
    return kept.mean(axis=0), spread * np.sqrt(len(shares)) / len(kept)
