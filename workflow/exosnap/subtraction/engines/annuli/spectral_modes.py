"""Every channel's filtered frames as Fourier series round annuli, in speckle coordinates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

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
        bins = bin_weights(injected_channel(grid, grid.channels // 2, added), MAX_BINS)
        starts = np.cumsum([0, *(polar.counts - 1)])
        values = np.empty((starts[-1], grid.channels, bins.shape[0]), dtype=np.complex64)
        frames = np.arange(bins.shape[0])

        def read(channel: int) -> np.ndarray:
            binned = bin_frames(injected_channel(grid, channel, added), bins)
            filtered, found = FilteredGrid(binned, high_pass, low_pass, band_pass), []
            for annulus, count in enumerate(polar.counts):
                points = polar.points(annulus)
                series = fft.rfft(filtered.sample(points, frames), axis=0, norm="forward")[1:count]
                values[starts[annulus] : starts[annulus + 1], channel] = series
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
