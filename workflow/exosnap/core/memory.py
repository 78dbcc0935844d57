"""Keeping a large mapped array out of a job's memory."""

import mmap

import numpy as np

_ROWS = 64


def release(array: np.ndarray) -> None:
    """Let go of the pages of a read-only array that is mapped from a file. Its values stay.

    Any other array is left alone, because its changes may be nowhere but in memory.
    """
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and not array.flags.writeable and hasattr(owner, "madvise"):
        owner.madvise(mmap.MADV_DONTNEED)


def take(array: np.ndarray, rows: np.ndarray | slice) -> np.ndarray:
    """As ``array[rows]``. Of a mapped array, only a few rows are in memory beside the copy."""
    if isinstance(rows, slice):
        return array[rows]
    index = np.arange(len(array))[rows]
    taken = np.empty((len(index), *array.shape[1:]), dtype=array.dtype)
    for start in range(0, len(index), _ROWS):
        taken[start : start + _ROWS] = array[index[start : start + _ROWS]]
        release(array)
    return taken
