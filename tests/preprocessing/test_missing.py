"""Missing and saturated pixels do no harm beyond their own place."""

from dataclasses import replace

import numpy as np
import pytest

import exosnap
from exosnap.core.geometry import offsets
from scenes import METHODS, STAR, make_scene, noise, read

each_method = pytest.mark.parametrize("method", METHODS)
RADIUS = np.abs(offsets((49, 49), (24, 24)))


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=3, count=30)


@pytest.fixture(scope="module")
def annulus(scene):
    """The one that the damage at (50, 32) turns through."""
    return scene.near(18, 4)


def damaged(scene, where, value=np.nan):
    frames = scene.frames.copy()
    frames[where] = value
    return replace(scene, frames=frames)


def in_sigmas(image, clean):
    radii, radius = np.arange(15.0, 22), RADIUS[2:-2, 2:-2]
    return np.abs(image) / np.interp(radius, radii, [noise(clean, r) for r in radii])


@each_method
def test_one_nan_is_mended_and_flagged(annulus, method):
    clean = annulus.image(method)
    with pytest.warns(exosnap.ReductionWarning, match="1 isolated"):
        image = damaged(annulus, np.s_[5, 32, 50]).reduce(method).image
    assert np.array_equal(np.isnan(image), np.isnan(clean))
    assert np.nanmax(in_sigmas(image - clean, clean)) < 1.5


@each_method
def test_hole_in_one_frame_is_flagged(annulus, method):
    clean = annulus.image(method)
    with pytest.warns(exosnap.ReductionWarning, match="holes that the others lack"):
        image = damaged(annulus, np.s_[5, 28:36, 46:54]).reduce(method).image
    assert np.array_equal(np.isnan(image), np.isnan(clean))
    assert noise(image, 18) < 1.3 * noise(clean, 18)


@each_method
@pytest.mark.filterwarnings("ignore:.*is NaN")
def test_nan_border_stays_local(method):
    planted = make_scene(seed=3, count=16).with_planet(12, 90, 2e-4)
    image = damaged(planted, np.s_[:, :, 53:]).reduce(method).image
    assert np.isfinite(image[(RADIUS > 4) & (RADIUS < 18)]).all()
    assert read(image, 12, 90) == pytest.approx(2e-4, rel=0.2)
    assert noise(image, 8) < 1.5 * noise(planted.near(8).image(method), 8)


@each_method
@pytest.mark.parametrize("flagged", [True, False])
def test_saturated_core_is_nan_and_spares_the_planet(method, flagged):
    scene = make_scene(seed=3, count=15).given(outer_radius=14)

    def saturate(each):
        y, x = np.indices(each.frames.shape[1:])
        core = np.hypot(x - 32, y - 32) < 6
        return damaged(each, np.s_[:, core], np.nan if flagged else 2 * STAR)

    with pytest.warns(exosnap.ReductionWarning):
        clean = saturate(scene).reduce(method).image
    with pytest.warns(exosnap.ReductionWarning):
        image = saturate(scene.with_planet(11, 30, 1e-4)).reduce(method).image
    assert np.isnan(image[RADIUS[10:-10, 10:-10] < 6]).all()
    assert read(image - clean, 11, 30) == pytest.approx(1e-4, rel=0.2)


def test_blank_frame_is_left_out(annulus):
    without = replace(annulus, frames=annulus.frames[1:], angles=annulus.angles[1:]).reduce("whole")
    with pytest.warns(exosnap.ReductionWarning, match="1 blank frame"):
        result = damaged(annulus, 0, 0.0).reduce("whole")
    np.testing.assert_array_equal(result.image, without.image)


@pytest.mark.parametrize("dtype", ["<f4", ">f4", ">f8", "<i4"])
def test_storage_type_does_not_matter(annulus, dtype):
    whole_numbers = replace(annulus, frames=np.rint(annulus.frames))
    stored = replace(annulus, frames=whole_numbers.frames.astype(dtype))
    stored.frames.flags.writeable = False
    np.testing.assert_array_equal(stored.reduce("whole").image, whole_numbers.reduce("whole").image)


def test_times_put_frames_in_order(annulus):
    order = np.random.default_rng(0).permutation(30)
    shuffled = replace(annulus, frames=annulus.frames[order], angles=annulus.angles[order])
    found = shuffled.given(times=order).reduce("multi").image
    np.testing.assert_array_equal(found, annulus.image("multi"))
