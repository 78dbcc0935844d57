"""The star's place, flux and residual in every frame. Only a few frames are held at a time."""

from dataclasses import dataclass

import numpy as np

from exosnap.calibration.cutouts_file import Calibrated, Frame
from exosnap.calibration.spots import crossing
from exosnap.core.errors import InputError
from exosnap.core.geometry import offsets
from exosnap.core.parallel import run_tasks
from exosnap.registration.centering import BY_CORE, Center, locate, measure_core
from exosnap.registration.resample import shifted
from exosnap.registration.template import FAILED, REACH, Fit, Template

TEMPLATE_FRAMES = 11
#: Calibrated frames whose star wanders less than this (px, r.m.s.) are taken as registered.
STEADY = 0.1
_NO_STAR = "no star was found in the frames. Check them, or give its 0-based [x, y] as 'center'."


@dataclass(frozen=True)
class Measures:
    stars: np.ndarray  # (channel, frame) places to register on, in each source's own pixels
    seen: np.ndarray  # (frame) places that were measured, in the middle channel
    flux: np.ndarray  # relative to the median frame
    residual: np.ndarray
    method: str
    error: float | None  # px
    shows_star: bool  # whether `flux` is the star's, and not only the speckles'


def measure(
    frames: list[Frame], science: int, waffles: list[Frame], given: complex | None, workers: int
) -> Measures:
    """The first `science` frames are the target's. `waffles` have waffle spots."""
    first = frames[0][0]
    stars = np.array([file.stars[:, k] for file, k in frames]).T
    spotted = np.mean([np.isfinite(file.spots[:, k]).all() for file, k in frames[:science]]) > 0.5
    middle, known = len(stars) // 2, first.about.fixed or spotted
    channels = [middle] if known else list(range(len(stars)))
    parts = [_Channel(frames, science, channel, workers) for channel in channels]
    found = [each.measure(waffles, given, not first.about.fixed, known) for each in parts]
    fits = np.array([each for each, _ in found])
    seen, center = fits[channels.index(middle), :, 0], found[0][1]
    flux, residual = fits[..., 1].real.mean(axis=0), fits[..., 2].real.mean(axis=0)
    facts = first.about.facts
    shows_star = facts.detector.raw and (parts[0].shows_core or not facts.optics.coronagraph)
    if first.about.fixed:
        method, error = "the given centre", None
    elif spotted:
        method, error, seen = "its four spots", 0.03 * float(first.scales[middle]), stars[middle]
    else:
        method, error, stars = center.method, center.error, _steadied(fits[..., 0], first)
    if all(file.stamps.size for file, _ in frames):
        flux, shows_star = _spot_flux(frames), True
    typical = np.median(flux[:science][np.isfinite(flux[:science])])
    return Measures(stars, seen, flux / typical, residual / typical, method, error, shows_star)


def _steadied(stars: np.ndarray, first: Calibrated) -> np.ndarray:
    """One place for all, where that is as good, so that they need not be resampled."""
    middle = np.nanmedian(stars.real) + 1j * np.nanmedian(stars.imag)
    if first.about.facts.detector.raw or np.sqrt(np.nanmean(np.abs(stars - middle) ** 2)) > STEADY:
        return stars
    return np.where(np.isnan(stars), stars, middle)


def _spot_flux(frames: list[Frame]) -> np.ndarray:
    shape = np.nan_to_num(frames[0][0].stamps[0]) ** 2
    return np.array(
        [np.nansum(file.stamps[k] * shape) / _response(file).mean() for file, k in frames]
    )


def _response(file: Calibrated) -> np.ndarray:
    return np.ones(len(file.stars)) if file.response is None else file.response


