"""Intermediate FITS files: an image, named arrays, and a description in JSON."""

import json
import math
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from astropy.io import fits
from pydantic_core import to_json

from exosnap.io.atomic import atomic_write
from exosnap.io.fits_blocks import BLOCK, Hdu, require_size, walk
from exosnap.io.metadata import FORMAT_VERSION, check_format, damaged_product, stamp
from exosnap.io.packed import open_unpacked

_SWAPPED = 2**15  # values whose bytes are turned round at a time


class CubeWriter:
    """Takes a float32 image plane by plane and in any order, so that it need not be in memory."""

    def __init__(self, stream: BinaryIO, shape: tuple[int, ...], simulated: bool) -> None:
        self._stream, self._shape, self._turn = stream, shape, threading.Lock()
        self._start = stream.write(_primary_header(tuple(map(int, shape)), simulated))
        self._end = self._start + -(-4 * math.prod(shape) // BLOCK) * BLOCK
        stream.truncate(self._end)

    def put(self, index: tuple[int, ...], values: np.ndarray) -> None:
        """Write the part at an index along the first axes. Threads may do so together."""
        full = (*index, *[0] * (len(self._shape) - len(index)))
        data = np.ascontiguousarray(values, dtype=">f4").data
        with self._turn:
            self._stream.seek(self._start + 4 * int(np.ravel_multi_index(full, self._shape)))
            self._stream.write(data)

    def finish(self, about: object, arrays: Mapping[str, np.ndarray]) -> None:
        """Append the description and the arrays. A complex one gets a first axis of two."""
        parts = {"ABOUT": np.frombuffer(to_json(about, inf_nan_mode="constants"), dtype=np.uint8)}
        parts["PROVENANCE"] = np.frombuffer(stamp().encode(), dtype=np.uint8)
        for name, values in arrays.items():
            pair = np.iscomplexobj(values)
            parts[name.upper()] = np.array([values.real, values.imag] if pair else values, float)
        self._stream.seek(self._end)
        for name, values in parts.items():
            data = values.astype(values.dtype.newbyteorder(">")).tobytes()
            header = _extension_header(name, values.shape, values.dtype)
            self._stream.write(header + data + bytes(-len(data) % BLOCK))


@lru_cache
def _primary_header(shape: tuple[int, ...], simulated: bool) -> bytes:
    header = fits.Header({"SIMPLE": True, "BITPIX": -32, "NAXIS": len(shape)})
    header.update({f"NAXIS{k}": n for k, n in enumerate(shape[::-1], 1)}, EXTEND=True)
    header["FORMAT"] = (FORMAT_VERSION, "Version of exosnap's file format")
    header["SIMULATE"] = (simulated, "True if the frames are not an observation")
    return header.tostring().encode()


@lru_cache
def _extension_header(name: str, shape: tuple[int, ...], kind: np.dtype) -> bytes:
    values = np.empty(shape, kind)
    return fits.ImageHDU(values if values.size else None, name=name).header.tostring().encode()


@contextmanager
def writing_cube(
    path: Path, shape: tuple[int, ...], simulated: bool = False
) -> Iterator[CubeWriter]:
    with atomic_write(path) as stream:
        yield CubeWriter(stream, shape, simulated)


def write_cube(
    path: Path, image: np.ndarray, about: object, simulated: bool = False, **arrays: np.ndarray
) -> None:
    """Write an image that is in memory."""
    with writing_cube(path, image.shape, simulated) as writer:
        for index in np.ndindex(image.shape[: max(1, image.ndim - 2)]):
            writer.put(index, image[index])
        writer.finish(about, arrays)


class CubeFile:
    """Reads such a file. Indexing it reads just that part of the image, along its first axes."""

    def __init__(self, path: Path) -> None:
        with open_unpacked(path) as stream:
            image, *others = walk(stream, path)
            check_format(image.header.get("FORMAT"), path)
            if not others or others[0].name != "ABOUT":
                raise damaged_product(path)
            require_size(path, others[-1].end, path.stat().st_size)
            self._path, self.shape, self._start = str(path), image.shape, image.start
            data = {hdu.name: _data(stream, hdu) for hdu in others if hdu.name != "PROVENANCE"}
        self.about = data.pop("ABOUT")
        self.arrays = {e.name.lower(): _array(data[e.name], e) for e in others if e.name in data}

    def __getitem__(self, index: tuple[int, ...]) -> np.ndarray:
        shape = self.shape[len(index) :]
        first = int(np.ravel_multi_index((*index, *[0] * len(shape)), self.shape))
        values = np.fromfile(self._path, ">f4", math.prod(shape), offset=self._start + 4 * first)
        native = values.view(np.float32)
        for start in range(0, len(values), _SWAPPED):  # several times as fast as byteswap
            native[start : start + _SWAPPED] = values[start : start + _SWAPPED].astype(np.float32)
        return native.reshape(shape)

    def complex(self, name: str) -> np.ndarray:
        return self.arrays[name][0] + 1j * self.arrays[name][1]


def _data(stream: BinaryIO, hdu: Hdu) -> bytes:
    stream.seek(hdu.start)
    return stream.read(hdu.size)


def _array(data: bytes, hdu: Hdu) -> np.ndarray:
    return np.frombuffer(data, ">f8").reshape(hdu.shape or -1).astype(float)


def read_cube(path: Path) -> tuple[np.ndarray, dict[str, Any]]:
    """The whole image, and the description."""
    file = CubeFile(path)
    return file[()], json.loads(file.about)
