"""The variance at each radius, pooled over the forward and backwards images and nearby annuli.

Lengths are in FWHM. docs/methods.md has the reasons, and how the constants were checked.
"""

import numpy as np
from scipy import fft, ndimage

from exosnap.core.statistics import robust_rms
from exosnap.detection.samples import Samples

GAP = 1.0  # on each side of a place and of its opposite, in which no sample counts for it
CLIP = 3.5  # sigma, to which a sample is limited, so that one source hides no other
TREND = (1.5, 1.0)  # the prior's mean and error of b, in a variance that goes as exp(b / radius)
DOUBT = 0.03  # this over radius² is added to 1 / dof, for what that trend misses
STEP = 1 / 3  # between annuli, and between the samples of the outermost
_LOBES = 1.5  # by which side lobes enlarge the area of a sample


class Pool:
    """Images over their formal errors, turned so that the same speckles share an azimuth."""

    def __init__(self, images: list[Samples], turn: float, width: float) -> None:
        """The speckles lie `turn` radians further counter-clockwise in the second image.

        Nearby annuli have Gaussian weights of that `width`.
        """
        fwhm = images[0].fwhm
        self._pixels = images[0].pixels / fwhm
        outer = len(self._pixels) // 2 / fwhm
        self._radii = np.arange(STEP / 2, outer + STEP, STEP)
        self._count = 2 * fft.next_fast_len(max(8, int(np.pi * outer / STEP)), real=True)
        points = fwhm * np.outer(self._radii, np.exp(2j * np.pi * fft.fftfreq(self._count)))
        values = np.array([x.at(points * np.exp(1j * turn * k)) for k, x in enumerate(images)])
        self._known = np.isfinite(values) * 1.0
        gaps = np.subtract.outer(self._radii, self._radii) / width
        self._kernel = (np.exp(-0.5 * gaps**2) + 1e-9) * self._radii
        self._trend = self._fitted_trend(values)[:, None]
        self._values = self._clipped(values / np.sqrt(self._trend))
        self._total = self._elsewhere(self._kernel, self._known)

    def variance(self) -> np.ndarray:
        """Of the first image, at each pixel."""
        sums = self._elsewhere(self._kernel, self._values**2)
        return self._on_pixels(self._trend * sums / self._total)

    def sample_area(self, scores: np.ndarray) -> np.ndarray:
        """At each pixel, the square FWHM that count as one sample of this image's variance.

        That is the integral of the squared correlation, which the nearby annuli give.
        """
        field = np.clip(scores, -CLIP, CLIP)
        annulus = np.minimum(np.abs(self._pixels) / STEP, len(self._radii) - 1).astype(int)

        def power(sign: int) -> np.ndarray:
            pairs = sum(np.nan_to_num(field + sign * np.roll(field, 1, k)) ** 2 for k in (0, 1))
            sums = np.bincount(annulus.ravel(), np.ravel(pairs), len(self._radii))
            return np.asarray(self._kernel @ (sums / self._radii))

        alike, unlike = power(1), power(-1)
        likeness = np.clip((alike - unlike) / (alike + unlike + 1e-30), 0.2, 1 - 1e-9)
        pixel = abs(self._pixels[0, 1] - self._pixels[0, 0])
        return np.asarray(-_LOBES * np.pi / 2 / np.log(likeness) * pixel**2)[annulus]

    def dof(self, area: np.ndarray) -> np.ndarray:
        """The degrees of freedom of the variance, at each pixel."""
        cell = STEP * 2 * np.pi * self._radii[:, None] / self._count
        covered = self._total**2 / self._elsewhere(self._kernel**2, self._known / cell)
        count = self._on_pixels(covered / self._copies()[:, None]) / area
        return np.asarray(1 / (1 / count + DOUBT / np.maximum(np.abs(self._pixels), STEP) ** 2))

    def _on_pixels(self, table: np.ndarray) -> np.ndarray:
        across = np.clip(np.abs(self._pixels) / STEP - 0.5, 0, len(table) - 1)
        places = [across, np.angle(self._pixels) * self._count / (2 * np.pi)]
        return np.asarray(ndimage.map_coordinates(table, places, order=1, mode="grid-wrap"))

    def _elsewhere(self, kernel: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Sums over the images and nearby annuli, without each azimuth and its opposite."""
        angles = 2 * np.pi * np.abs(fft.fftfreq(self._count))
        arcs = np.outer(np.maximum(self._radii, 1), np.minimum(angles, np.pi - angles))
        kept = np.clip((arcs - GAP) / STEP + 0.5, 1e-3, 1)
        sums = kernel @ fft.irfft(fft.rfft(values.sum(axis=0)) * fft.rfft(kept), self._count)
        return np.asarray(np.maximum(sums, 1e-30))

    def _copies(self) -> np.ndarray:
        """How often each sample recurs: opposite the star, and in the other image."""
        values, opposite = self._values, np.roll(self._values, self._count // 2, axis=2)
        others = [values, opposite, values[::-1], opposite[::-1]][: 2 * len(values)]
        moments = np.array([self._kernel @ (values * each).sum(axis=(0, 2)) for each in others])
        return np.asarray(1 + ((moments[1:] / (moments[0] + 1e-30)) ** 2).sum(axis=0))

    def _fitted_trend(self, values: np.ndarray) -> np.ndarray:
        """The variance at each radius. The formal error is furthest out close to the star."""
        variance = robust_rms(np.concatenate(list(values), axis=1)) ** 2
        use, closeness = variance > 0, 1 / np.maximum(self._radii, 0.7)
        weights = np.sqrt(np.pi * STEP * self._radii * self._known[0].mean(axis=1))[use]
        rows = np.vstack([np.column_stack([weights, weights * closeness[use]]), [0, 1 / TREND[1]]])
        logs = np.append(weights * np.log(variance[use]), TREND[0] / TREND[1])
        level, slope = np.linalg.lstsq(rows, logs)[0]
        return np.asarray(np.exp(level + slope * closeness))

    def _clipped(self, values: np.ndarray) -> np.ndarray:
        """Without outliers or NaN, and with the backwards image on the forward one's scale."""
        rough = np.nan_to_num(robust_rms(np.concatenate(list(values), axis=1)))
        seen = self._known.sum(axis=(0, 2)) + 1e-30
        limit = CLIP * np.sqrt(self._kernel @ (seen * rough**2) / (self._kernel @ seen))[:, None]
        values = np.clip(np.nan_to_num(values), -limit, limit)
        power = ((values / (limit + 1e-30)) ** 2).sum(axis=2) @ self._radii
        power /= self._known.sum(axis=2) @ self._radii + 1e-30
        return np.asarray(values * np.sqrt(power[0] / (power + 1e-30))[:, None, None])
