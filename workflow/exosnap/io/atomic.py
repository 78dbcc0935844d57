"""Writing a file so that its name never stands for half of its contents, nor for a dead run's."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from exosnap.core.errors import InputError

#: In a job's environment, the path of a file that exists for as long as its run may write.
RUN_VARIABLE = "EXOSNAP_RUN"
RUN_ENDED = "the run that started this job has ended, so the job writes nothing."


def run_has_ended() -> bool:
    """The file is opened, because a network disk may answer other questions from memory."""
    if path := os.environ.get(RUN_VARIABLE):
        try:
            os.close(os.open(path, os.O_RDONLY))
        except OSError:
            return True
    return False


@contextmanager
def atomic_write(path: Path, durable: bool = True) -> Iterator[BinaryIO]:
    """Yield a stream whose bytes replace ``path`` only once all of them are on disk.

    Whoever ends a run then deletes the partial files that bear its name. So a job that has
    passed the check here has either finished before that, or has nothing left to rename.
    A file that is not `durable` does not wait for the disk, so a power cut may leave it damaged.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    run = Path(os.environ.get(RUN_VARIABLE, "")).name
    partial = path.with_name(f".{run}-{secrets.token_hex(8)}.partial")
    try:
        with partial.open("wb") as stream:
            yield stream
            stream.flush()
            if durable:
                os.fsync(stream.fileno())
        if run_has_ended():
            raise InputError(RUN_ENDED)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_write(path) as stream:
        stream.write(text.encode())
