"""A process that imports the libraries once, and forks for each job.

Most jobs take less time than the imports do. Each still has a process of its own, which ends if
Snakemake stops the job, or dies. The socket has no file to leave behind, and serves only its owner.
"""

import gc
import marshal
import os
import secrets
import select
import signal
import socket
import struct
import subprocess
import sys
import threading
from collections import Counter
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

#: What a step imports only if its data need it. It is loaded here after a few jobs of that step.
_LATE = {
    "master": ("exosnap.calibration.masters", "ccdproc"),
    "calibrate": ("astroscrappy",),
    "register": ("skimage.registration",),
    "grid": ("photutils.aperture",),
}
_FEW_JOBS = 3
_SCRIPT = str(Path(__file__).with_name("launch.py"))
_WRITE_TABLES = ("register", "sweep", "inject", "spectrum", "limits", "candidates")
_CREDENTIALS = struct.Struct("iII")  # of a peer: its process, user and group
#: The server ends when its standard input is closed, which is the end of this process.
_INPUT = 0
_running: dict[str, object] = {}  # by the server's name, what holds that input open


def start(fork: bool = False) -> str:
    """Start a server that lasts as long as this process, unless it has one. Return its name, or ''.

    With `fork` the server inherits what is imported. Then no other thread may be running.
    """
    if _running or sys.platform != "linux":  # elsewhere the system's libraries cannot be forked
        return next(iter(_running), "")
    name = f"exosnap-{secrets.token_hex(16)}"
    with socket.socket(socket.AF_UNIX) as listener:
        try:
            listener.bind(f"\0{name}")
        except OSError:
            return ""
        listener.listen(1024)
        _running[name] = (_fork if fork else _spawn)(listener)
    return name


def _spawn(listener: socket.socket) -> subprocess.Popen[bytes]:
    command = [sys.executable, "-P", _SCRIPT, str(listener.fileno())]
    return subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])


def _fork(listener: socket.socket) -> int:
    reading, writing = os.pipe()
    sys.stdout.flush()
    if os.fork() == 0:
        try:
            os.close(writing)
            os.dup2(reading, _INPUT)
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback
            serve(listener)
        finally:
            os._exit(1)
    os.close(reading)
    return writing


def serve(listener: socket.socket) -> NoReturn:
    """Do the jobs that come, until Snakemake ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    done = Counter[str]()
    while _INPUT not in select.select([listener.fileno(), _INPUT], [], [])[0]:
        connection, outputs = listener.accept()[0], []
        with connection, suppress(OSError, ValueError, EOFError):
            peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
            if _CREDENTIALS.unpack(peer)[1] != os.geteuid():
                continue
            outputs = socket.recv_fds(connection, 1, 2)[1]
            with connection.makefile("rb") as request:
                folder, variables, arguments = marshal.load(request)
            done[step := arguments[0]] += 1
            warm_up(step, late=done[step] > _FEW_JOBS)
            gc.freeze()
            if os.fork() == 0:
                listener.close()
                os.environ.update(variables)
                _do_job(connection, outputs, folder, arguments)
        for output in outputs:
            os.close(output)
    os._exit(0)  # unloading the libraries would only keep the terminal waiting


def warm_up(step: str, late: bool) -> None:
    """Load what every job of a step needs; with `late`, also what only some data need."""
    with suppress(Exception):  # the job will meet the same fault, and report it
        steps = import_module("exosnap.pipeline.steps")
        steps.find(step)
        for name in ("exosnap.pipeline.runner", *(_LATE.get(step, ()) if late else ())):
            import_module(name)
        if step in _WRITE_TABLES:
            import_module("pandas")
        import_module("exosnap.provenance.software").software()
        import_module("exosnap.provenance.code").code_checksum(steps.function_name(step))
        if steps.module_of(step) == "reduce":
            import_module("exosnap.preprocessing.kernels").load()
            import_module("astropy.table")  # by which images get their records
        elif steps.module_of(step) != "prepare":
            import_module("exosnap.report.figures.style").load()


def _do_job(
    connection: socket.socket, outputs: list[int], folder: str, arguments: list[str]
) -> NoReturn:
    def leave(status: int) -> NoReturn:
        with suppress(OSError):
            connection.send(bytes([status]))
        os._exit(status)

    def stop_with_the_launcher_or_snakemake() -> None:
        select.select([connection.fileno(), _INPUT], [], [])
        leave(1)

    status = 1
    try:
        gc.enable()
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        for number, output in enumerate(outputs, 1):
            os.dup2(output, number)
        os.chdir(folder)
        threading.Thread(target=stop_with_the_launcher_or_snakemake, daemon=True).start()
        status = import_module("exosnap.pipeline.runner").main(arguments)
    finally:
        leave(status)
