"""Every channel's filtered frames as Fourier series round annuli, in speckle coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from exosnap.core.memory import release
from exosnap.core.parallel import run_tasks
from exosnap.forward_model.filtered import FilteredGrid
from exosnap.forward_model.sources import Source, injected_channel
from exosnap.preprocessing.filters import BandPass
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.engines.annuli.binning import bin_frames, bin_weights
from exosnap.subtraction.engines.annuli.polar import Polar

MAX_BINS = 100  # of the target's exposures


@dataclass(frozen=True)
class Modes:
    """Stored annulus after annulus, so that a region is one stretch of a file."""

    values: np.ndarray  # (mode of each annulus, channel, frame); mode 0 is left out
    starts: np.ndarray  # each annulus's first row, and then the end
    lost: np.ndarray  # (annulus, channel) share of the annulus that has no data
    gain: np.ndarray  # the factor that brings each annulus's modes to a like size
    bins: np.ndarray  # (frame, exposure) weights

    def __getitem__(self, annulus: int) -> np.ndarray:
        return self.values[self.starts[annulus] : self.starts[annulus + 1]]

    @classmethod
    def of(
        cls,
        grid: Grid,
        high_pass: float,
        low_pass: float,
        workers: int = 1,
        added: Sequence[Source] = (),
    ) -> Modes:
        """Only one channel for each worker is given the `added` sources and filtered at a time."""
        polar, band_pass = Polar(grid), BandPass.design(grid, high_pass, low_pass)
        many = len(grid.transforms.targets) > MAX_BINS * grid.channels
        bins = bin_weights(
            injected_channel(grid, grid.channels // 2, added if many else ()), MAX_BINS
        )
        starts, count = np.cumsum([0, *(polar.counts - 1)]), bins.shape[0]
        values = np.empty((starts[-1], grid.channels, count), dtype=np.complex64)
        circles = [polar.points(annulus) for annulus in range(len(polar.radii))]

        def read(channel: int) -> tuple[np.ndarray, np.ndarray]:
            binned = bin_frames(injected_channel(grid, channel, added), bins)
            filtered, powers = FilteredGrid(binned, high_pass, low_pass, band_pass), []
            for points, own in zip(
                circles, np.split(values[:, channel], starts[1:-1]), strict=True
            ):
                samples = filtered.sample_all(points, count)
                own[:] = series = fft.rfft(samples, axis=0, norm="forward")[1 : len(own) + 1]
                powers.append(_power(series))
            lost = [filtered.is_masked(filtered.always_missing, each).mean() for each in circles]
            release(grid.frames)
            release(grid.missing)
            return np.array(lost), np.median(powers, axis=1)

        lost, power = np.transpose(run_tasks(read, range(grid.channels), workers), (1, 2, 0))
        best = lost <= lost.min(axis=1, keepdims=True) + 0.1
        typical = np.nanmedian(np.where(best, power, np.nan), axis=1)
        logs = np.log(typical + 1e-12 * typical.max() + 1e-60)
        gain = np.exp(-ndimage.gaussian_filter1d(logs, 1.0) / 2)
        return cls(values, starts, lost, gain, bins.toarray())


def _power(modes: np.ndarray) -> np.ndarray:
    """Each frame's mean square departure from its mean mode, from (mode, frame) values."""
    change = modes - modes.mean(axis=0) if modes.shape[1] > 1 else modes
    parts = change.view(np.float32)
    squares = np.einsum("mt,mt->t", parts, parts).astype(float)
    return (squares[::2] + squares[1::2]) / len(modes)
