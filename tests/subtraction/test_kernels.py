"""The compiled loops and the short cuts of the methods, against SciPy and plain algebra."""

import numpy as np
import pytest
from scipy import ndimage

from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.annuli.klip import Annular, FullFrame
from exosnap.subtraction.engines.base import RunOptions
from exosnap.subtraction.engines.regions.kernels import combine_columns, sample_columns
from exosnap.subtraction.running import optimize
from scenes import SETTINGS, make_scene


@pytest.mark.parametrize("depth", [32, 320], ids=["frames close together", "frames far apart"])
def test_columns_are_cubic_splines_of_the_turned_frames(depth):
    rng = np.random.default_rng(0)
    spline = rng.standard_normal((20, 24, depth)).astype(np.float32)
    frames, turns = rng.integers(0, depth, (3, 2, 5)), np.exp(1j * rng.random((3, 2)))
    frames[0, 0, 3:] = frames[1, 1] = -1
    points, weights = 7 * rng.random(9) * np.exp(7j * rng.random(9)), rng.random(9)
    truth = np.zeros((3, 9, 2, 5))
    for batch, target, column in np.argwhere(frames >= 0):
        at, image = (
            12 + 10j + turns[batch, target] * points,
            spline[..., frames[batch, target, column]],
        )
        truth[batch, :, target, column] = ndimage.map_coordinates(
            image, [at.imag, at.real], prefilter=False
        )
    given = (spline, 12 + 10j, turns, frames, points)
    assert sample_columns(*given, weights) == pytest.approx(
        truth * weights[:, None, None], abs=1e-5
    )
    shares, coefficients = rng.random((9, 4)).round(0) / 2, rng.standard_normal((3, 4, 2, 2, 5))
    sums = np.einsum("bptk,ps,bsatk->pba", truth, shares, coefficients)
    assert combine_columns(*given, shares, coefficients) == pytest.approx(sums, abs=1e-5)


@pytest.mark.parametrize("annular", [False, True])
def test_klip_leaves_what_lies_outside_the_first_components(annular):
    frames, counts = np.random.default_rng(0).standard_normal((40, 8)), np.array([1, 2, 5])
    references = (np.arange(8)[:, None] + np.array([2, 3, 4, 5])) % 8
    references[0, 2:] = -1
    klip, moments = Annular(references) if annular else FullFrame(), frames.T @ frames
    data = frames if annular else frames - frames.mean(axis=1, keepdims=True)
    whole, single = (
        frames @ klip.operators(moments, counts),
        klip.residuals(moments, frames[:8], counts),
    )
    for target, own in enumerate(references):
        modes = np.linalg.svd(data[:, own[own >= 0]] if annular else data, full_matrices=False)[0]
        for k, count in enumerate(counts):
            truth = data[:, target] - modes[:, :count] @ (data[:, target] @ modes[:, :count])
            assert whole[k, :, target] == pytest.approx(truth, abs=1e-9)
            assert single[target, k] == pytest.approx(truth[target], abs=1e-9)


def test_pixels_that_are_read_do_not_depend_on_the_others():
    grid = prepare(make_scene(count=10).near(15, 3).sequence())
    whole, part = (
        optimize(grid, SETTINGS["multi"], (False,), RunOptions(read_at=places))[0].images
        for places in ((), (15j,))
    )
    made = np.isfinite(part)
    assert 0 < made.sum() < np.isfinite(whole).sum() / 3
    assert made[:, len(part[0]) // 2 + 15, len(part[0]) // 2].all()
    np.testing.assert_allclose(part[made], whole[made], atol=1e-4 * np.nanstd(whole))
