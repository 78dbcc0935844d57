"""`pca`: KLIP, on the whole field or ring by ring, with its throughput measured by injection."""

import numpy as np
from scipy import fft

from exosnap.core.statistics import robust_rms
from exosnap.model.parameters import Parameters
from exosnap.subtraction.engines.annuli.planet import Planet, PlanetModel
from exosnap.subtraction.engines.annuli.polar import Contrasts, RingTask
from exosnap.subtraction.engines.annuli.robust import local_weights
from exosnap.subtraction.engines.annuli.series import HARMONICS, gram
from exosnap.subtraction.engines.base import CROWDED
from exosnap.subtraction.engines.medians import STATISTICS
from exosnap.subtraction.references import most_like
from exosnap.subtraction.rings import Ring
from exosnap.subtraction.solvers.tridiagonal import truncated

INJECTIONS = 4  # azimuths, on each of a ring's two edges; three times as many in a crowded ring
MAX_ERROR = 0.25  # relative error of the throughput beyond which the image is NaN
SNR, FAINT = 5.0, 0.5  # of the injected planets: in an empty ring, and in one that has a source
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
        self._references = self._choose_references(ring) if settings.annular else None

    def contrast(self, counts: np.ndarray, backwards: bool, least: float) -> list[np.ndarray]:
        """For each annulus, the (azimuth, count) contrasts left by so many components.

        They are NaN where the throughput is below `least`.
        """
        operators = self._operators(self._moments, counts)
        annuli, rows = self._annuli, self._rows
        images = [self._stack(k, self._series(k), operators, backwards) for k in rows]
        ends = np.unique([0, len(rows) - 1])
        empty = [
            images[e] if backwards else self._stack(rows[e], self._series(rows[e]), operators, True)
            for e in ends
        ]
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
        return most_like(self._moments / lengths, allowed, self._settings.n_refs)

    def _operators(self, moments: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """The (count, frame, residual) matrices that take frames to their residuals."""
        size = len(moments)
        if self._references is None:
            centring = np.eye(size) - 1 / size
            vectors = np.linalg.eigh(centring @ moments @ centring)[1][:, ::-1]
            return np.array([centring - vectors[:, :k] @ vectors[:, :k].T for k in counts])
        references, padded = self._references, np.pad(moments, (0, 1))
        targets = np.arange(size)[:, None]
        grams = padded[references[:, :, None], references[:, None]]
        fits = truncated(grams, padded[targets, references], counts)
        operators = np.tile(np.eye(size + 1, size), (len(counts), 1, 1))
        operators[:, references, targets] -= fits.swapaxes(0, 1)
        return operators[:, :size] * (references[:, 0] >= 0)

    def _stack(
        self,
        annulus: int,
        series: np.ndarray,
        operators: np.ndarray,
        backwards: bool,
        place: int | None = None,
    ) -> np.ndarray:
        """The (azimuth, count) stack of the residuals, at all azimuths or at one."""
        if (annulus, backwards) not in self._derotations:
            turns, holes = self._annuli.turns(backwards), self._annuli.holes(annulus)
            self._derotations[annulus, backwards] = (
                np.exp(1j * np.arange(len(series))[:, None] * turns),
                local_weights(np.ones(len(holes)), holes, turns),
            )
        north_up, weights = self._derotations[annulus, backwards]
        residuals = (series.real @ operators + 1j * (series.imag @ operators)) * north_up
        at = slice(None) if place is None else [place]
        frames = fft.irfft(residuals, len(weights), axis=1, norm="forward")[:, at]
        weights = weights[at] * operators[0].any(axis=0)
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
        annuli, planet = self._annuli, self._model.at(annulus)
        unit = annuli.filtered.model.peak / annuli.scatter[annulus]
        seen = np.flatnonzero(np.isfinite(image[:, 0]))
        if not len(seen):
            return np.zeros(len(counts))
        crowded = annuli.radii[annulus] < CROWDED * annuli.grid.lambda_over_d
        number = 3 * INJECTIONS if crowded else INJECTIONS
        places = seen[len(seen) * np.arange(number) // number]

        def responses(contrast: float, places: np.ndarray) -> np.ndarray:
            found = [
                self._response(annulus, planet, at, contrast, counts, backwards) for at in places
            ]
            return (found - image[places]) / (contrast * unit)

        # A first guess of the throughput tells where the limit lies, and so how bright to inject.
        noise = noise / unit
        rough = responses(3 * SNR * np.median(noise), places[::4]).mean(axis=0)
        shares = responses(snr * np.median(noise / np.maximum(rough, MIN_THROUGHPUT)), places)
        mean, error = _trimmed_mean(shares)
        return np.where(error < MAX_ERROR * mean, mean, np.nan)

    def _response(
        self,
        annulus: int,
        planet: Planet,
        place: int,
        contrast: float,
        counts: np.ndarray,
        backwards: bool,
    ) -> np.ndarray:
        """The stack at one azimuth, reduced anew with a planet there."""
        annuli, count = self._annuli, self._annuli.counts[annulus]
        phases = np.exp(-2j * np.pi * np.arange(count) * place / annuli.samples(annulus))
        sky = annuli.signatures(backwards)[HARMONICS : HARMONICS + count] * phases[:, None]
        light = contrast * planet.round_part[..., None] * sky
        before = annuli.modes[planet.near, :count].astype(complex)
        roots = np.sqrt(self._weights[planet.near])[:, None, None]
        old, new = (
            gram((roots * each).reshape(-1, annuli.frames)) for each in (before, before + light)
        )
        operators = self._operators(self._moments + new - old, counts)
        series = (before + light)[planet.near == annulus][0]
        return self._stack(annulus, series, operators, backwards, place)[0]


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
