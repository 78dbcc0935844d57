"""Reading a file that may be packed by gzip, bzip2 or Unix compress, whatever its name."""

import bz2
import gzip
import io
import re
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

import uncompresspy

from exosnap.errors import InputError
from exosnap.files.paths import require_file

#: How the names of packed files end, in lower case.
PACKED_SUFFIXES = (".gz", ".bz2", ".z")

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
