"""The script that rules run: `launch.py SOCKET STEP ...`. It imports as little as it can.

With a socket it hands the job to `exosnap.jobs.server`. Without one, or if nobody listens there,
it runs the job itself, and finds the package even in an environment that lacks it.
"""

import json
import os
import socket
import sys


def _through_server(address: str, arguments: list[str]) -> int | None:
    with socket.socket(socket.AF_UNIX) as connection:
        try:
            connection.connect(address)
            socket.send_fds(connection, [b"j"], [1, 2])
            connection.sendall(json.dumps([os.getcwd(), arguments]).encode() + b"\n")  # noqa: PTH109
        except OSError:
            return None
        status = connection.recv(1)
    if not status:
        print("exosnap: a job was killed. It may have run out of memory.", file=sys.stderr)
    return status[0] if status else 1


if __name__ == "__main__":
    status = _through_server(sys.argv[1], sys.argv[2:]) if sys.argv[1] else None
    if status is None:
        from pathlib import Path

        sys.path.append(str(Path(__file__).parents[2]))
        from exosnap.jobs.server import one_blas_thread

        one_blas_thread()
        from exosnap.jobs.runner import main

        status = main(sys.argv[2:])
    sys.exit(status)
