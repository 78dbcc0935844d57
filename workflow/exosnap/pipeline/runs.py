"""Which runs may write into a folder of results.

Each run has a file, whose path all its jobs inherit, also on a cluster. The file is deleted when
the run ends, or by the next run if it was killed. A job whose file is gone stops.
"""

import atexit
import fcntl
import os
import secrets
import socket
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from exosnap.io.atomic import RUN_ENDED, RUN_VARIABLE, run_has_ended
from exosnap.provenance.record import RESULTS

_RUNS = Path(".snakemake", "exosnap-runs")
_POLL_S = 0.2  # between a job's looks at its run's file


def end_dead_runs(locked: bool) -> bool:
    """End the runs that were killed, and say whether Snakemake's lock was theirs alone.

    A live run holds a lock on its file, which the system drops however the run ends. That may
    not show on another machine, whose runs count as alive while Snakemake's folder is `locked`.
    """
    runs = sorted(_RUNS.glob("*"))
    dead = [run for run in runs if _is_dead(run, locked)]
    for run in dead:
        _end(run)
    if dead:
        time.sleep(3 * _POLL_S)
    return bool(dead) and dead == runs


def _is_dead(run: Path, locked: bool) -> bool:
    try:
        with run.open("r+", encoding="utf-8") as file:
            host = file.read()
            with suppress(OSError):  # a disk that has no locks
                try:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                except BlockingIOError:
                    return False
                return host == socket.gethostname() or not locked
    except OSError:
        return False
    return not locked


def begin() -> None:
    """Let this process's jobs write, until it ends."""
    _RUNS.mkdir(parents=True, exist_ok=True)
    run = (_RUNS / secrets.token_hex(8)).absolute()
    file = os.open(run, os.O_RDWR | os.O_CREAT, 0o666)  # held for as long as this process lives
    with suppress(OSError):
        fcntl.flock(file, fcntl.LOCK_EX)
    os.write(file, socket.gethostname().encode())
    os.fsync(file)
    os.environ[RUN_VARIABLE] = str(run)
    atexit.register(_end, run)


def _end(run: Path) -> None:
    """In this order: see `atomic_write`."""
    with suppress(OSError):
        run.unlink(missing_ok=True)
        results, pattern = run.parents[2] / RESULTS, f".{run.name}-*.partial"
        folders = [each for each in results.iterdir() if each.is_dir()]  # which may be links
        for path in (*results.glob(pattern), *(p for each in folders for p in each.rglob(pattern))):
            path.unlink(missing_ok=True)


def stop_with_the_run() -> threading.Event:
    """End this process, with no tidying up, now or as soon as its run has ended.

    Setting the event that is returned calls that off.
    """
    called_off = threading.Event()

    def look() -> None:
        if run_has_ended():
            with suppress(OSError):
                print(f"exosnap: {RUN_ENDED}", file=sys.stderr, flush=True)
            os._exit(1)

    def watch() -> None:
        while not called_off.wait(_POLL_S):
            look()

    look()
    threading.Thread(target=watch, daemon=True).start()
    return called_off
