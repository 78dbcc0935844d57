"""The registered frames of a growing sequence, binned so that they stay few.

An update measures and resamples only the new frames. All are measured afresh when their number has
doubled, which over a night costs as much again.
"""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np

from exosnap.calibration.cutouts_file import Calibrated, Frame, frames_of
from exosnap.registration.alignment import TEMPLATE_FRAMES, Measures, measure
from exosnap.registration.choices import RegistrationSpec
from exosnap.registration.cube import Registration
from exosnap.registration.cube_file import Registered, read_registered

MOST_FRAMES, FEWEST_FRAMES = 100, 16  # after binning, for small and for very large frames
_PIXELS = 2**24  # in all the binned frames
_BY_FRAME = ("stars", "seen", "flux", "residual")

Key = tuple[int, int]  # the identity of a file's cutouts, and a frame's place in them
Planes = dict[tuple[object, ...], np.ndarray]


def bin_size(science: list[Frame]) -> int:
    """A power of two, so that the bins seldom change."""
    channels, *_, size = science[0][0].frames.shape
    most = min(max(_PIXELS // (channels * size**2), FEWEST_FRAMES), MOST_FRAMES)
    return 2 ** max(0, math.ceil(math.log2(len(science) / most)))


class Registrar:
    """Holds the measures and the binned frames of the last update. `center` is the user's."""

    def __init__(self, scratch: Path, center: tuple[float, float] | None, workers: int) -> None:
        self._path, self._center, self._workers = scratch / "registered.fits", center, workers
        self._frames: list[Frame] = []  # which also keeps their identities from being used again
        self._waffles: list[Frame] = []
        self._measures: Measures | None = None
        self._afresh = 0  # frames, when they were last all measured
        self._planes: Planes = {}

    def register(self, files: list[Calibrated], spec: RegistrationSpec) -> tuple[Registered, int]:
        """The frames, and how many exposures of the target they hold."""
        science, references, waffles = (
            frames_of(file for file in files if file.about.facts.role == role)
            for role in ("science", "reference", "center")
        )
        frames = science + references
        measures = self._extended(frames, len(science), waffles)
        if measures is None:
            measures = self._measure(frames, len(science), waffles)
            self._afresh, self._planes = len(frames), {}
        earlier, self._planes = self._planes, {}
        self._frames, self._waffles, self._measures = frames, waffles, measures
        spec = replace(spec, bin=spec.bin if spec.bin > 1 else bin_size(science))
        registration = _Resuming(files, spec, self._center, self._workers, measures)
        registration.resume(_keys(frames), _usual_exposure(science), earlier, self._planes)
        registration.write(self._path)
        count = sum(len(run) for run in registration.bins if run[0] < len(science))
        return read_registered(self._path), count

    def _measure(self, frames: list[Frame], science: int, waffles: list[Frame]) -> Measures:
        given = None if self._center is None else complex(*self._center)
        return measure(frames, science, waffles, given, self._workers)

    def _extended(self, frames: list[Frame], science: int, waffles: list[Frame]) -> Measures | None:
        """The last measures, with those of new science frames; or None if that will not do.

        The new frames are measured together with some old ones, which tie them to the rest.
        """
        known, places = self._measures, {key: k for k, key in enumerate(_keys(self._frames))}
        before = np.array([places.get(key, -1) for key in _keys(frames)])
        if known is None or len(frames) >= 2 * self._afresh or (before[science:] < 0).any():
            return None
        old, new = _taken(known, before), np.flatnonzero(before < 0)
        good = np.flatnonzero(((before >= 0) & (np.abs(old.flux - 1) < 0.3))[:science])
        good = good[np.isfinite(old.stars[:, good]).all(axis=0)]
        if len(good) < TEMPLATE_FRAMES or _keys(waffles) != _keys(self._waffles):
            return None
        if len(new):
            ties = good[np.linspace(0, len(good) - 1, TEMPLATE_FRAMES).astype(int)]
            some = [frames[k] for k in (*ties, *new)]
            fresh = self._measure(some, len(some), waffles)
            if (fresh.method, fresh.shows_star) != (old.method, old.shows_star):
                return None
            _fill(old, new, ties, fresh)
        typical = np.nanmedian(old.flux[:science])
        return replace(old, flux=old.flux / typical, residual=old.residual / typical)


def _keys(frames: list[Frame]) -> list[Key]:
    return [(id(file.frames), index) for file, index in frames]


def _taken(measures: Measures, numbers: np.ndarray) -> Measures:
    return replace(measures, **{name: getattr(measures, name)[..., numbers] for name in _BY_FRAME})


def _fill(measures: Measures, new: np.ndarray, ties: np.ndarray, fresh: Measures) -> None:
    """Enter the `new` frames. `fresh` has the `ties` first, which set its origin and its scale."""
    for name in _BY_FRAME:
        values, (again, others) = (
            getattr(measures, name),
            np.split(getattr(fresh, name), [len(ties)], -1),
        )
        if np.iscomplexobj(values):
            each = others[..., None] - again[..., None, :] + values[..., None, ties]
            values[..., new] = np.nanmedian(each.real, -1) + 1j * np.nanmedian(each.imag, -1)
        else:
            values[new] = others * np.nanmedian(values[ties] / again)


def _usual_exposure(science: list[Frame]) -> tuple[float, ...]:
    """The response to which registration scales every frame."""
    known = [file.response for file, index in science if index == 0]
    counts = Counter(tuple(each.tolist()) for each in known if each is not None)
    return counts.most_common(1)[0][0] if counts else ()


class _Resuming(Registration):
    """Takes from the last update each bin that holds the same frames."""

    def resume(self, keys: list[Key], exposure: object, earlier: Planes, kept: Planes) -> None:
        self._names = [(exposure, *(keys[k] for k in run)) for run in self.bins]
        self._earlier, self._kept = earlier, kept

    def plane(self, channel: int, number: int, half: int) -> np.ndarray:
        name = (channel, half, self.resampled, self._names[number])
        image = self._earlier.pop(name, None)
        self._kept[name] = super().plane(channel, number, half) if image is None else image
        return self._kept[name]
