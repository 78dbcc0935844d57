"""The script that rules run. It imports as little as it can.

A job's arguments come on standard input, each ended by a zero byte, since a command line cannot
hold thousands of files. The job goes to `exosnap.pipeline.server`; or, if nobody listens, it runs
here. With an argument, the script is that server.
"""

import marshal
import os
import signal
import socket
import sys

SERVER_VARIABLE = "EXOSNAP_SERVER"


def limit_threads() -> None:
    """Call it before NumPy loads. The threads that a job is granted each take their own annuli."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def connect(name: str) -> socket.socket:
    """The way to a new process of the server's, which writes to this one's terminal."""
    connection = socket.socket(socket.AF_UNIX)
    try:
        connection.connect(f"\0{name}")
        socket.send_fds(connection, [b"j"], [1, 2])
    except OSError:
        connection.close()
        raise
    return connection


def ask(connection: socket.socket, arguments: list[str]) -> bytes:
    """Have a job done. The answer is its status, and whether the process will take another job.

    It is empty if the process was killed.
    """
    variables = {key: value for key, value in os.environ.items() if key.startswith("EXOSNAP_")}
    connection.sendall(marshal.dumps((os.getcwd(), variables, arguments)))  # noqa: PTH109
    return connection.recv(2)


def _through_server(name: str, arguments: list[str]) -> int | None:
    try:
        with connect(name) as connection:
            answer = ask(connection, arguments)
    except OSError:
        return None
    if not answer:
        print("exosnap: a job was killed. It may have run out of memory.", file=sys.stderr)
    return answer[0] if answer else 1


def _use_this_package() -> None:
    """Jobs run the code that planned them, whatever else is installed, or if nothing is."""
    from importlib.util import find_spec
    from pathlib import Path

    package, found = Path(__file__).parents[1], find_spec("exosnap")
    if found is None or Path(found.origin or "").parent != package:
        sys.path.insert(0, str(package.parent))
    limit_threads()


def _run_job() -> int:
    arguments = [os.fsdecode(each) for each in sys.stdin.buffer.read().split(b"\0")[:-1]]
    name = os.environ.get(SERVER_VARIABLE)
    if name and (status := _through_server(name, arguments)) is not None:
        return status
    _use_this_package()
    from exosnap.pipeline.runner import main

    return main(arguments)


if __name__ == "__main__":
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C needs no traceback
    if len(sys.argv) == 1:
        sys.exit(_run_job())
    _use_this_package()
    from exosnap.pipeline.server import serve

    serve(socket.socket(fileno=int(sys.argv[1])), ahead=False)
