"""Compiled loops over pixels, on contiguous float32 arrays.

Rows are sliced before a loop, and indexed from zero, so that it compiles to vector instructions.
The compiler's fast arithmetic makes `isfinite` always true, so sizes are compared with infinity.
"""

import numpy as np
from numba import njit

from exosnap.preprocessing.kernels import compiled

_INFINITY = 0x7F800000  # the bits of a float32


def as_images(images: np.ndarray) -> np.ndarray:
    """The writable, contiguous float32 (image, y, x) array that a kernel takes."""
    return np.require(images, np.float32, ["C", "W", "E"]).reshape(-1, *images.shape[-2:])


@njit
def _count_below(bits: np.ndarray, limit: int) -> int:
    count, bound = np.int32(0), np.int32(limit)
    for k in range(len(bits)):
        count = np.int32(count + (bits[k] < bound))
    return int(count)


@njit
def _middle(sizes: np.ndarray) -> np.float32:
    """The upper median of the finite values, which have no sign; or NaN.

    Such floats are in the order of their bits, which are found by counting until no other
    value lies between them and the median.
    """
    bits, found = sizes.view(np.int32), 0
    count = _count_below(bits, _INFINITY)
    for bit in range(30, -1, -1):
        below = _count_below(bits, found | 1 << bit)
        if below <= count // 2:
            found |= 1 << bit
        if below == count // 2:
            break
    gap = np.uint32(_INFINITY)
    for k in range(len(bits)):
        gap = min(gap, np.uint32(bits[k] - found))  # lesser values wrap round, and are large
    return np.int32(found + gap).view(np.float32) if count else np.float32(np.nan)


@compiled
def median_sizes(rows: np.ndarray, pixels: np.ndarray, steps: bool) -> np.ndarray:
    """The median absolute value of each row's `pixels`, or of their `steps` to the next row."""
    medians, sizes = np.empty(len(rows) - steps), np.empty(len(pixels), np.float32)
    for k in range(len(medians)):
        row, following = rows[k], rows[k + steps]
        for m in range(len(pixels)):
            at = np.uint64(pixels[m])
            sizes[m] = abs(following[at] - row[at] if steps else row[at])
        medians[k] = _middle(sizes)
    return medians


@njit
def _ordered(a: float, b: float) -> tuple[float, float]:
    return min(a, b), max(a, b)


@njit
def _sorted_four(a: float, b: float, c: float, d: float) -> tuple[float, float, float, float]:
    (a, b), (c, d) = _ordered(a, b), _ordered(c, d)
    (a, c), (b, d) = _ordered(a, c), _ordered(b, d)
    b, c = _ordered(b, c)
    return a, b, c, d


@njit
def _stands_alone(image: np.ndarray, y: int, x: int, limit: float, box: np.ndarray) -> bool:
    """Whether a pixel differs from the eight round it by `limit` times the spread of its box.

    The box has 5 × 5 pixels, and its three highest and three lowest may be bad too.
    """
    sides = image[y - 1, x], image[y + 1, x], image[y, x - 1], image[y, x + 1]
    corners = image[y - 1, x - 1], image[y - 1, x + 1], image[y + 1, x - 1], image[y + 1, x + 1]
    if not abs(corners[0] + corners[1] + corners[2] + corners[3]) < np.inf:
        return False
    a, b = _sorted_four(*sides), _sorted_four(*corners)
    fourth = max(min(a[0], b[3]), min(a[1], b[2]), min(a[2], b[1]), min(a[3], b[0]))
    fifth = min(max(a[0], b[3]), max(a[1], b[2]), max(a[2], b[1]), max(a[3], b[0]))
    around = (fourth + fifth) / np.float32(2)
    excess, far = abs(image[y, x] - around), 0
    for row in range(y - 2, y + 3):
        for column in range(x - 2, x + 3):
            far += abs(image[np.uint64(row), np.uint64(column)] - around) * limit > excess
    if far > 7:  # as for nearly all light, which is then spared the sorting
        return False
    count = 0
    for row in range(y - 2, y + 3):
        for column in range(x - 2, x + 3):
            value, at = image[row, column], count
            if abs(value) < np.inf and (row != y or column != x):
                while at and box[at - 1] > value:
                    box[at], at = box[at - 1], at - 1
                box[at], count = value, count + 1
    spread = box[count - 4] - box[3]
    return spread > 0 and excess > limit * spread


