"""Compiled solves of many small symmetric systems, each for many penalties or components.

Householder reflections make each matrix tridiagonal, once. After that, a penalty costs only a pass
along the diagonal. At these sizes, LAPACK's eigendecomposition takes several times as long.
"""

import math

import numpy as np

from exosnap.preprocessing.kernels import compiled

#: The most rows of a matrix.
MAX_SIZE = 128
_NEGLIGIBLE = 1e-13  # an eigenvalue, as a share of the largest
_ROUNDING = 2.0**-53
_TINY = 1e-280  # a squared length that is still safe to divide by
#: Of a row in memory. Only if it is fixed do the loops over four rows get vector instructions.
_WIDTH = MAX_SIZE + 8
_V, _W, _PRODUCT, _NEW = range(4)  # the rows of the work array


def ridge(grams: np.ndarray, vectors: np.ndarray, alphas: np.ndarray) -> np.ndarray:
    """(gram + alpha I)⁻¹ vector for a stack of Gram matrices, as (matrix, alpha, row)."""
    reflections, diagonal, beside, turned = _tridiagonal(*map(_plain, (grams, vectors)))
    return _turn_back(reflections, _shifted_solves(diagonal, beside, turned, _plain(alphas)))


def truncated(grams: np.ndarray, vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """As `ridge`, but with each inverse cut to so many of its first principal components.

    The matrices may be of any size.
    """
    if vectors.shape[1] > MAX_SIZE:
        powers, modes = np.linalg.eigh(grams)
        return _cut_inverse(powers, modes.swapaxes(1, 2), vectors, counts)
    reflections, diagonal, beside, turned = _tridiagonal(*map(_plain, (grams, vectors)))
    powers, modes = _eigenvectors(diagonal, beside)
    return _turn_back(reflections, _cut_inverse(powers, modes, turned, counts))


def _cut_inverse(
    powers: np.ndarray, modes: np.ndarray, vectors: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    ranks = np.argsort(np.argsort(-powers, kind="stable"))
    real = powers > _NEGLIGIBLE * powers.max(axis=1, keepdims=True)
    shares = (modes @ vectors[..., None])[..., 0] * real / np.where(real, powers, 1.0)
    return ((ranks[:, None] < np.rint(counts)[:, None]) * shares[:, None]) @ modes


def _plain(values: np.ndarray) -> np.ndarray:
    return np.require(values, float, ("C", "W"))


@compiled
def _tridiagonal(
    grams: np.ndarray, vectors: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The reflections I − v vᵀ, the diagonals, the elements before them, and the turned vectors."""
    count, size = vectors.shape
    assert size <= MAX_SIZE
    reflections, turned = np.zeros((count, size, (size + 7) // 8 * 8)), vectors.copy()
    diagonal, beside = np.zeros((count, size)), np.zeros((count, size))
    for m in range(count):
        matrix, work = np.zeros((size + 4, _WIDTH)), np.zeros((4, _WIDTH))
        for i in range(np.uint64(size)):
            for j in range(np.uint64(size)):
                matrix[i, j] = grams[m, i, j]
        for k in range(size - 1, -1, -1):
            vk, wk, length, before = work[_V, k], work[_W, k], 0.0, np.uint64(k)
            diagonal[m, k], work[_NEW, k] = matrix[k, k] - 2 * vk * wk, 0.0
            for j in range(before):
                work[_NEW, j] = matrix[k, j] - vk * work[_W, j] - wk * work[_V, j]
                length += work[_NEW, j] * work[_NEW, j]
            scale, along, overlap = 0.0, 0.0, 0.0
            if length > _TINY:
                beside[m, k] = -math.copysign(math.sqrt(length), work[_NEW, k - 1])
                scale = 1 / math.sqrt(length - beside[m, k] * work[_NEW, k - 1])
                work[_NEW, k - 1] -= beside[m, k]
            for j in range(before):
                work[_PRODUCT, j], work[_NEW, j] = 0.0, scale * work[_NEW, j]
            _reflect(matrix, work, k)
            for j in range(before):
                along += work[_PRODUCT, j] * work[_NEW, j]
                overlap += turned[m, j] * work[_NEW, j]
            for j in range(before):
                new = work[_V, j] = reflections[m, k, j] = work[_NEW, j]
                work[_W, j] = work[_PRODUCT, j] - 0.5 * along * new
                turned[m, j] -= overlap * new
    return reflections, diagonal, beside, turned


@compiled
def _reflect(rows: np.ndarray, vectors: np.ndarray, size: int) -> None:
    """Subtract v wᵀ + w vᵀ, which is the last reflection, and multiply by the new one's vector.

    It takes whole blocks of 4 × 8 elements. Those beyond `size` are never read again.
    """
    matrix, work = rows.ravel(), vectors.ravel()
    one, two, three = np.uint64(_WIDTH), np.uint64(2 * _WIDTH), np.uint64(3 * _WIDTH)
    for i in range(0, size, 4):
        w, n, row = i + _W * _WIDTH, i + _NEW * _WIDTH, np.uint64(i * _WIDTH)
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
    count, size = vectors.shape
    found, inverse = np.zeros((count, len(alphas), size)), np.zeros((len(alphas), size))
    for m in range(count):
        for k in range(size):
            for a in range(len(alphas)):
                ratio = beside[m, k] * inverse[a, k - 1] if k else 0.0
                inverse[a, k] = 1 / (alphas[a] + max(diagonal[m, k] - ratio * beside[m, k], 0.0))
                found[m, a, k] = vectors[m, k] - ratio * found[m, a, k - 1]
        for k in range(size - 1, -1, -1):
            for a in range(len(alphas)):
                later = beside[m, k + 1] * found[m, a, k + 1] if k + 1 < size else 0.0
                found[m, a, k] = (found[m, a, k] - later) * inverse[a, k]
    return found


@compiled
def _eigenvectors(diagonal: np.ndarray, beside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Eigenvalues, and eigenvectors as rows, by implicit QR steps with Wilkinson's shift.

    The reflections leave the small elements at the top, so the steps run upwards.
    """
    count, size = diagonal.shape
    modes = np.zeros((count, size, size))
    for m in range(count):
        d, e, rows, largest = diagonal[m], beside[m], modes[m], 0.0
        for k in range(size):
            rows[k, k], largest = 1.0, max(largest, abs(d[k]))
        top = 0
        for _ in range(30 * size):
            while top < size - 1 and abs(e[top + 1]) <= _ROUNDING * largest:
                top += 1
            end = top
            while end < size - 1 and abs(e[end + 1]) > _ROUNDING * largest:
                end += 1
            if end == top:
                break
            half, square = (d[top + 1] - d[top]) / 2, e[top + 1] ** 2
            shift = d[top] - square / (half + math.copysign(math.sqrt(half**2 + square), half))
            x, bulge = d[end] - shift, e[end]
            for k in range(end, top, -1):
                length = math.sqrt(x * x + bulge * bulge)
                cos, sin = (x / length, bulge / length) if length > 0 else (1.0, 0.0)
                if k < end:
                    e[k + 1] = length
                mixed = sin * (d[k - 1] - d[k]) + 2 * cos * e[k]
                d[k], d[k - 1] = d[k] + sin * mixed, d[k - 1] - sin * mixed
                x = e[k] = cos * mixed - e[k]
                if k - 1 > top:
                    bulge, e[k - 1] = sin * e[k - 1], cos * e[k - 1]
                for j in range(np.uint64(size)):
                    own, other = rows[k, j], rows[k - 1, j]
                    rows[k, j], rows[k - 1, j] = cos * own + sin * other, cos * other - sin * own
    return diagonal, modes
