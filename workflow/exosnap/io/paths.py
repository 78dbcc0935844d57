"""From what the user wrote to a list of files."""

import glob
import hashlib
import os
import re
from collections.abc import Iterable
from pathlib import Path

from exosnap.core.errors import InputError

PLACEHOLDER = re.compile(r"[{}]|<[a-z][a-z0-9_]*>")  # Snakemake's wildcards and path variables
_HASHED_BYTES = 1_000_000


def locate(name: str, folder: Path) -> Path:
    """The path that ``name`` means when it is written in a file in ``folder``."""
    return folder / os.path.expanduser(name)  # noqa: PTH111 (Path's version raises on "~x")


def shortest(path: Path) -> Path:
    """One spelling for a file, however it was reached. A link keeps its own name."""
    path = Path(os.path.realpath(path.parent), path.name)
    inside = path.is_relative_to(Path.cwd())
    relative = path.relative_to(Path.cwd()) if inside else path
    if PLACEHOLDER.search(str(relative)):
        raise InputError(f"{relative} has braces or a <word>, which Snakemake expands. Rename it.")
    return path if str(relative).startswith(("-", "~")) else relative


def require_file(path: Path) -> None:
    """Refuse a path that is not a readable file with something in it."""
    if os.path.isdir(path):  # noqa: PTH112 (Path's version raises on a closed folder)
        raise InputError(f"{path} is a folder. Name a file, or files by a pattern such as *.fits.")
    try:
        with path.open("rb") as stream:
            empty = not stream.read(1)
    except FileNotFoundError:
        raise InputError(
            f"{path} does not exist. Check the name; a relative path starts from the folder of "
            "the configuration file."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if empty:
        raise InputError(f"{path} is empty. Copy or download it again.")


def natural_key(path: Path | str) -> list[tuple[str, int]]:
    """A sort key that reads runs of digits as numbers, so that n9 comes before n10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", str(path))]


def find_files(patterns: Iterable[str], folder: Path) -> list[Path]:
    """Expand names and globs. The list keeps its order; each glob's matches are in natural order.

    A name that exists is never taken for a pattern, so ``night[1].fits`` means itself.
    """
    found = [path for pattern in patterns for path in _expand(pattern, folder)]
    seen: set[str] = set()
    for path in found:
        target = os.path.realpath(path)
        if target in seen:
            raise InputError(f"{path} is named twice. Each frame may count only once.")
        seen.add(target)
    return found


def _expand(pattern: str, folder: Path) -> list[Path]:
    path = locate(pattern, folder)
    if os.path.lexists(path) or glob.escape(pattern) == pattern:
        return [path]
    matches = glob.glob(str(locate(pattern, Path())), root_dir=folder, recursive=True)  # noqa: PTH207
    if not matches:
        raise InputError(
            f"no file matches {path}. Check the pattern; a relative one starts from the folder "
            "of the configuration file."
        )
    return [folder / match for match in sorted(sorted(matches), key=natural_key)]


def fingerprint(path: Path) -> str:
    """Text that changes when the file does, even if an older copy is moved into its place."""
    status = path.stat()
    if status.st_size <= _HASHED_BYTES:
        return hashlib.sha256(path.read_bytes()).hexdigest()[:16]
    return f"{status.st_size}@{int(status.st_mtime)}"