@njit(inline="always")
def _set_curvature(image: np.ndarray, curvature: np.ndarray) -> None:
    for y in range(len(curvature)):
        below, above, out = image[y + 1, 2:], image[y + 3, 2:], curvature[y]
        left, middle, right = image[y + 2, 1:], image[y + 2, 2:], image[y + 2, 3:]
        for x in range(len(out)):
            out[x] = abs(np.float32(4) * middle[x] - (below[x] + above[x] + left[x] + right[x]))


@compiled
def lone_pixels(frames: np.ndarray, chosen: np.ndarray, steps: bool, limit: float) -> np.ndarray:
    """The flat indices of the `chosen` frames' pixels that stand alone, at least 2 px from an edge.

    With `steps`, the frame before each is subtracted first. Only those pixels are tried whose
    curvature is 8 sigma above that of their frame as a whole.
    """
    ny, nx = frames.shape[1:]
    curvature, step = np.empty((ny - 4, nx - 4), np.float32), np.empty((ny, nx), np.float32)
    sample = np.empty(((ny - 2) // 3, (nx - 2) // 3), np.float32)
    found, box = [np.int64(0) for _ in range(0)], np.empty(24, np.float32)
    for k in chosen:
        image = step if steps else frames[k]
        for y in range(ny if steps else 0):
            now, before, out = frames[k, y], frames[k - 1, y], step[y]
            for x in range(nx):
                out[x] = now[x] - before[x]
        _set_curvature(image, curvature)
        for y in range(len(sample)):
            for x in range(sample.shape[1]):
                sample[y, x] = curvature[np.uint64(3 * y), np.uint64(3 * x)]
        least = np.float32(8 * 1.4826) * _middle(sample.reshape(-1))
        for y in range(ny - 4):
            row, any_above = curvature[y], False
            for x in range(nx - 4):
                any_above |= row[x] > least
            for x in range(nx - 4 if any_above else 0):
                if row[x] > least and _stands_alone(image, y + 2, x + 2, limit, box):
                    found.append((k * ny + y + 2) * nx + x + 2)
    return np.array(found)


@compiled
def positive_laplacian(image: np.ndarray) -> np.ndarray:
    """L.A.Cosmic's measure of sharpness: the mean of the positive curvatures of a pixel's quarters.

    A neighbour that is NaN or off the image counts as the lowest one. A NaN has no sharpness.
    """
    ny, nx = image.shape
    out, row = np.empty_like(image), np.full(nx + 2, np.nan, np.float32)
    blank, inside, later, zero = row.copy(), row[1:], row[2:], np.float32(0)
    for y in range(ny):
        own, result = image[y], out[y]
        below, above = image[y - 1] if y else blank, image[y + 1] if y + 1 < ny else blank
        for x in range(nx):
            inside[x] = own[x]
        for x in range(nx):
            value = inside[x]
            a, b, c, d = value - row[x], value - later[x], value - below[x], value - above[x]
            most = np.fmax(np.fmax(np.fmax(a, b), np.fmax(c, d)), zero)
            a, b, c, d = np.fmin(a, most), np.fmin(b, most), np.fmin(c, most), np.fmin(d, most)
            left, right = max(a + c, zero) + max(a + d, zero), max(b + c, zero) + max(b + d, zero)
            result[x] = (left + right) * np.float32(0.25)
    return out


@compiled
def differences(images: np.ndarray, order: int, step: int, scale: float) -> np.ndarray:
    """Repeated differences between pixels `step` apart, along x and then y, times `scale`."""
    count, ny, nx = images.shape
    out = np.empty((count, max(0, ny - order * step), max(0, nx - order * step)), np.float32)
    scratch = np.empty((2, ny * nx), np.float32)
    for k in range(count if out.size else 0):
        values = images[k].reshape(-1)
        for turn in range(2 * order):
            later, result = values[step if turn < order else step * nx :], scratch[turn % 2]
            for m in range(len(later)):
                result[m] = later[m] - values[m]
            values = result[: len(later)]
        for y in range(out.shape[1]):
            row, kept = values[y * nx :], out[k, y]
            for x in range(len(kept)):
                kept[x] = row[x] * np.float32(scale)
    return out


@njit
def _reflected(index: int, size: int) -> int:
    index %= 2 * size
    return min(index, 2 * size - 1 - index)


@njit
def _add_pairs(values: np.ndarray, taps: np.ndarray, stride: int, out: np.ndarray) -> None:
    reach = len(taps) - 1
    middle, weight = values[reach * stride :], taps[0]
    for m in range(len(out)):
        out[m] = weight * middle[m]
    for tap in range(1, reach + 1):
        low, high = values[(reach - tap) * stride :], values[(reach + tap) * stride :]
        weight = taps[tap]
        for m in range(len(out)):
            out[m] += weight * (low[m] + high[m])


@compiled
def convolved(images: np.ndarray, taps: np.ndarray) -> np.ndarray:
    """Along both axes, with the even filter whose `taps` run outwards. Edges reflect."""
    count, ny, nx = images.shape
    reach, out = len(taps) - 1, np.empty_like(images)
    line, rows = np.empty(nx + 2 * reach, np.float32), np.empty((ny + 2 * reach, nx), np.float32)
    left = np.array([_reflected(x - reach, nx) for x in range(reach)])
    right = np.array([_reflected(x + nx, nx) for x in range(reach)])
    for k in range(count):
        for y in range(ny):
            row, inside = images[k, y], line[reach:]
            for x in range(nx):
                inside[x] = row[x]
            for x in range(reach):
                line[x], inside[nx + x] = row[left[x]], row[right[x]]
            _add_pairs(line, taps, 1, rows[y + reach])
        for edge in range(2 * reach):
            y = edge if edge < reach else edge + ny
            source, copy = rows[reach + _reflected(y - reach, ny)], rows[y]
            for x in range(nx):
                copy[x] = source[x]
        flat, result, block = rows.reshape(-1), out[k].reshape(-1), 2048
        for start in range(0, ny * nx, block):
            _add_pairs(flat[start:], taps, nx, result[start : start + block])
    return out


@compiled
def mean_square_changes(rows: np.ndarray, step: int) -> np.ndarray:
    """Of each column, among every `step`-th row, from one to that a third of the way back.

    A change that is not finite counts as none.
    """
    count, total = -(-len(rows) // step), np.zeros(rows.shape[1])
    for k in range(count):
        now, before = rows[k * step], rows[(k - count // 3) % count * step]
        for m in range(len(total)):
            change = np.float64(now[m] - before[m])
            total[m] += change * change if abs(change) < np.inf else 0.0
    return total / count


@compiled
def spline_moments(
    rows: np.ndarray, pixels: np.ndarray, starts: np.ndarray, basis: np.ndarray
) -> np.ndarray:
    """The product of each row with each cubic B-spline.

    Between knots j and j + 1 lie ``pixels[starts[j] : starts[j + 1]]``, where splines j to j + 3
    have the values in `basis`, which is (4, pixel).
    """
    moments = np.zeros((len(rows), len(starts) + 2))
    b0, b1, b2, b3 = basis[0], basis[1], basis[2], basis[3]
    for k in range(len(rows)):
        for j in range(len(starts) - 1):
            row, s0, s1, s2, s3 = rows[k], 0.0, 0.0, 0.0, 0.0
            for m in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
                value = np.float64(row[np.uint64(pixels[m])])
                s0, s1 = s0 + b0[m] * value, s1 + b1[m] * value
                s2, s3 = s2 + b2[m] * value, s3 + b3[m] * value
            for n, total in enumerate((s0, s1, s2, s3)):
                moments[k, j + n] += total
    return moments


@compiled
def subtract_splines(
    rows: np.ndarray, pixels: np.ndarray, starts: np.ndarray, basis: np.ndarray, heights: np.ndarray
) -> None:
    """Subtract from each row the B-splines of `spline_moments`, at these (row, spline) heights."""
    b0, b1, b2, b3 = basis[0], basis[1], basis[2], basis[3]
    for k in range(len(rows)):
        row, own = rows[k], heights[k]
        for j in range(len(starts) - 1):
            h0, h1, h2, h3 = own[j], own[j + 1], own[j + 2], own[j + 3]
            for m in range(np.uint64(starts[j]), np.uint64(starts[j + 1])):
                row[np.uint64(pixels[m])] -= h0 * b0[m] + h1 * b1[m] + h2 * b2[m] + h3 * b3[m]