class _Channel:
    def __init__(self, frames: list[Frame], science: int, channel: int, workers: int) -> None:
        self._workers = workers
        self._frames, self._science, self._channel = frames, science, channel
        self._scale = float(frames[0][0].scales[channel])
        self._mask = frames[0][0].about.facts.optics.mask_radius_px
        self.shows_core = False
        self._half = int(self._mask + (REACH + 6) * self._scale)

    def measure(
        self, waffles: list[Frame], given: complex | None, search: bool, known: bool
    ) -> tuple[list[Fit], Center]:
        """Each frame's fit, with its star on the frame's own pixels; and how that was centred."""
        image, star = self._typical(search and not known)
        center = Center(star, "", 0.0)
        if not known and given is None and waffles:
            center = self._by_waffles(image, star, waffles)
        elif not known and given is None:
            center = locate(image, star, self._scale, self._mask)
        template = Template(image, center.place, self._scale, self._mask)
        fits = run_tasks(
            lambda frame: self._fit(template, frame, search), self._frames, self._workers
        )
        if center.method == BY_CORE:
            fits = self._by_cores(fits)
        places = np.array([fit.star for fit in fits[: self._science]])
        if search and not known and np.isnan(places).all():
            raise InputError(_NO_STAR)
        if not known and given is not None:
            shift = given - np.nanmedian(places.real) - 1j * np.nanmedian(places.imag)
            fits = [fit._replace(star=fit.star + shift) for fit in fits]
            center = Center(star, "the given centre, on average", 0.0)
        return fits, center

    def _by_cores(self, fits: list[Fit]) -> list[Fit]:
        """A planet follows the core, from which speckles can stray; but noise may hide the core."""
        cores = run_tasks(self._core, list(zip(self._frames, fits, strict=True)), self._workers)
        gaps = np.array([abs(core.star - fit.star) for core, fit in zip(cores, fits, strict=True)])
        if np.mean(gaps < 0.2 * self._scale) < 0.7:
            return fits
        self.shows_core = True
        pairs = [(core.flux, fit.flux) for core, fit in zip(cores, fits, strict=True)]
        unit = np.nanmedian([core / speckles for core, speckles in pairs if speckles > 0])
        return [core._replace(flux=core.flux / unit) for core in cores]

    def _core(self, fitted: tuple[Frame, Fit]) -> Fit:
        (image, _, corner), fit = self._read(fitted[0]), fitted[1]
        near = fit.star - corner
        place, flux = FAILED[:2] if np.isnan(near) else measure_core(image, near, self._scale)
        return Fit(place + corner, flux, fit.residual)

    def _read(self, frame: Frame) -> tuple[np.ndarray, complex, complex]:
        """The cutout per second, the guess of the star in it, and its corner."""
        file, k = frame
        corner, c = file.corners[self._channel, k], self._channel
        return file.frames[c, k] / np.float32(_response(file)[c]), file.stars[c, k] - corner, corner

    def _fit(self, template: Template, frame: Frame, search: bool) -> Fit:
        image, guess, corner = self._read(frame)
        fit = template.fit(image, guess, search)
        return fit._replace(star=fit.star + corner)

    def _typical(self, align: bool) -> tuple[np.ndarray, complex]:
        """The median of some frames spread over the sequence, and the star's rough place in it."""
        science = self._frames[: self._science]
        lit = [(file, k) for file, k in science if np.isfinite(file.stars[self._channel, k])]
        if not lit:
            raise InputError(_NO_STAR)
        picks = np.unique(np.linspace(0, len(lit) - 1, TEMPLATE_FRAMES).round().astype(int))
        if lit[0][0].about.fixed:
            return _median([self._read(lit[k])[0] for k in picks]), self._read(lit[0])[1]
        wider = self._half + int(3 * self._scale)
        cuts = run_tasks(
            lambda k: shifted(*self._read(lit[k])[:2], wider, self._scale),
            picks.tolist(),
            self._workers,
        )
        guess = complex(wider, wider)
        places = [guess] * len(cuts)
        if align:
            sharpest = max(cuts, key=lambda cut: np.quantile(np.nan_to_num(cut), 0.995))
            template = Template(sharpest, guess, self._scale, self._mask)
            places = run_tasks(lambda cut: template.fit(cut, guess).star, cuts, self._workers)
        found = [(cut, at) for cut, at in zip(cuts, places, strict=True) if np.isfinite(at)]
        moved = [shifted(cut, at, self._half, self._scale) for cut, at in found]
        if not moved:
            raise InputError(_NO_STAR)
        return _median(moved), complex(self._half, self._half)

    def _by_waffles(self, image: np.ndarray, star: complex, waffles: list[Frame]) -> Center:
        """Match each waffle frame's speckles to the template's, which carries its centre over."""
        template, places = Template(image, star, self._scale, self._mask), []
        for file, k in waffles:
            cutout, guess, corner = self._read((file, k))
            spots = file.spots[self._channel, k] - corner
            if np.isfinite(spots).all():
                pixels = offsets(cutout.shape, (0, 0))[..., None]
                cutout[np.abs(pixels - spots).min(axis=2) < 3 * self._scale] = np.nan
                places.append(star + crossing(spots) - template.fit(cutout, guess).star)
        places = [place for place in places if np.isfinite(place)]
        if not places:
            raise InputError(
                f"{waffles[0][0].about.source} does not show four waffle spots. Leave out "
                "'centers', and the star is placed by its symmetry."
            )
        return Center(complex(np.mean(places)), "the waffle frames", 0.03 * self._scale)


def _median(images: list[np.ndarray]) -> np.ndarray:
    """NaN where most are."""
    ordered = np.sort(images, axis=0)
    count = np.isfinite(ordered).sum(axis=0, keepdims=True)
    low, high = np.take_along_axis(ordered, np.vstack([np.maximum(count - 1, 0), count]) // 2, 0)
    return np.where(count[0] > len(images) / 2, (low + high) / 2, np.nan)
