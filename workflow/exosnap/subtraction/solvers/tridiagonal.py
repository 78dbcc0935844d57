"""Compiled solves of many small symmetric systems, each for many penalties or components.

Householder reflections make each matrix tridiagonal, once. After that, a penalty costs only a pass
along the diagonal. At these sizes, LAPACK's eigendecomposition takes ten times as long.
"""

import math

import numpy as np

from exosnap.preprocessing.kernels import compiled

#: The most rows of a matrix.
MAX_SIZE = 192
_NEGLIGIBLE = 1e-13  # an eigenvalue, as a share of the largest
_ROUNDING = 2.0**-53
_TINY = 1e-280  # a squared length that is still safe to divide by
#: Of a row in memory. Only if it is fixed do the loops over four rows get vector instructions.
_WIDTH = MAX_SIZE + 8


def ridge(grams: np.ndarray, vectors: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """(gram + alpha I)⁻¹ vector for a stack of Gram matrices, as (matrix, alpha, row)."""
    reflections, diagonal, beside, turned = _tridiagonal(_plain(grams), _plain(vectors[:, None]))
    return _turn_back(reflections, _shifted_solves(diagonal, beside, turned, _plain(alphas)))


def truncated(grams: np.ndarray, vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """As `ridge`, but with each inverse cut to so many of its first principal components."""
    powers, modes = np.linalg.eigh(grams)
    return _cut_inverse(powers, (vectors[:, None] @ modes)[:, 0], modes, counts)


def truncated_products(
    left: np.ndarray, grams: np.ndarray, vectors: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """The (matrix, count) products of `left` with `truncated`, which need no eigenvectors."""
    if vectors.shape[1] > MAX_SIZE:
        return np.einsum("mk,mck->mc", left, truncated(grams, vectors, counts))
    _, diagonal, beside, both = _tridiagonal(_plain(grams), _plain(np.stack([vectors, left], 1)))
    powers, beside, turned = (x.T[: vectors.shape[1]].copy() for x in (diagonal, beside, both))
    _diagonalize(powers, beside, turned)
    return _cut_inverse(powers.T, turned.T[:, 0], turned.T[:, 1:], counts)[..., 0]


def _cut_inverse(
    powers: np.ndarray, overlaps: np.ndarray, seen: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """From the (matrix, mode) overlaps of the right vectors, and those of the left ones."""
    real = powers > _NEGLIGIBLE * powers.max(axis=1, keepdims=True)
    order = np.argsort(-powers)[:, None]
    terms = seen * (overlaps * real / np.where(real, powers, 1.0))[:, None]
    sums = np.take_along_axis(terms, order, 2).cumsum(axis=2)
    return sums[..., np.minimum(np.rint(counts).astype(int), powers.shape[1]) - 1].swapaxes(1, 2)


def _plain(values: np.ndarray) -> np.ndarray:
    return np.require(values, float, ("C", "W"))


@compiled
def _tridiagonal(
    grams: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The reflections I − v vᵀ, the diagonals, the elements before them, and the turned vectors.

    The rows of `work` are the v and w of `_reflect`, the product that it forms, and the new v.
    """
    count, each, size = vectors.shape
    assert size <= MAX_SIZE
    wide = (size + 7) // 8 * 8  # whole vector instructions
    reflections, turned = np.zeros((count, size, wide)), np.zeros((count, each, wide))
    diagonal, beside = np.zeros((count, size)), np.zeros((count, size))
    matrix, work = np.zeros((size + 4) * _WIDTH), np.zeros(4 * _WIDTH)
    w, product, new = np.uint64(_WIDTH), np.uint64(2 * _WIDTH), np.uint64(3 * _WIDTH)
    for m in range(count):
        for j in range(len(work)):
            work[j] = 0.0
        for i in range(np.uint64(size)):
            for j in range(np.uint64(size)):
                matrix[i * w + j] = grams[m, i, j]
        for row in range(each):
            for j in range(np.uint64(size)):
                turned[m, row, j] = vectors[m, row, j]
        for k in range(size - 1, -1, -1):
            own, span, length = np.uint64(k), np.uint64((k + 7) // 8 * 8), 0.0
            vk, wk = work[own], work[w + own]
            diagonal[m, k] = matrix[own * w + own] - 2 * vk * wk
            last = matrix[k * _WIDTH + k - 1] - vk * work[_WIDTH + k - 1] - wk * work[k - 1]
            for j in range(span):
                value = matrix[own * w + j] - vk * work[w + j] - wk * work[j]
                value = value if j < own else 0.0
                work[new + j], length = value, length + value * value
            scale, along, step = 0.0, 0.0, -math.copysign(math.sqrt(length), last)
            if length > _TINY:
                beside[m, k], scale = step, 1 / math.sqrt(length - step * last)
            for j in range(span):
                value = scale * (work[new + j] - (step if j + np.uint64(1) == own else 0.0))
                work[product + j], work[new + j] = 0.0, value
            _reflect(matrix, work, k)
            for j in range(span):
                along += work[product + j] * work[new + j]
            for j in range(span):
                value = work[new + j]
                work[j] = reflections[m, k, j] = value
                work[w + j] = work[product + j] - 0.5 * along * value
            for row in range(each):
                overlap = 0.0
                for j in range(span):
                    overlap += turned[m, row, j] * work[j]
                for j in range(span):
                    turned[m, row, j] -= overlap * work[j]
    return reflections, diagonal, beside, turned


@compiled
def _reflect(matrix: np.ndarray, work: np.ndarray, size: int) -> None:
    """Subtract v wᵀ + w vᵀ, which is the last reflection, and multiply by the new one's vector.

    It takes whole blocks of 4 × 8 elements. Those beyond `size` are never read again.
    """
    one, two, three = np.uint64(_WIDTH), np.uint64(2 * _WIDTH), np.uint64(3 * _WIDTH)
    for i in range(0, size, 4):
        w, n, row = i + _WIDTH, i + 3 * _WIDTH, np.uint64(i * _WIDTH)
        v0, v1, v2, v3 = work[i], work[i + 1], work[i + 2], work[i + 3]
        w0, w1, w2, w3 = work[w], work[w + 1], work[w + 2], work[w + 3]
        n0, n1, n2, n3 = work[n], work[n + 1], work[n + 2], work[n + 3]
        for j in range(np.uint64((size + 7) // 8 * 8)):
            vj, wj, at = work[j], work[one + j], row + j
            a = matrix[at] - v0 * wj - w0 * vj
            b = matrix[at + one] - v1 * wj - w1 * vj
            c = matrix[at + two] - v2 * wj - w2 * vj
            d = matrix[at + three] - v3 * wj - w3 * vj
            matrix[at], matrix[at + one], matrix[at + two], matrix[at + three] = a, b, c, d
            work[two + j] += n0 * a + n1 * b + n2 * c + n3 * d


@compiled
def _turn_back(reflections: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Undo the reflections of (matrix, any, row) vectors, four of them at a time."""
    count, each, size = vectors.shape
    one, two, three = np.uint64(_WIDTH), np.uint64(2 * _WIDTH), np.uint64(3 * _WIDTH)
    work = np.zeros(4 * _WIDTH)
    for m in range(count):
        for first in range(0, each, 4):
            for row in range(min(4, each - first)):
                for j in range(np.uint64(size)):
                    work[np.uint64(row * _WIDTH) + j] = vectors[m, first + row, j]
            for k in range(1, size):
                a, b, c, d, span = 0.0, 0.0, 0.0, 0.0, np.uint64((k + 7) // 8 * 8)
                for j in range(span):
                    v = reflections[m, k, j]
                    a, b = a + v * work[j], b + v * work[one + j]
                    c, d = c + v * work[two + j], d + v * work[three + j]
                for j in range(span):
                    v = reflections[m, k, j]
                    work[j], work[one + j] = work[j] - a * v, work[one + j] - b * v
                    work[two + j], work[three + j] = work[two + j] - c * v, work[three + j] - d * v
            for row in range(min(4, each - first)):
                for j in range(np.uint64(size)):
                    vectors[m, first + row, j] = work[np.uint64(row * _WIDTH) + j]
    return vectors


@compiled
def _shifted_solves(
    diagonal: np.ndarray, beside: np.ndarray, vectors: np.ndarray, alphas: np.ndarray
) -> np.ndarray:
    """Gaussian elimination. Only rounding could make a pivot smaller than its alpha."""
    count, size = diagonal.shape
    found, inverse = np.zeros((count, len(alphas), size)), np.zeros((len(alphas), size))
    for m in range(count):
        for k in range(size):
            for a in range(len(alphas)):
                ratio = beside[m, k] * inverse[a, k - 1] if k else 0.0
                inverse[a, k] = 1 / (alphas[a] + max(diagonal[m, k] - ratio * beside[m, k], 0.0))
                found[m, a, k] = vectors[m, 0, k] - ratio * found[m, a, k - 1]
        for k in range(size - 1, -1, -1):
            for a in range(len(alphas)):
                later = beside[m, k + 1] * found[m, a, k + 1] if k + 1 < size else 0.0
                found[m, a, k] = (found[m, a, k] - later) * inverse[a, k]
    return found


@compiled
def _diagonalize(d: np.ndarray, e: np.ndarray, vectors: np.ndarray) -> None:
    """Implicit QR steps with Wilkinson's shift, which also turn some (row, any, matrix) vectors.

    `d` holds the (row, matrix) diagonals, and then the eigenvalues; and `e` the elements before
    them. All the matrices take each step together, with vector instructions. The reflections leave
    the small elements at the top, so the steps run upwards, and start anew at every zero in `e`.
    """
    size, each, count = vectors.shape
    small, shift, x = np.zeros(count), np.zeros(count), np.zeros(count)
    bulge, cos, sin = np.zeros(count), np.zeros(count), np.zeros(count)
    for k in range(size):
        for m in range(count):
            small[m] = max(small[m], _ROUNDING * abs(d[k, m]))
    top = 0
    for _ in range(30 * size):
        while top < size - 1 and _is_below(e[top + 1], small):
            top += 1
        if top == size - 1:
            break
        for m in range(count):
            half, square = (d[top + 1, m] - d[top, m]) / 2, e[top + 1, m] ** 2
            root = math.copysign(math.sqrt(half * half + square), half)
            shift[m], x[m], bulge[m] = d[top, m] - (square / (half + root) if root else 0.0), 0, 0
        for k in range(size - 1, top, -1):
            for m in range(count):
                square, own = x[m] * x[m] + bulge[m] * bulge[m], e[k, m]
                a = x[m] if square > _TINY else d[k, m] - shift[m]
                b = bulge[m] if square > _TINY else (own if abs(own) > small[m] else 0.0)
                inverse = 1 / math.sqrt(a * a + b * b + _TINY * _ROUNDING)
                still = a * a + b * b <= _TINY
                cos[m], sin[m] = 1.0 if still else a * inverse, 0.0 if still else b * inverse
                x[m] = square * inverse if square > _TINY else 0.0
            for m in range(count if k < size - 1 else 0):
                e[k + 1, m] = x[m]
            for m in range(count):
                own = e[k, m] if abs(e[k, m]) > small[m] else 0.0
                mixed = sin[m] * (d[k - 1, m] - d[k, m]) + 2 * cos[m] * own
                x[m], bulge[m] = cos[m] * mixed - own, sin[m] * mixed
            for m in range(count):
                d[k, m], d[k - 1, m] = d[k, m] + bulge[m], d[k - 1, m] - bulge[m]
            for m in range(count):
                above = e[k - 1, m] if abs(e[k - 1, m]) > small[m] else 0.0
                e[k, m], e[k - 1, m], bulge[m] = x[m], cos[m] * above, sin[m] * above
            for row in range(each):
                for m in range(count):
                    own, other = vectors[k, row, m], vectors[k - 1, row, m]
                    vectors[k, row, m] = cos[m] * own + sin[m] * other
                    vectors[k - 1, row, m] = cos[m] * other - sin[m] * own


@compiled
def _is_below(values: np.ndarray, limits: np.ndarray) -> bool:
    above = 0
    for m in range(len(values)):
        above += abs(values[m]) > limits[m]
    return above == 0
