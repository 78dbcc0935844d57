"""Commands in processes of their own, without the seconds that their imports take.

One Python process loads the libraries, as this script, and then forks for each command. Tests of
how a command starts use `subprocess` instead. Run with no argument, the script only fills the
caches: of bytecode, of Numba's kernels and of Matplotlib's fonts.
"""

import atexit
import gc
import os
import signal
import subprocess
import sys
from functools import cache
from importlib import import_module
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from tempfile import TemporaryDirectory


class Command:
    """`exosnap` or `snakemake`, as the leader of a process group. One runs at a time."""

    def __init__(self, program, *arguments, cwd=None):
        self._folder = TemporaryDirectory()
        self._words = [program, *map(str, arguments)]
        self._parent = _parent()[0]
        self._parent.send((self._words, Path(cwd or "").absolute(), self._folder.name))
        self.pid, self._status = self._parent.recv(), None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.is_running():
            os.killpg(self.pid, signal.SIGKILL)
        self.wait()
        self._folder.cleanup()

    def is_running(self):
        return self._status is None and not self._parent.poll()

    def wait(self):
        if self._status is None:
            self._status = self._parent.recv()
        said = [Path(self._folder.name, name).read_text(encoding="utf-8") for name in "12"]
        return subprocess.CompletedProcess(self._words, self._status, *said)


def exosnap(*arguments, cwd=None):
    return _call("exosnap", arguments, cwd)


def snakemake(*arguments, cwd=None):
    return _call("snakemake", arguments, cwd)


def _call(program, arguments, cwd):
    if _environment() != _ENVIRONMENT:  # which Python and the libraries read as they start
        command = [sys.executable, "-m", program, *map(str, arguments)]
        return subprocess.run(command, capture_output=True, text=True, cwd=cwd)
    with Command(program, *arguments, cwd=cwd) as command:
        return command.wait()


def _environment():
    passing = ("PYTEST_", "KMP_")  # which pytest and threadpoolctl set as they go
    return {key: value for key, value in os.environ.items() if not key.startswith(passing)}


_ENVIRONMENT = _environment()


@cache
def _parent():
    ours, theirs = Pipe()
    with theirs:
        command = [sys.executable, "-P", __file__, str(theirs.fileno())]
        process = subprocess.Popen(
            command, stdin=subprocess.DEVNULL, pass_fds=[theirs.fileno()], env=_ENVIRONMENT
        )
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours, process


def _load_libraries():
    from exosnap.pipeline import launch, preload, steps

    gc.disable()
    launch.limit_threads()
    for name in ("exosnap.cli", "exosnap.pipeline.startup", "smart_open", "snakemake.report"):
        import_module(name)
    import_module("snakemake.cli").get_argument_parser()
    for step in steps.ALL:
        preload.warm_up(step)
    gc.freeze()
    gc.enable()


def _run(words, cwd, folder):
    status = 1
    try:
        os.setsid()
        os.chdir(cwd)
        for number in (1, 2):
            os.dup2(os.open(Path(folder, str(number)), os.O_WRONLY), number)
        sys.argv = words
        if words[0] == "snakemake":  # which would start one that imports everything again
            import_module("exosnap.pipeline.server").start(fork=True)
        sys.exit(import_module(f"{words[0]}.cli").main())
    except SystemExit as end:
        if isinstance(end.code, str):
            print(end.code, file=sys.stderr)
        else:
            status = end.code or 0
    except BaseException:
        sys.excepthook(*sys.exc_info())
    finally:  # as Python ends, but with no unloading of the libraries
        atexit._run_exitfuncs()
        sys.stdout.flush()
        os._exit(status)


def _serve(connection):
    while True:
        try:
            words, cwd, folder = connection.recv()
        except EOFError:
            os._exit(0)
        for name in "12":
            Path(folder, name).touch()
        if (pid := os.fork()) == 0:
            connection.close()
            _run(words, cwd, folder)
        connection.send(pid)
        connection.send(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]))


if __name__ == "__main__":
    _load_libraries()
    if sys.argv[1:]:
        _serve(Connection(int(sys.argv[1])))
