"""Intermediate results, as NumPy archives."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from exosnap.errors import InputError
from exosnap.files.atomic import atomic_write
from exosnap.files.versions import FORMAT_VERSION, check_format


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays."""
    with atomic_write(path) as stream:
        np.savez(stream, format_version=FORMAT_VERSION, **arrays)


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """The inverse of `write_arrays`."""
    try:
        with path.open("rb") as stream, np.load(stream) as archive:
            arrays = dict(archive)
    except (BadZipFile, EOFError, ValueError):
        raise InputError(f"{path} is damaged. Delete it, and it will be made again.") from None
    check_format(arrays.pop("format_version", np.array(None)).item(), path)
    return arrays
