"""Derotating and stacking one annulus, with less weight on restless speckles and none in holes.

Arrays of modes are laid out as in `fourier`.
"""

import math

import numpy as np

from exosnap.preprocessing.kernels import compiled

UNEVEN = 0.75  # power of the local variance in the weights: below 1, since it is itself noisy
#: Where less than this share of the weight falls on data, the image is NaN.
MIN_COVERAGE = 0.2
_BLUR = 1.2  # samples over which the local variance is smoothed


@compiled
def shifts_of(turns: np.ndarray, samples: int) -> np.ndarray:
    """Angles in radians, to the nearest of an annulus's samples. Round angles make no ties."""
    shifts = np.empty(len(turns), np.int64)
    for t in range(len(turns)):
        shifts[t] = round(turns[t] * samples / (2 * np.pi) + 1e-4) % samples
    return shifts


@compiled
def derotated(modes: np.ndarray, sky: np.ndarray) -> np.ndarray:
    """The modes times the complex conjugate of `sky`."""
    found = np.empty(modes.shape, np.float32)
    for re in range(0, len(modes), 2):
        for t in range(modes.shape[1]):
            found[re, t] = modes[re, t] * sky[re, t] + modes[re + 1, t] * sky[re + 1, t]
        for t in range(modes.shape[1]):
            found[re + 1, t] = modes[re + 1, t] * sky[re, t] - modes[re, t] * sky[re + 1, t]
    return found


@compiled
def response(
    gain: np.ndarray, shapes: np.ndarray, weighted: np.ndarray, sky: np.ndarray
) -> np.ndarray:
    """What each frame adds to the estimate of a planet of unit contrast, as modes of its azimuth.

    `shapes` is that of a `Planet`. `weighted` is the sky times the inverse of the covariance
    between frames, with as many more modes at each end as the PSF has harmonics.
    """
    harmonics, near, count = shapes.shape
    middle, frames = harmonics // 2, sky.shape[1]
    found = np.zeros((2 * middle + 2, frames))
    for index in range(harmonics):
        row, sign = 2 * abs(index - middle), (index > middle) - (index < middle)
        for m in range(count):
            amplitude, re = 0j, 2 * (m + harmonics - 1 - index)
            for k in range(near):
                amplitude += 2 * gain[k, m] * shapes[index, k, m]
            for t in range(frames):
                x = weighted[re, t] * sky[2 * m, t] + weighted[re + 1, t] * sky[2 * m + 1, t]
                y = weighted[re + 1, t] * sky[2 * m, t] - weighted[re, t] * sky[2 * m + 1, t]
                found[row, t] += amplitude.real * x - amplitude.imag * y
                found[row + 1, t] += sign * (amplitude.real * y + amplitude.imag * x)
    return found


@compiled
def local_variance(noise: np.ndarray) -> np.ndarray:
    """Round an annulus and on any scale, from its whitened (frame, azimuth) noise."""
    frames, samples = noise.shape
    squares, variance = np.zeros(samples), np.zeros(samples)
    for t in range(frames):
        for s in range(samples):
            squares[s] += noise[t, s] * noise[t, s]
    for step in range(-5, 6):
        weight = math.exp(-0.5 * (step / _BLUR) ** 2) / (_BLUR * math.sqrt(2 * np.pi) * frames)
        for s in range(samples):
            at = s + step
            variance[s] += weight * squares[at if 0 <= at < samples else at % samples]
    return variance


@compiled
def local_weights(
    variance: np.ndarray, holes: np.ndarray, shifts: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The (frame, azimuth) weights on the sky, for frames with these `shares` of the response."""
    frames, samples = holes.shape
    net, gross, usual, count = 0.0, 1e-300, 0.0, 0
    for t in range(frames):
        net, gross = net + shares[t], gross + abs(shares[t])
    # With little rotation the terms nearly cancel, and uneven weights would undo that.
    power, own = UNEVEN * (net / gross) ** 2, np.empty(samples)
    for s in range(samples):
        own[s] = variance[s] ** power
        for t in range(frames):
            if not holes[t, s]:
                usual, count = usual + own[s], count + 1
                break
    for s in range(samples):
        own[s] = 1 / max(own[s] * count / usual, 0.3) if usual > 0 else 1.0
    weights, row = np.empty((frames, samples)), np.empty(2 * samples)
    for t in range(frames):
        for s in range(samples):
            row[s] = row[samples + s] = 0.0 if holes[t, s] or shares[t] == 0 else own[s]
        turned = row[shifts[t] :]
        for s in range(samples):
            weights[t, s] = turned[s]
    return weights


@compiled
def stacked(terms: np.ndarray, weights: np.ndarray, response: np.ndarray) -> np.ndarray:
    """The contrast at each azimuth, from (frame, azimuth) terms; and the throughput it is over."""
    frames, samples = weights.shape
    found, sums = np.zeros((2, samples)), np.zeros((len(response), samples))
    total, count, full = np.zeros(samples), np.zeros(samples), 0.0
    for t in range(frames):
        full += response[0, t]
        for s in range(samples):
            found[0, s] += weights[t, s] * terms[t, s]
        for s in range(samples):
            total[s] += weights[t, s]
            count[s] += weights[t, s] > 0
        for row in range(len(response)):
            share = response[row, t]
            for s in range(samples if share else 0):
                sums[row, s] += share * weights[t, s]
    turn = complex(math.cos(2 * np.pi / samples), math.sin(2 * np.pi / samples))
    direction = 1 + 0j
    for s in range(samples):
        phase, throughput = 1 + 0j, 0.0
        for re in range(0, len(response), 2):
            throughput += sums[re, s] * phase.real - sums[re + 1, s] * phase.imag
            phase *= direction
        direction *= turn
        good = throughput > max(MIN_COVERAGE * full * total[s] / max(count[s], 1), 0)
        found[1, s] = throughput if good else np.nan
        found[0, s] /= found[1, s]
    return found


@compiled
def stacked_variance(
    variance: np.ndarray, weights: np.ndarray, shifts: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """Of the weighted sum at each azimuth, if the frames have these `shares` of the noise."""
    frames, samples = weights.shape
    found, twice = np.zeros(samples), np.empty(2 * samples)
    for s in range(samples):
        twice[s] = twice[samples + s] = variance[s]
    for t in range(frames):
        turned, share = twice[shifts[t] :], shares[t]
        for s in range(samples):
            found[s] += share * weights[t, s] ** 2 * turned[s]
    return found
