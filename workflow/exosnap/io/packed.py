"""Reading a file that may be packed by gzip, bzip2 or Unix compress, whatever its name."""

import bz2
import gzip
import io
import os
import re
import tempfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, BinaryIO

import uncompresspy

from exosnap.core.errors import InputError
from exosnap.io.paths import require_file

#: How the names of packed files end, in lower case.
PACKED_SUFFIXES = (".gz", ".bz2", ".z")
MAX_UNPACKED_BYTES = 16 * 2**30

_OPENERS: dict[bytes, Callable[[BinaryIO], Any]] = {
    rb"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\x1f\x9d": lambda stream: uncompresspy.LZWFile(stream, warn_truncation=False),
}
_MAGIC_BYTES = 10


def open_unpacked(path: Path) -> BinaryIO:
    """A seekable stream of the file's unpacked bytes, which unpacks no more than is read.

    Damage raises an `InputError` that names the file. Unix compress has neither a checksum nor
    a mark at its end, so a `.Z` file that is cut short just ends early.
    """
    try:
        stream = path.open("rb")
    except OSError:
        require_file(path)
        raise
    start = stream.peek(_MAGIC_BYTES)
    opener = next((each for magic, each in _OPENERS.items() if re.match(magic, start)), None)
    if start and opener is None:
        return stream
    try:
        require_file(path)
        return io.BufferedReader(_Unpacking(path, stream, opener))
    except InputError:
        stream.close()
        raise


def is_packed(stream: BinaryIO) -> bool:
    """Whether a stream from `open_unpacked` is unpacked as it is read."""
    return isinstance(getattr(stream, "raw", None), _Unpacking)


def gzip_size(path: Path) -> int | None:
    """The unpacked size, modulo 2³², with which a whole gzip file ends; None for other files."""
    with path.open("rb") as stream:
        if stream.read(2) != b"\x1f\x8b":
            return None
        stream.seek(-4, io.SEEK_END)
        return int.from_bytes(stream.read(), "little")


def open_copy(path: Path) -> BinaryIO:
    """Like `open_unpacked`, but quick to seek in: a packed file goes to a temporary one."""
    stream = open_unpacked(path)
    if not is_packed(stream):
        return stream
    try:
        with stream, tempfile.TemporaryFile() as copy:
            while chunk := stream.read(2**20):
                if copy.tell() + copy.write(chunk) > MAX_UNPACKED_BYTES:
                    raise InputError(
                        f"{path} unpacks to over {MAX_UNPACKED_BYTES // 2**30} GB. Unpack it "
                        "first, or split it into several files."
                    )
            copy.seek(0)
            return os.fdopen(os.dup(copy.fileno()), "rb")
    except OSError as error:
        raise InputError(
            f"{path} cannot be unpacked into a temporary file: {error.strerror}. Set TMPDIR to a "
            "folder with room for it, or unpack it first."
        ) from None


def plain_name(path: Path) -> str:
    """The path, without an ending such as .gz."""
    stem, suffix = os.path.splitext(path)  # noqa: PTH122 (Path's version is slow)
    return stem if suffix.lower() in PACKED_SUFFIXES else stem + suffix


def without_copies(paths: Iterable[Path]) -> list[Path]:
    """One of the files that differ only in their packing: the plain one, if it is there."""
    kept: dict[str, Path] = {}
    for path in sorted(paths, key=str):
        kept.setdefault(plain_name(path), path)
    return list(kept.values())


def damaged(path: Path, error: Exception) -> InputError:
    """What to tell the user of a file that a library could not parse."""
    cause = (str(error).splitlines() or ["it cannot be parsed"])[0].split(". ")[0].rstrip(".")
    return InputError(f"{path} is truncated or damaged ({cause}). Copy or download it again.")


class _Unpacking(io.RawIOBase):
    """A library's unpacking stream, with its errors put in the user's words."""

    def __init__(self, path: Path, packed: BinaryIO, opener: Any) -> None:
        self._path, self._packed = path, packed
        self._unpacked = self._checked(opener, packed)

    def _checked(self, call: Callable[..., Any], *arguments: Any) -> Any:
        try:
            return call(*arguments)
        except (OSError, EOFError, ValueError, zlib.error) as error:
            raise damaged(self._path, error) from None

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._checked(self._unpacked.readinto, buffer)

    def tell(self) -> int:
        return self._unpacked.tell()

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:  # which the reader of .Z files does not offer
            while self.read(2**20):
                pass
            whence = io.SEEK_CUR
        if whence == io.SEEK_CUR:
            offset += self.tell()
        return self._checked(self._unpacked.seek, offset)

    def close(self) -> None:
        self._packed.close()
        super().close()
