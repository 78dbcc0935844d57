"""Compiled inner loops: spline interpolation of the frames and of the PSF."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import njit

#: The frame axis of a spline is padded to a multiple of this, which suits vector instructions.
LANES = 32


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function, and keep the result on disk if there is a folder to write it in."""
    options: dict[str, Any] = {"nogil": True, "fastmath": {"contract", "reassoc", "nsz"}}
    options["error_model"] = "numpy"  # a division by zero gives inf or NaN, and needs no check
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:
        return njit(**options)(function)


@njit(inline="always")
def _weights(t: float) -> tuple[float, float, float, float]:
    """Of four samples, at a fraction of the way from the second to the third."""
    u = 1 - t
    first, last = u * u * u * (1 / 6), t * t * t * (1 / 6)
    second = 2 / 3 - t * t + 3 * last
    return first, second, 1 - first - second - last, last


@njit(inline="always")
def _taps(position: float, size: int) -> tuple[int, tuple[float, float, float, float]]:
    """The first of the four samples round `position`, kept on the array, and their weights."""
    cell = math.floor(position)
    return min(max(cell - 1, 0), size - 4), _weights(position - cell)


@compiled
def sample_frames(
    spline: np.ndarray, places: np.ndarray, weights: np.ndarray, frames: np.ndarray, out: np.ndarray
) -> None:
    """Set ``out[m, k]`` to frame ``frames[k]`` at the array position ``places[m]``, weighted.

    Neighbouring frames are adjacent in memory. Unless those wanted are few and far apart, it is
    quicker to interpolate their whole span with vector instructions, and then pick.
    """
    height, width, depth = spline.shape
    flat = spline.reshape(-1)
    low = frames.min() // LANES * LANES
    span = (frames.max() // LANES + 1) * LANES - low
    dense = span <= 8 * len(frames)
    values = np.empty(span, dtype=np.float32)
    picks = (frames - low).astype(np.uint64)
    step = np.uint64(depth)
    for m in range(len(places)):
        x, across = _taps(places[m].real, width)
        y, up = _taps(places[m].imag, height)
        if dense:
            for j in range(np.uint64(span)):
                values[j] = 0
        else:
            for j in picks:
                values[j] = 0
        for row in range(4):
            w0, w1 = np.float32(up[row] * across[0]), np.float32(up[row] * across[1])
            w2, w3 = np.float32(up[row] * across[2]), np.float32(up[row] * across[3])
            a = np.uint64(((y + row) * width + x) * depth + low)
            b, c, d = a + step, a + step + step, a + step + step + step
            if dense:
                for j in range(np.uint64(span)):
                    values[j] += (
                        w0 * flat[a + j] + w1 * flat[b + j] + w2 * flat[c + j] + w3 * flat[d + j]
                    )
            else:
                for j in picks:
                    values[j] += (
                        w0 * flat[a + j] + w1 * flat[b + j] + w2 * flat[c + j] + w3 * flat[d + j]
                    )
        weight = weights[m]
        for k in range(len(picks)):
            out[m, k] = weight * values[picks[k]]


@compiled
def sample_all_frames(spline: np.ndarray, places: np.ndarray, count: int) -> np.ndarray:
    """The (place, frame) values of the first `count` frames, at positions on the array."""
    out = np.zeros((len(places), count), dtype=np.float32)
    for m in range(len(places)):
        x, across = _taps(places[m].real, spline.shape[1])
        y, up = _taps(places[m].imag, spline.shape[0])
        for row in range(4):
            w0, w1 = np.float32(up[row] * across[0]), np.float32(up[row] * across[1])
            w2, w3 = np.float32(up[row] * across[2]), np.float32(up[row] * across[3])
            taps = spline[y + row, x:]
            for j in range(count):
                out[m, j] += w0 * taps[0, j] + w1 * taps[1, j] + w2 * taps[2, j] + w3 * taps[3, j]
    return out


@compiled
def nearest_pixels(places: np.ndarray, size: int) -> np.ndarray:
    """The flat indices on a square array, of the pixels nearest to some positions."""
    pixels = np.empty(len(places), dtype=np.int64)
    for m in range(len(places)):
        x = min(max(round(places[m].real), 0), size - 1)
        pixels[m] = min(max(round(places[m].imag), 0), size - 1) * size + x
    return pixels


@njit(inline="always")
def _value(spline: np.ndarray, place: complex) -> float:
    x, across = _taps(place.real, spline.shape[1])
    y, up = _taps(place.imag, spline.shape[0])
    total = 0.0
    for row in range(4):
        for column in range(4):
            total += up[row] * across[column] * spline[y + row, x + column]
    return total


@compiled
def sample_image(spline: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The values at positions x + iy, which are kept a sample clear of the array's edges."""
    values, (height, width) = np.empty(len(places)), spline.shape
    for m in range(len(places)):
        x, y = (
            min(max(places[m].real, 1), width - 2.001),
            min(max(places[m].imag, 1), height - 2.001),
        )
        values[m] = _value(spline, complex(x, y))
    return values


@compiled
def planet_overlap(
    psfs: np.ndarray,
    channels: np.ndarray,
    origin: complex,
    reach: float,
    step: float,
    points: np.ndarray,
    planets: np.ndarray,
    seen_at: np.ndarray,
    lies_at: np.ndarray,
    smear: np.ndarray,
) -> np.ndarray:
    """The light of a planet at ``lies_at[k] * planets[m]`` on ``seen_at[k] * points[m]``.

    The planet is averaged along its arc of ``smear[k]`` radians, at intervals of at most `step`.
    Lengths are in samples of the PSF's spline, which counts as zero beyond `reach`.
    """
    size, (_, height, width), flat = np.uint64(len(points)), psfs.shape, psfs.reshape(-1)
    overlap, radius = np.zeros((len(smear), len(points))), np.abs(planets).max()
    across, up, share = np.empty(size), np.empty(size), np.empty(size)
    corners, row = np.empty(size, np.uint64), np.uint64(width)
    for k in range(len(smear)):
        count = max(1, math.ceil(smear[k] * radius * abs(lies_at[k]) / step)) if smear[k] else 1
        seen, plane = seen_at[k], channels[k] * height * width
        for instant in range(count):
            turn = smear[k] * ((instant + 0.5) / count - 0.5)
            moved = lies_at[k] * complex(math.cos(turn), math.sin(turn)) if turn else lies_at[k]
            for m in range(size):  # apart from the next loop, so that it gets vector instructions
                offset = seen * points[m] - moved * planets[m]
                share[m] = 1 / count if offset.real**2 + offset.imag**2 < reach**2 else 0.0
                x, y = origin.real + offset.real, origin.imag + offset.imag
                across[m], up[m] = x - np.floor(x), y - np.floor(y)
                x = min(max(np.floor(x) - 1, 0.0), width - 4.0)
                corners[m] = plane + int(min(max(np.floor(y) - 1, 0.0), height - 4.0) * width + x)
            for m in range(size):
                if share[m]:
                    (a, b, c, d), at, total = _weights(across[m]), corners[m], 0.0
                    for weight in _weights(up[m]):
                        line = a * flat[at] + b * flat[at + np.uint64(1)]
                        line += c * flat[at + np.uint64(2)] + d * flat[at + np.uint64(3)]
                        at, total = at + row, total + weight * line
                    overlap[k, m] += share[m] * total
    return overlap.T


@compiled
def add_light(
    frames: np.ndarray,
    use: np.ndarray,
    star: complex,
    psf: np.ndarray,
    origin: complex,
    places: np.ndarray,
    smear: np.ndarray,
    peaks: np.ndarray,
    step: float,
) -> None:
    """Add to each frame the PSF's spline, at an offset from the star and smeared along its arc.

    Only the pixels in `use` change. All have the same taps, so the two axes are done in turn.
    """
    height, width = psf.shape
    row = np.empty(width, dtype=np.float32)
    for k in range(len(places)):
        count = max(1, math.ceil(smear[k] * abs(places[k]) / step))
        for instant in range(count):
            turn = smear[k] * ((instant + 0.5) / count - 0.5)
            corner = star + places[k] * complex(math.cos(turn), math.sin(turn)) - origin
            x0, y0 = math.floor(corner.real), math.floor(corner.imag)
            left, right = max(0, x0 + 2), min(frames.shape[2], x0 + width - 2)
            bottom, top = max(0, y0 + 2), min(frames.shape[1], y0 + height - 2)
            i, across = _taps(left - corner.real, width)
            j, up = _taps(bottom - corner.imag, height)
            a0, a1, a2, a3 = _single(across, peaks[k] / count)
            u0, u1, u2, u3 = _single(up, 1.0)
            for y in range(top - bottom if left < right else 0):
                taps, out, mask = psf[j + y :], frames[k, bottom + y, left:], use[bottom + y, left:]
                for x in range(width):
                    row[x] = u0 * taps[0, x] + u1 * taps[1, x] + u2 * taps[2, x] + u3 * taps[3, x]
                part = row[i:]
                for x in range(right - left):
                    value = a0 * part[x] + a1 * part[x + 1] + a2 * part[x + 2] + a3 * part[x + 3]
                    out[x] += value * mask[x]


@njit(inline="always")
def _single(taps: tuple[float, float, float, float], factor: float) -> tuple[np.float32, ...]:
    a, b, c, d = taps
    return (
        np.float32(factor * a),
        np.float32(factor * b),
        np.float32(factor * c),
        np.float32(factor * d),
    )
