"""Padding counts as no data, and no limit is stated there."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import exosnap
from exosnap.preprocessing.preparation import prepare
from scenes import SETTINGS, beta_pic, make_scene

pytestmark = pytest.mark.filterwarnings("ignore::exosnap.ReductionWarning")

Y, X = np.indices((65, 65)) - 32

RADIUS = np.hypot(X, Y)


@pytest.fixture(scope="module")
def scene():
    return make_scene(count=12)


def test_no_limit_in_the_padding_of_beta_pic(real_data):
    real = beta_pic(real_data)[0]
    padded = replace(real, frames=real.frames * (RADIUS[2:-2, 2:-2] <= 24))
    for limit in exosnap.detection_limits(padded.sequence(), SETTINGS["whole"], reductions=2):
        assert np.isnan(limit.contrast) == (limit.separation_px > 23)


@pytest.mark.parametrize("value", [0, -999, 3.5])
@pytest.mark.parametrize("whole_counts", [False, True])
@pytest.mark.parametrize(
    "where",
    [RADIUS > 12, X > 20, np.array([k - 30 > X for k in range(12)])],
    ids=["most", "side", "varying"],
)
def test_padding_is_no_data(scene, where, value, whole_counts):
    frames = np.rint(scene.frames + 200) if whole_counts else scene.frames
    padded, blank = (
        prepare(replace(scene, frames=np.where(where, each, frames)).sequence())
        for each in (value, np.nan)
    )
    np.testing.assert_array_equal(padded.missing, blank.missing)
    np.testing.assert_array_equal(padded.frames, blank.frames)


def test_padding_of_references_is_no_data(scene):
    others, where = make_scene(count=5).frames[:4], np.array([X > 10, X > 14, Y > 9, X > 20])
    padded, blank = (
        prepare(scene.given(references=np.where(where, each, others)).sequence())
        for each in (0, np.nan)
    )
    np.testing.assert_array_equal(padded.frames, blank.frames)


@pytest.mark.parametrize(("value", "order"), [(0, 1), (0, 3), (0, 5), (40, 3)])
def test_padding_that_was_shifted_is_no_data(scene, value, order):
    shifts = np.random.default_rng(0).normal(0, 0.4, (12, 2))
    raw = [ndimage.shift(*pair, order=5) for pair in zip(scene.frames, -shifts, strict=True)]
    pairs = zip(np.where(RADIUS > 18, value, raw), shifts, strict=True)
    frames = np.array([ndimage.shift(*pair, order=order, mode="nearest") for pair in pairs])
    image = replace(scene, frames=frames).reduce("whole").image
    radius = RADIUS[8:-8, 8:-8]
    assert np.isnan(image[radius > 20]).all()
    assert np.isfinite(image[(radius > 5) & (radius < 14)]).all()


@pytest.mark.parametrize("gain", [3, 20, 300])
def test_whole_counts_are_not_padding(scene, gain):
    rng = np.random.default_rng(0)
    for frames in (
        np.rint(scene.frames / min(gain, 20)),
        rng.poisson(scene.frames.clip(0) / gain + 0.3),
    ):
        grid = prepare(replace(scene, frames=frames).given(outer_radius=22).sequence())
        assert grid.missing.mean() < 0.01
