"""Intermediate results, as NumPy archives. Large arrays are read from disk only where used."""

import struct
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from zipfile import ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import numpy as np

from exosnap.io.atomic import atomic_write
from exosnap.io.metadata import FORMAT_VERSION, check_format, damaged_product, stamp

_MAPPED = 2**20  # bytes, from which an array is mapped
_ALIGNMENT = 64
_LOCAL_HEADER, _ZIP64_FIELD, _PADDING_FIELD = 30, 20, 0xD935  # as the zip format has them


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    """Write named arrays, each aligned so that it can be mapped."""
    labels = {"format_version": FORMAT_VERSION, "provenance": np.bytes_(stamp())}
    with atomic_write(path) as stream, ZipFile(stream, "w") as archive:
        for name, values in {**labels, **arrays}.items():
            entry = ZipInfo(f"{name}.npy")
            start = stream.tell() + _LOCAL_HEADER + len(entry.filename) + _ZIP64_FIELD + 4
            entry.extra = struct.pack("<HH", _PADDING_FIELD, -start % _ALIGNMENT)
            entry.extra += bytes(-start % _ALIGNMENT)
            with archive.open(entry, "w", force_zip64=True) as member:
                np.lib.format.write_array(member, np.asarray(values), allow_pickle=False)


def read_arrays(path: Path) -> dict[str, np.ndarray]:
    """The inverse of `write_arrays`. A change to an array stays in memory."""
    try:
        with ZipFile(path) as archive:
            arrays = {e.filename[:-4]: _read(path, archive, e) for e in archive.infolist()}
    except (BadZipFile, EOFError, ValueError):
        raise damaged_product(path) from None
    check_format(arrays.pop("format_version", np.array(None)).item(), path)
    arrays.pop("provenance", None)
    return arrays


def _read(path: Path, archive: ZipFile, entry: ZipInfo) -> np.ndarray:
    if entry.file_size < _MAPPED or entry.compress_type != ZIP_STORED:
        with archive.open(entry) as member:
            return np.lib.format.read_array(member)
    with path.open("rb") as stream:
        stream.seek(entry.header_offset + _LOCAL_HEADER - 4)
        stream.seek(sum(struct.unpack("<HH", stream.read(4))), 1)
        np.lib.format.read_magic(stream)
        shape, fortran, kind = np.lib.format.read_array_header_1_0(stream)
        if kind.hasobject:
            raise ValueError
        order: Any = "F" if fortran else "C"
        return np.asarray(np.memmap(stream, kind, "c", stream.tell(), shape, order))
