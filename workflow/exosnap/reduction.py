"""The two calls of the library. The workflow makes the same steps, as separate jobs."""

import warnings
from collections.abc import Iterable
from typing import Any

from exosnap.batches import optimize
from exosnap.errors import InputError, ReductionWarning
from exosnap.grid import prepare
from exosnap.result import Result
from exosnap.sequence import Sequence
from exosnap.settings import DEFAULT_METHOD, Pins, Settings
from exosnap.stack import stack
from exosnap.tuning import sweep


def tune(
    sequence: Sequence, method: str = DEFAULT_METHOD, *, workers: int = 1, **pins: Any
) -> Settings:
    """Choose the method's settings, on a reduction in which the sky turns backwards.

    Any setting given as a keyword is pinned, as in ``tune(sequence, "multi", n_refs=20)``.
    `workers` is the number of threads, which does not change the result.
    """
    pinned = Pins.parse(pins)
    pinned.check(method)
    _check(sequence, workers)
    tuned = sweep(prepare(sequence), method, pinned, workers=workers)
    _warn(tuned.notes)
    return tuned.settings


def reduce(sequence: Sequence, settings: Settings, *, workers: int = 1) -> Result:
    """Subtract the star, and stack the frames North up and in contrast units.

    `workers` is the number of threads, which does not change the result.
    """
    _check(sequence, workers)
    if not isinstance(settings, Settings):
        raise InputError("settings: expected what exosnap.tune(sequence, method) returns.")
    grid = prepare(sequence)
    result = stack(grid, settings, *optimize(grid, settings, workers=workers))
    _warn(note for note in result.notes if note not in sequence.notes)
    return result


def _check(sequence: Sequence, workers: int) -> None:
    if not isinstance(sequence, Sequence):
        raise InputError("sequence: expected an exosnap.Sequence(frames, angles, psf, ...).")
    if not isinstance(workers, int) or workers < 1:
        raise InputError(f"workers: expected a whole number of at least 1, not {workers!r}.")


def _warn(notes: Iterable[str]) -> None:
    for note in notes:
        warnings.warn(note, ReductionWarning, stacklevel=3)
