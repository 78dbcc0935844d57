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


def _through_server(name: str, arguments: list[str]) -> int | None:
    variables = {key: value for key, value in os.environ.items() if key.startswith("EXOSNAP_")}
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(f"\0{name}")
            socket.send_fds(connection, [b"j"], [1, 2])
            connection.sendall(marshal.dumps((os.getcwd(), variables, arguments)))  # noqa: PTH109
            status = connection.recv(1)
        except OSError:
            return None
    if not status:
        print("exosnap: a job was killed. It may have run out of memory.", file=sys.stderr)
    return status[0] if status else 1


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

    serve(socket.socket(fileno=int(sys.argv[1])))
