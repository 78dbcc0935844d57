"""Checking many sequences, on several cores."""

import multiprocessing
import os
import signal
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from exosnap.core.errors import InputError
from exosnap.pipeline.inputs import Inputs
from exosnap.pipeline.preflight import check_for_cluster, preflight

#: The sequence's description, or the cause of its refusal.
Outcome = dict[str, str] | str

_CHUNK = 10  # sequences, which are worth handing to another process
_waiting: list[Inputs] = []  # which those processes inherit, with the instruments of any plugin


def check_all(sequences: list[Inputs], purpose: str, cores: int) -> list[Outcome]:
    """`purpose` is as in `Plan.check`. The first sequence is checked here, and loads for all."""
    processes = min(cores, len(sequences) // (2 * _CHUNK)) if sys.platform == "linux" else 1
    if processes < 2:
        return [_check(each, purpose) for each in sequences]
    outcomes, _waiting[:] = [_check(sequences[0], purpose)], sequences
    with ProcessPoolExecutor(processes, multiprocessing.get_context("fork"), _begin) as pool:
        numbers = range(1, len(sequences))
        work = pool.map(partial(_check_waiting, purpose), numbers, chunksize=_CHUNK)
        for inputs, (outcome, known) in zip(sequences[1:], work, strict=True):
            vars(inputs).update(known)
            outcomes.append(outcome)
    return outcomes


def _begin() -> None:
    """A process leaves Ctrl-C to its parent, and ends if that is killed."""

    def end_with_the_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=end_with_the_parent, daemon=True).start()


def _check_waiting(purpose: str, number: int) -> tuple[Outcome, dict[str, object]]:
    """With the outcome goes what was read from the headers, which need not be read again."""
    inputs = _waiting[number]
    outcome = _check(inputs, purpose)
    return outcome, {name: value for name, value in vars(inputs).items() if name != "spec"}


def _check(inputs: Inputs, purpose: str) -> Outcome:
    try:
        described = preflight(inputs, measure_psf=purpose == "check")
        if purpose == "cluster":
            check_for_cluster(inputs)
    except (InputError, OSError) as error:
        return str(error)
    return described
