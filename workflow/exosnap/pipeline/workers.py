"""Handing jobs straight to the server's workers, with no shell and no new Python for each."""

import socket
from collections import deque
from contextlib import suppress

from exosnap.pipeline import launch


class Workers:
    """There are as many as there have been jobs at one time. Any thread may call `do`."""

    def __init__(self, server: str) -> None:
        self._server, self._idle = server, deque[socket.socket]()

    def do(self, arguments: list[str]) -> int | None:
        """The job's status, which is None if its worker was killed.

        An OSError says that no worker took the job.
        """
        with suppress(IndexError, OSError):  # there is no idle one, or it has died
            return self._ask(self._idle.pop(), arguments)
        return self._ask(launch.connect(self._server), arguments)

    def _ask(self, connection: socket.socket, arguments: list[str]) -> int | None:
        answer = b""
        try:
            answer = launch.ask(connection, arguments)
        finally:
            if answer[1:] == b"\1":
                self._idle.append(connection)
            else:
                connection.close()
        return answer[0] if answer else None
