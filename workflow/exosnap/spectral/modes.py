"""Every channel's filtered frames as Fourier series round circles, in speckle coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from exosnap.grid import Grid
from exosnap.grid.filtered import FilteredGrid
from exosnap.grid.filters import BandPass
from exosnap.grid.sources import Source, injected_channel
from exosnap.parallel import run_tasks
from exosnap.polar.binning import bin_frames, bin_weights
from exosnap.polar.geometry import Polar

MAX_BINS = 100  # of the target's exposures


@dataclass(frozen=True)
class Modes:
    """Stored circle after circle, so that a region is one stretch of a file."""

    values: np.ndarray  # (mode of each circle, channel, frame); mode 0 is left out
    starts: np.ndarray  # each circle's first row, and then the end
    lost: np.ndarray  # (circle, channel) share of the circle that has no data
    gain: np.ndarray  # the factor that brings each circle's modes to a like size
    bins: np.ndarray  # (frame, exposure) weights

    def __getitem__(self, circle: int) -> np.ndarray:
        return self.values[self.starts[circle] : self.starts[circle + 1]]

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
        bins = bin_weights(injected_channel(grid, grid.channels // 2, added), MAX_BINS)
        starts = np.cumsum([0, *(polar.counts - 1)])
        values = np.empty((starts[-1], grid.channels, bins.shape[0]), dtype=np.complex64)
        frames = np.arange(bins.shape[0])

        def read(channel: int) -> np.ndarray:
            binned = bin_frames(injected_channel(grid, channel, added), bins)
            filtered, found = FilteredGrid(binned, high_pass, low_pass, band_pass), []
            for circle, count in enumerate(polar.counts):
                points = polar.points(circle)
                series = fft.rfft(filtered.sample(points, frames), axis=0, norm="forward")[1:count]
                values[starts[circle] : starts[circle + 1], channel] = series
                change = series - series.mean(axis=0) if len(frames) > 1 else series
                power = np.median((np.abs(change) ** 2).mean(axis=0))
                found.append((filtered.is_masked(filtered.always_missing, points).mean(), power))
            return np.array(found)

        lost, power = np.transpose(run_tasks(read, range(grid.channels), workers))
        best = lost <= lost.min(axis=1, keepdims=True) + 0.1
        typical = np.nanmedian(np.where(best, power, np.nan), axis=1)
        logs = np.log(typical + 1e-12 * typical.max() + 1e-60)
        gain = np.exp(-ndimage.gaussian_filter1d(logs, 1.0) / 2)
        return cls(values, starts, lost, gain, bins.toarray())
