"""Keeping a large mapped array out of a job's memory."""

import mmap

import numpy as np


def release(array: np.ndarray) -> None:
    """Let go of the pages of a read-only array that is mapped from a file. Its values stay.

    Any other array is left alone, because its changes may be nowhere but in memory.
    """
    owner: object = array
    while isinstance(owner, np.ndarray):
        owner = owner.base
    if isinstance(owner, mmap.mmap) and not array.flags.writeable and hasattr(owner, "madvise"):
        owner.madvise(mmap.MADV_DONTNEED)
