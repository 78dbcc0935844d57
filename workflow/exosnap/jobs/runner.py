"""Running one job: its arguments, its log, its progress and its failure."""

import argparse
import os
import sys
import time
import traceback
import warnings
from pathlib import Path
from typing import TextIO

from exosnap.errors import InputError, ReductionWarning

QUIET_SECONDS = 10.0  # between two lines of progress


class Reporter:
    """Writes to the job's log, and to the terminal what a user should see."""

    def __init__(self, log: TextIO, label: str) -> None:
        self._log, self._label = log, label
        self._began = self._last = time.monotonic()

    def log(self, text: str) -> None:
        print(f"{time.monotonic() - self._began:7.1f} s  {text}", file=self._log, flush=True)

    def say(self, text: str) -> None:
        self.log(text)
        print(f"exosnap: {self._label}: {text}", file=sys.stderr, flush=True)

    def progress(self, what: str, done: int, total: int) -> None:
        if time.monotonic() - self._last >= QUIET_SECONDS:
            self._last = time.monotonic()
            self.say(f"{done} of {total} {what}")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="exosnap job")
    parser.add_argument("step")
    parser.add_argument("--input", dest="inputs", type=Path, nargs="*", default=[])
    parser.add_argument("--output", dest="outputs", type=Path, nargs="+", required=True)
    parser.add_argument("--params", default="")
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--log", type=Path, required=True)
    return parser


def one_blas_thread() -> None:
    """The threads that a job is granted each take their own rings. Call it before NumPy loads."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def main(arguments: list[str]) -> int:
    """Run a step of `exosnap.jobs.steps`, and return the exit status."""
    args = _parser().parse_args(arguments)
    one_blas_thread()
    from exosnap.jobs import steps

    args.log.parent.mkdir(parents=True, exist_ok=True)
    with args.log.open("w", encoding="utf-8", errors="replace") as log, warnings.catch_warnings():
        warnings.simplefilter("ignore", ReductionWarning)  # they travel on as notes
        reporter = Reporter(log, f"{args.log.parts[1]}, {args.log.stem}")
        reporter.log(f"{args.step}, on {args.threads} thread(s), with {args.params or 'no params'}")
        job = steps.Job(args.inputs, args.outputs, args.params, args.threads, reporter)
        try:
            getattr(steps, args.step)(job)
        except (InputError, OSError, MemoryError) as error:
            reporter.say(_explain(error))
            return 1
        except Exception as error:
            reporter.log(traceback.format_exc())
            reporter.say(f"a fault in exosnap ({error!r}). Please report it, with {args.log}.")
            return 1
        reporter.log(f"done; peak memory {_peak_memory_mb():.0f} MB")
    return 0


def _explain(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "out of memory. Give the job more, lower outer_radius, or bin the frames."
    if isinstance(error, OSError):
        return f"{error}. Check the disk's space and permissions, then run again to resume."
    return str(error)


def _peak_memory_mb() -> float:
    import resource

    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (2**20 if sys.platform == "darwin" else 2**10)
