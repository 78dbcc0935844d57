"""Classical ADI, and through it the engine that users' own methods run on."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import exosnap
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.base import Batches, RunOptions
from exosnap.subtraction.running import optimize
from exosnap.subtraction.stacking import stack
from scenes import FILTER, make_scene, noise, read

MEDIAN = exosnap.Settings(method="median", **FILTER)


@pytest.fixture(scope="module")
def scene():
    return make_scene(count=16)


@pytest.fixture(scope="module")
def empty(scene):
    return exosnap.reduce(scene.sequence(), MEDIAN)


def test_it_is_the_textbook_reduction(scene):
    """SciPy turns clockwise, when row 0 is at the bottom."""
    residuals = scene.frames - np.median(scene.frames, axis=0)
    turned = [
        ndimage.rotate(f, -a, reshape=False) for f, a in zip(residuals, scene.angles, strict=True)
    ]
    plain = exosnap.Settings(method="median", high_pass=0, low_pass=0, stack="mean")
    ours = exosnap.reduce(scene.sequence(), plain).image
    for radius in (10, 20):
        pair = [
            read(each, radius, np.arange(0, 360, 5)) for each in (ours, np.mean(turned, axis=0))
        ]
        assert np.corrcoef(*pair)[0, 1] > 0.9


def test_planets_near_the_limit_read_their_contrast(scene, empty):
    shares = []
    for turn in (0, 100, 200):
        planted, planets = scene, [(6, turn), (13, turn + 150), (21, turn + 270)]
        for radius, angle in planets:
            planted = planted.with_planet(radius, angle, 5 * noise(empty.image, radius))
        change = exosnap.reduce(planted.sequence(), MEDIAN).image - empty.image
        shares.append([read(change, r, a) / (5 * noise(empty.image, r)) for r, a in planets])
    assert np.mean(shares, axis=0) == pytest.approx(1, abs=0.15)


def test_channels_flux_and_references_are_allowed_for(scene):
    """A mean is linear, so the planet's light is all that two reductions differ by."""
    flux, settings = np.linspace(0.3, 0.7, 16), MEDIAN.model_copy(update={"stack": "mean"})
    red = make_scene(count=16, scale=1.1 * scene.scale)
    others = make_scene(seed=1, count=4).frames.reshape(2, 2, 65, 65)

    def image(contrast):
        pair = [each.with_planet(15, 60, contrast * flux) for each in (scene, red)]
        both = replace(scene, frames=np.array([each.frames for each in pair]))
        both = both.given(psf=np.array([scene.psf, red.psf]), wavelengths=[2, 2.2], flux=flux)
        return exosnap.reduce(both.given(references=others).sequence(), settings)

    before = image(0).image
    contrast = 5 * noise(before, 15)
    assert read(image(contrast).image - before, 15, 60) == pytest.approx(contrast, rel=0.15)


def test_shares_of_the_work_add_up_to_the_same_image(scene, empty):
    grid = prepare(scene.sequence())
    parts = [optimize(grid, MEDIAN, options=RunOptions(part=(k, 2))) for k in range(2)]
    forward, backwards = (Batches.join(list(each)) for each in zip(*parts, strict=True))
    image = stack(grid, MEDIAN, forward, backwards, check=False).image
    np.testing.assert_array_equal(image, empty.image)


def test_tuning_beats_poor_filters_and_says_that_it_is_adi(scene):
    tuned = exosnap.tune(scene.given(find_companions=False).sequence(), "median")
    poor = tuned.model_copy(update={"high_pass": 0.0, "low_pass": 1.5})
    good, bad = (exosnap.reduce(scene.sequence(), each).image for each in (tuned, poor))
    assert np.mean([noise(good, r) / noise(bad, r) for r in range(8, 22)]) < 0.9
    assert tuned.use == ("adi",)


def test_a_sequence_that_does_not_turn_is_refused(scene):
    still = replace(scene, angles=0 * scene.angles).given(references=make_scene(1, 4).frames)
    with pytest.raises(exosnap.InputError, match="median works by ADI"):
        exosnap.tune(still.sequence(), "median")
