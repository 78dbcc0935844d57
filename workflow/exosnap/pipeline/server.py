"""A process that imports the libraries once, and forks the workers that do the jobs.

Most jobs take less time than the imports do. A worker does one job after another for whoever
connected to it, and ends when they hang up, or Snakemake dies. The socket has no file to leave
behind, and serves only its owner.
"""

import atexit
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
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from exosnap.pipeline.preload import AHEAD, keep_freed_memory, warm_up

Request = tuple[str, dict[str, str], list[str]]  # a job's folder, variables and arguments

_MOST_GROWTH = 2**28  # bytes that its jobs may leave in a worker, before a new one takes over
_SCRIPT = str(Path(__file__).with_name("launch.py"))
_CREDENTIALS = struct.Struct("iII")  # of a peer: its process, user and group
#: The server ends when its standard input is closed, which is the end of this process.
_INPUT = 0
_running: dict[str, object] = {}  # by the server's name, what holds that input open


def start(fork: bool = False) -> str:
    """Start a server that lasts as long as this process, unless it has one. Return its name, or ''.

    With `fork` the server inherits what is imported, and loads the rest before it is asked to. Then
    no other thread may be running.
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
    if (server := os.fork()) == 0:
        try:
            os.close(writing)
            os.dup2(reading, _INPUT)
            if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
                signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback
            serve(listener, ahead=True)
        finally:
            os._exit(1)
    os.close(reading)
    atexit.register(os.kill, server, signal.SIGKILL)  # it may be in the middle of an import
    return writing


def serve(listener: socket.socket, ahead: bool) -> NoReturn:
    """Fork a worker for each connection, until Snakemake ends."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    gc.disable()  # imports make no garbage, and searching for it takes a tenth of their time
    to_load = list(AHEAD) * ahead
    while True:
        ready = select.select([listener.fileno(), _INPUT], [], [], 0 if to_load else None)[0]
        if _INPUT in ready:
            os._exit(0)  # unloading the libraries would only keep the terminal waiting
        if ready:
            _accept(listener, lasting=not to_load)
        if to_load:
            with suppress(Exception):  # a job will meet the same fault, and report it
                to_load.pop(0)()


def _accept(listener: socket.socket, lasting: bool) -> None:
    """A worker that lacks what the server has yet to load is not `lasting`: it does one job."""
    connection, outputs = listener.accept()[0], []
    with connection, suppress(OSError, ValueError, EOFError):
        peer = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
        if _CREDENTIALS.unpack(peer)[1] != os.geteuid():
            return
        outputs = socket.recv_fds(connection, 1, 2)[1]
        request = _next_request(connection)
        warm_up(request[2][0])
        gc.freeze()
        if os.fork() == 0:
            try:
                listener.close()
                _become_worker(connection, outputs)
                _do_jobs(connection, request, lasting)
            finally:
                os._exit(0)
    for output in outputs:
        os.close(output)


def _next_request(connection: socket.socket) -> Request:
    with connection.makefile("rb") as stream:
        return marshal.load(stream)


def _become_worker(connection: socket.socket, outputs: list[int]) -> None:
    def stop_with_the_client_or_snakemake() -> None:
        events = select.poll()
        events.register(connection, select.POLLRDHUP)
        events.register(_INPUT, select.POLLIN)
        events.poll()
        with suppress(OSError):
            connection.send(bytes([1, False]))
        os._exit(1)

    gc.enable()
    keep_freed_memory()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    for number, output in enumerate(outputs, 1):
        os.dup2(output, number)
    threading.Thread(target=stop_with_the_client_or_snakemake, daemon=True).start()


def _do_jobs(connection: socket.socket, request: Request, lasting: bool) -> None:
    """No job follows one that failed, or that ran a user's plugin."""
    most_bytes = _resident_bytes() + _MOST_GROWTH
    while True:
        folder, variables, arguments = request
        os.environ.update(variables)
        os.chdir(folder)
        with suppress(OSError):
            Path("/proc/self/clear_refs").write_text("5")  # forgets the last job's peak memory
        status = import_module("exosnap.pipeline.runner").main(arguments)
        sound = not status and not any(word.endswith(".py") for word in arguments)
        again = lasting and sound and _resident_bytes() < most_bytes
        connection.send(bytes([status, again]))
        if not again:
            return
        request = _next_request(connection)


def _resident_bytes() -> int:
    with suppress(OSError):
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    return 0
