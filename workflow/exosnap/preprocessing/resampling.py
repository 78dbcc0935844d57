"""Filtering images, resampling them and fitting a cubic spline, all in one Fourier transform."""

import numpy as np
from scipy import fft

from exosnap.core.parallel import run_tasks

_BLOCK = 2**23  # about the most pixels that a thread holds
_STRIP = 2**16  # complex values, that stay in the processor's cache


def filtered_spline(
    images: np.ndarray, gain: np.ndarray, old: int, out: np.ndarray, workers: int = 1
) -> None:
    """Put each square image, padded to `old` pixels, into a plane of the (y, x, image) `out`.

    ``gain[j, k]`` is that at ±j and ±k cycles across those pixels, and is zero beyond.
    """
    cycles = np.abs(np.r_[: len(gain), 1 - len(gain) : 0])
    response = (2 + np.cos(2 * np.pi * cycles / len(out))) / 3  # of the spline
    gain = (gain[cycles][:, cycles] / np.outer(response, response) / old**2).astype(np.float32)
    count = 8 * int(np.clip(_BLOCK // max(old, len(out)) ** 2 // 8, 1, 4))

    def block(start: int) -> None:
        part = images[start : start + count]
        _transform(part, gain, old, out[..., start : start + len(part)])

    run_tasks(block, range(0, len(images), count), workers)


def _transform(images: np.ndarray, gain: np.ndarray, old: int, out: np.ndarray) -> None:
    """The gain is real and even, so two images can go as the parts of one complex image."""
    size, new, passed, pairs = images.shape[-1], len(out), len(gain), (len(images) + 1) // 2
    step = max(1, _STRIP // (max(old, new) * pairs))
    across = np.empty((max(size, new), passed, pairs), dtype=np.complex64)
    for y in _strips(size, step):
        rows = np.zeros((y.stop - y.start, old, pairs), dtype=np.complex64)
        rows.view(np.float32)[:, :size, : len(images)] = images[:, y].transpose(1, 2, 0)
        across[y] = _resized(fft.fft(rows, axis=1, overwrite_x=True), passed, axis=1)
    for x in _strips(passed, step):
        columns = _resized(fft.fft(across[:size, x], old, axis=0), passed, axis=0)
        columns.view(np.float32)[:] *= gain[:, x, None]
        across[:new, x] = _inverse(columns, new, axis=0)
    for y in _strips(new, step):
        out[y] = _inverse(across[y], new, axis=1).view(np.float32)[..., : len(images)]


def _strips(length: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def _resized(spectrum: np.ndarray, length: int, axis: int) -> np.ndarray:
    """With its highest frequencies cut off, or with zeros for further ones."""
    shape = list(spectrum.shape)
    half, shape[axis] = min(length, shape[axis]) // 2, length
    resized = np.zeros(shape, dtype=spectrum.dtype)
    new, old = resized.swapaxes(0, axis), spectrum.swapaxes(0, axis)
    new[: half + 1], new[length - half :] = old[: half + 1], old[len(old) - half :]
    return resized


def _inverse(spectrum: np.ndarray, length: int, axis: int) -> np.ndarray:
    wide = _resized(spectrum, length, axis)
    return np.asarray(fft.ifft(wide, axis=axis, norm="forward", overwrite_x=True))
