"""Taking evident sources out of the frames, so that their side lobes do not pass for noise."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from exosnap.batches import optimize
from exosnap.field import offsets
from exosnap.grid import Grid
from exosnap.grid.profile import remove_profile
from exosnap.limits import Samples
from exosnap.result import Result
from exosnap.settings import Settings
from exosnap.stack import stack
from exosnap.statistics import radial_noise

MAX_SOURCES = 10
_TRIAL_MASK = 1.5  # FWHM round a peak that are not used to judge it


class Source(NamedTuple):
    """A point source."""

    place: complex  # North-up offset from the star, x + iy, in pixels
    contrast: float


def without_sources(
    grid: Grid, settings: Settings, result: Result, workers: int = 1
) -> tuple[np.ndarray, list[Source]]:
    """The image reduced anew without the sources that are above its limit, and those sources."""

    def reduced(sources: list[Source]) -> np.ndarray:
        emptied = subtract(grid, sources)
        return stack(emptied, settings, *optimize(emptied, settings, workers=workers)).image

    seen = find_sources(result, settings.mirror)
    if not seen:
        return result.image, []
    # What the first subtraction took out shows how the method moves and dims a source.
    taken = Samples(result.image - reduced(seen), result.center, result.fwhm)
    fitted = []
    for source in seen:
        model = _summit(taken, source.place, result.fwhm)
        gain = np.clip(source.contrast / model.contrast, 0.5, 2) if model.contrast > 0 else 1.0
        fitted.append(Source(2 * source.place - model.place, gain * source.contrast))
    return reduced(fitted), fitted


def find_sources(result: Result, mirrored: bool) -> list[Source]:
    """Peaks above the 5-sigma limit of their own circle, that no stronger one explains."""
    samples = Samples(result.image, result.center, result.fwhm, mirrored)
    found: list[Source] = []
    for place in _peaks(result):
        peak, signs = _summit(samples, place, result.fwhm), (1, -1) if mirrored else (1,)
        lobes = [
            each.contrast / (1 + (abs(sign * each.place - place) / result.fwhm / 1.5) ** 3)
            for each in found
            for sign in signs
        ]
        places = [sign * each.place for each in (*found, peak) for sign in signs]
        limit = samples.limit(abs(place), places, _TRIAL_MASK).contrast
        if peak.contrast > limit and peak.contrast > max(lobes, default=0):
            found.append(peak)
    return found[:MAX_SOURCES]


def subtract(grid: Grid, sources: list[Source]) -> Grid:
    """The grid without these sources, as the forward model sees them."""
    frames, moves = grid.frames.copy(), grid.transforms
    spline = ndimage.spline_filter(np.pad(grid.psf, 4))
    origin, pixels = complex(*grid.psf_center) + 4 + 4j, offsets(frames.shape, grid.center)
    for place, contrast in sources:
        peak = contrast * grid.transmission_at(np.array(place))
        for frame, factor, smear, flux in zip(
            frames, moves.factor, moves.smear, moves.flux, strict=True
        ):
            steps = 1 + int(5 * smear * abs(place) / grid.lambda_over_d)
            track = place * factor * np.exp(1j * smear * ((np.arange(steps) + 0.5) / steps - 0.5))
            near = np.abs(pixels - place * factor) < max(spline.shape)
            at = pixels[near] - track[:, None] + origin
            light = ndimage.map_coordinates(spline, [at.imag, at.real], prefilter=False)
            frame[near] -= peak * flux * light.mean(axis=0)
    use = np.asarray(grid.frames.any(axis=0))
    frames[:, ~use] = 0
    if use.any():
        remove_profile(frames, np.abs(pixels), use, grid.lambda_over_d)
    return replace(grid, frames=frames)


def _peaks(result: Result) -> list[complex]:
    """Local maxima that stand out from their circle, the most significant first."""
    places, image = offsets(result.image.shape, result.center), np.nan_to_num(result.image)
    radius = np.abs(places) / result.fwhm
    radii, (noise,) = radial_noise(result.image.reshape(1, -1), radius.ravel())
    if not (noise > 0).any():
        return []
    snr = image / np.interp(radius, radii[noise > 0], noise[noise > 0])
    at = (image == ndimage.maximum_filter(image, 3)) & (snr > 3.5) & (radius >= 1)
    return places[at][np.argsort(-snr[at])][: 20 * MAX_SOURCES].tolist()


def _summit(samples: Samples, place: complex, fwhm: float) -> Source:
    """The highest point close to a place."""
    points = (place + offsets((61, 61), (30, 30)) * max(1.0, fwhm / 4) / 30).ravel()
    values = samples.at(points).filled(-np.inf)
    return Source(complex(points[values.argmax()]), float(values.max()))
