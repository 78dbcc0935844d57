"""The calls of the library. The workflow makes the same steps, as separate jobs."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from exosnap.contrast import stages
from exosnap.contrast.criterion import REDUCTIONS, Criterion
from exosnap.contrast.curve import Limit, contrast_curve
from exosnap.core.errors import InputError, ReductionWarning
from exosnap.detection import candidates
from exosnap.detection.candidates import Candidate
from exosnap.detection.maps import significance
from exosnap.detection.samples import Samples
from exosnap.detection.search import Known, search
from exosnap.forward_model.sources import place_of
from exosnap.model import checks
from exosnap.model.result import Result
from exosnap.model.sequence import Sequence
from exosnap.preprocessing.grid import Grid
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.batches import RunOptions
from exosnap.subtraction.settings import DEFAULT_METHOD, Pins, Settings, parse
from exosnap.tuning.sweep import check_suits


def tune(
    sequence: Sequence, method: str = DEFAULT_METHOD, *, workers: int = 1, **pins: Any
) -> Settings:
    """Choose the method's settings, on a reduction in which the sky turns backwards.

    Companions are subtracted first, and the settings list them. Any setting given as a keyword
    is pinned, as in ``tune(sequence, "multi", n_refs=20)``. `workers` is the number of threads,
    here and in the other calls, and does not change the result.
    """
    pinned = parse(Pins, pins)
    pinned.check(method)
    grid = _prepared(sequence, workers)
    check_suits(grid, method, pinned.given())
    known = _known(sequence)
    companions = search(grid, known, workers).companions if known.find or known.places else ()
    tuned = stages.tune(grid, method, pinned, companions, RunOptions(workers=workers))
    _warn(tuned.notes)
    return tuned.settings


def reduce(sequence: Sequence, settings: Settings, *, workers: int = 1) -> Result:
    """Subtract the star, and stack the frames North up and in contrast units."""
    grid = _prepared(sequence, workers, settings)
    result = stages.reduce(grid, settings, RunOptions(workers=workers))
    _warn(note for note in result.notes if note not in sequence.notes)
    return result


def find_candidates(sequence: Sequence, *, workers: int = 1) -> list[Candidate]:
    """The sequence's companions and every other source above 3.5 sigma, most significant first."""
    grid = _prepared(sequence, workers)
    settings = search(grid, _known(sequence), workers)
    _warn(_sign_notes(stages.reduce(grid, settings, RunOptions(workers=workers))))
    return candidates.find_candidates(grid, settings, workers).candidates


def fit_companion(
    sequence: Sequence,
    separation: float,
    pa_deg: float,
    settings: Settings | None = None,
    *,
    workers: int = 1,
) -> Candidate:
    """Fit the source within 0.7 FWHM of a separation (px) and position angle.

    `settings` of ``whole`` save tuning them again. Their other companions are subtracted.
    """
    grid = _prepared(sequence, workers, *([settings] if settings else []))
    ((separation, pa_deg),) = checks.check_companions([(separation, pa_deg)]).tolist()
    place = place_of(separation, pa_deg)
    if settings is None:
        settings = search(grid, _known(sequence), workers)
    if settings.method != "whole" or settings.mirror or settings.bag:
        raise InputError(
            "settings: sources are fitted with whole, without mirror or bag. Tune that."
        )
    _warn(_sign_notes(stages.reduce(grid, settings, RunOptions(workers=workers))))
    return candidates.fit_one(grid, settings, place, workers)


def detection_limits(
    sequence: Sequence,
    settings: Settings,
    *,
    reductions: int = REDUCTIONS,
    workers: int = 1,
    **criterion: Any,
) -> list[Limit]:
    """The contrast curve without the settings' companions, checked by injecting planets.

    Keywords choose the `false_positive_probability`, `completeness` and `noise` ("gaussian" or
    "laplace") of `Limit.contrast_chosen`. `reductions` is how many are made with planets in.
    """
    chosen = parse(Criterion, criterion)
    _count("reductions", reductions)
    grid = _prepared(sequence, workers, settings)
    clean, injections = stages.verify(grid, settings, reductions, RunOptions(workers=workers))
    _warn(_sign_notes(clean))
    samples = Samples(clean.image, grid.fwhm, settings.mirror)
    return contrast_curve(samples, injections, stages.places(grid.lambda_over_d, settings), chosen)


def snr_map(sequence: Sequence, settings: Settings, *, workers: int = 1) -> np.ndarray:
    """Student's t of every pixel of the image, against its annulus without the companions."""
    grid, options = _prepared(sequence, workers, settings), RunOptions(workers=workers)
    result = stages.reduce(grid, settings, options)
    _warn(_sign_notes(result))
    image = result.image
    clean = stages.verify(grid, settings, 0, options)[0].image if settings.companions else image
    samples = Samples(clean, grid.fwhm, settings.mirror)
    return significance(image, samples, stages.places(grid.lambda_over_d, settings)).snr


def channel_contrasts(sequence: Sequence, *, workers: int = 1) -> np.ndarray:
    """A North-up (wavelength, y, x) cube, in which a source's pixel holds its spectrum."""
    grid = _prepared(sequence, workers)
    settings = search(grid, _known(sequence), workers)
    _warn(_sign_notes(stages.reduce(grid, settings, RunOptions(workers=workers))))
    return candidates.channel_cube(grid, settings, workers)


def _prepared(sequence: Sequence, workers: int, *settings: Settings) -> Grid:
    if not isinstance(sequence, Sequence):
        raise InputError("sequence: expected an exosnap.Sequence(frames, angles, psf, ...).")
    _count("workers", workers)
    if not all(isinstance(each, Settings) for each in settings):
        raise InputError("settings: expected what exosnap.tune(sequence, method) returns.")
    grid = prepare(sequence)
    for each in settings:
        check_suits(grid, each.method, each.model_dump(include={"use", "mirror", "annular"}))
    return grid


def _count(name: str, value: int) -> None:
    if not isinstance(value, int) or value < 1:
        raise InputError(f"{name}: expected a whole number of at least 1, not {value!r}.")


def _known(sequence: Sequence) -> Known:
    places = tuple(place_of(*each) for each in sequence.companions.tolist())
    return Known(places, sequence.find_companions)


def _sign_notes(result: Result) -> list[str]:
    return [note for note in result.notes if "angles reversed" in note]


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, ReductionWarning, stacklevel=3)
