"""The search for companions, which are then kept out of tuning, weights and limits."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from exosnap.core.errors import InputError
from exosnap.detection.fit import Fit, fit, ring_noise
from exosnap.detection.guesses import first_guesses, roughness, worth_fitting
from exosnap.detection.maps import peaks
from exosnap.detection.matched_filter import MatchedFilter
from exosnap.detection.samples import Test
from exosnap.forward_model.sources import Source, inject, position_angle
from exosnap.preprocessing.grid import Grid
from exosnap.subtraction.methods.whole import Whole
from exosnap.subtraction.settings import Pins, Settings
from exosnap.tuning.sweep import sweep

MAX_COMPANIONS = 10
SECURE = 5.0  # sigma, from which a source counts as a companion
MOVABLE = 3.0  # SNR, below which a listed companion keeps the place that it was given
ROUNDS = 5  # each can find what a brighter source hid from the last
_PLAIN = 2.5  # a source that is secure in so many times the robust noise may have any neighbour
_WORTH_A_FIT = 4.3  # SNR, while a source's own side lobes still count as noise


@dataclass(frozen=True)
class Known:
    """What the user says of companions."""

    places: tuple[complex, ...] = ()  # North-up offsets from the star, x + iy, in pixels
    find: bool = True


def search(grid: Grid, known: Known, workers: int = 1) -> Settings:
    """Settings of `whole` that are tuned without the companions, and that list them."""
    matched_filter = MatchedFilter(grid, quick_settings(grid, workers), workers)
    sources, fixed = listed_sources(matched_filter, known.places)
    sources = fit(matched_filter, sources, fixed).sources if sources else []
    for _ in range(ROUNDS if known.find else 0):
        left = matched_filter.view(sources).samples
        guesses = worth_fitting(left, first_guesses(left, sources, _WORTH_A_FIT), grid)
        guesses = guesses[: max(0, MAX_COMPANIONS - len(sources))]
        if not guesses:
            break
        more = _with_companions(fit(matched_filter, [*sources, *guesses], fixed), len(sources))
        if len(more) == len(sources):
            break
        sources = more
    if sources:
        matched_filter = MatchedFilter(grid, quick_settings(grid, workers, sources), workers)
        found = fit(matched_filter, sources, fixed)
        sources = [s for k, s in enumerate(found.sources) if k < len(fixed) or _lasts(found, k)]
    companions = tuple(each.as_companion(grid) for each in sources)
    return matched_filter.settings.model_copy(update={"companions": companions})


def _with_companions(found: Fit, known: int) -> list[Source]:
    """The first so many sources, and those of the rest that prove to be companions."""
    new = [k for k in distinct(found) if k >= known and _is_companion(found, k)]
    return [found.sources[k] for k in (*range(known), *new)]


def _lasts(found: Fit, index: int) -> bool:
    """On an edge, what a brighter source left before its fit was exact can pass for a companion."""
    left = found.view.samples
    return not left.ends_within(found.sources[index].place, left.fwhm / 2) or _is_companion(
        found, index
    )


def quick_settings(grid: Grid, workers: int, minus: Sequence[Source] = ()) -> Settings:
    """Only the penalty is tuned: the rest moves the depth by a few per cent."""
    whole = Whole()
    starts = {name: each.start for name, each in whole.search_ranges(grid, {}).items()}
    if unswept := whole.unswept(grid):
        return Settings(method=whole.name, **unswept, **starts)
    emptied = inject(grid, [-each for each in minus])
    return sweep(emptied, whole.name, Pins(**starts), workers=workers).settings


def listed_sources(
    matched_filter: MatchedFilter, places: Sequence[complex]
) -> tuple[list[Source], tuple[bool, ...]]:
    """First guesses near the places; and which of them are too faint to be moved."""
    if not places:
        return [], ()
    image, sources, fixed = matched_filter.view(near=places).samples, [], []
    maxima = peaks(image, 2.0)
    snr = image.test(maxima, image.at(maxima), skip=1).snr
    for place in places:
        if np.isnan(image.at(np.array([place]))[0]):
            raise InputError(
                f"companions: there are no data at {abs(place):.1f} px and "
                f"{position_angle(place):.1f} deg. Check the place, or widen the field."
            )
        near = np.flatnonzero((np.abs(maxima - place) < 0.7 * image.fwhm) & (snr > MOVABLE))
        start = maxima[near[:1]] if len(near) else np.array([place])
        sources.append(Source(complex(start[0]), float(image.smooth_at(start)[0])))
        fixed.append(not len(near))
    return sources, tuple(fixed)


def distinct(found: Fit) -> list[int]:
    """The sources that did not end on an earlier one."""
    places, fwhm = [each.place for each in found.sources], found.view.grid.fwhm
    return [k for k, p in enumerate(places) if all(abs(p - q) > 0.7 * fwhm for q in places[:k])]


def judge(found: Fit, index: int) -> Test:
    """A source's test, against its annulus once all the fitted sources are gone from it."""
    source = found.sources[index]
    places = [each.place for each in found.sources]
    return found.view.samples.test_source(source.place, source.contrast, places)


def stands(found: Fit, index: int, sigma: float) -> bool:
    """Whether a source is so significant, even if judged by the noisy patch that it may lie in."""
    test = judge(found, index)
    rough = roughness(found.view.samples, found.sources[index].place)
    return bool(Test(test.snr / rough, test.others).sigma[0] >= sigma)


def _is_companion(found: Fit, index: int) -> bool:
    source = found.sources[index]
    noise = ring_noise(found.view.samples, abs(source.place))
    plain = Test(np.array([source.contrast / noise / _PLAIN]), judge(found, index).others)
    return bool(plain.sigma[0] >= SECURE) or stands(found, index, SECURE)
