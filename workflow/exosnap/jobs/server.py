"""A process that imports the libraries once, and forks for each job.

Most jobs take less time than the imports do. Each still has a process of its own, which ends if
Snakemake stops the job. The socket lies in a folder that only its owner can enter.
"""

import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

_LATE = {  # what a step imports only as it runs
    "master": ("exosnap.calibrate.masters", "ccdproc"),
    "calibrate": ("astroscrappy",),
    "register": ("skimage.registration",),
    "grid": ("photutils.aperture",),
}
_servers: list[subprocess.Popen[bytes]] = []  # each ends when its standard input is closed


def one_blas_thread() -> None:
    """The threads that a job is granted each take their own rings. Call it before NumPy loads."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def start() -> str:
    """Start a server that lasts as long as this process, and return its address; or else ''."""
    if sys.platform != "linux":  # elsewhere the system's libraries do not survive a fork
        return ""
    folder = Path(tempfile.mkdtemp(prefix="exosnap-"))
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(str(folder / "jobs"))
        except OSError:
            folder.rmdir()
            return ""
        listener.listen(1024)
        command = [sys.executable, "-P", "-m", __name__, str(listener.fileno())]
        _servers.append(
            subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        )
    return str(folder / "jobs")


def _serve(listener: socket.socket) -> None:
    one_blas_thread()
    for ignored in (signal.SIGCHLD, signal.SIGINT):
        signal.signal(ignored, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, outputs = listener.accept()[0], []
        with connection, suppress(OSError, ValueError):
            outputs = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as request:
                folder, arguments = json.loads(request.readline())
            _warm_up(arguments[0])
            if os.fork() == 0:
                listener.close()
                _work(connection, outputs, folder, arguments)
        for output in outputs:
            os.close(output)


def _warm_up(step: str) -> None:
    with suppress(Exception):  # the job will meet the same fault, and report it
        steps = import_module("exosnap.jobs.steps")
        steps.find(step)
        for name in ("exosnap.jobs.runner", *_LATE.get(step, ())):
            import_module(name)
        import_module("exosnap.provenance.software").software()
        if steps.module_of(step) == "reduce":
            import_module("exosnap.grid.kernels").load()
        elif steps.module_of(step) != "prepare":
            import_module("exosnap.figures.style").load()


def _work(
    connection: socket.socket, outputs: list[int], folder: str, arguments: list[str]
) -> NoReturn:
    def stop_with_the_launcher() -> None:
        with suppress(OSError):
            connection.recv(1)
        os._exit(1)

    status = 1
    try:
        for restored in (signal.SIGCHLD, signal.SIGINT):
            signal.signal(restored, signal.SIG_DFL)
        for number, output in enumerate(outputs, 1):
            os.dup2(output, number)
        os.chdir(folder)
        threading.Thread(target=stop_with_the_launcher, daemon=True).start()
        status = import_module("exosnap.jobs.runner").main(arguments)
    finally:
        with suppress(OSError):
            connection.send(bytes([status]))
        os._exit(status)


if __name__ == "__main__":
    with socket.socket(fileno=int(sys.argv[1])) as _listener:
        try:
            _serve(_listener)
        finally:
            shutil.rmtree(Path(_listener.getsockname()).parent, ignore_errors=True)
