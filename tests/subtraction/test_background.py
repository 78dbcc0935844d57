"""Far from the star, the paper's methods come close to the limit that white noise sets."""

import numpy as np
import pytest

import exosnap
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.regions.background import clipped_mean
from exosnap.subtraction.methods import find_method
from scenes import STAR, Scene, read

COUNT, SKY = 16, 8.0  # frames, and the noise in each of their pixels
FRAMES = SKY * np.random.default_rng(0).standard_normal((COUNT, 97, 97))
SCENE = Scene(FRAMES, np.linspace(0, 70, COUNT), (48.0, 48.0)).near(34, 8)


def test_the_noise_is_nearly_that_of_a_least_squares_fit_and_a_planet_reads_true():
    settings = {"alpha": 10.0, "background_radius": 6.0}
    empty = SCENE.image("loci", **settings)
    least = SKY / np.sqrt(COUNT * np.sum(SCENE.psf**2))
    assert 0.9 < np.nanstd(empty) / least < 1.15
    contrast = 5 * SKY / STAR
    rise = SCENE.with_planet(34, 50, contrast).image("loci", **settings) - empty
    assert read(rise, 34, 50) == pytest.approx(contrast, rel=0.03)


def test_the_clipped_mean_is_as_quiet_as_a_mean_and_resists_an_outlier():
    values, weights = np.random.default_rng(0).standard_normal((30, 2000)), np.ones((30, 1))
    assert clipped_mean(values, weights).std() < 1.02 * values.mean(axis=0).std()
    values[0], values[1] = 1000, np.nan
    assert abs(clipped_mean(values, weights).mean()) < 0.2


@pytest.mark.parametrize("method", ["loci", "tloci", "single", "multi", "hybrid"])
def test_the_radius_is_tuned_unless_it_would_override_a_pin(method):
    grid, ranges = prepare(SCENE.sequence()), find_method(method).search_ranges
    assert min(ranges(grid, {})["background_radius"].values) < 8
    for pin in ({"high_pass": 1.0}, {"low_pass": 0.3}, {"stack": "median"}):
        assert "background_radius" not in ranges(grid, pin)


def test_in_white_noise_the_radius_moves_in_past_every_ring():
    settings = exosnap.tune(SCENE.given(find_companions=False).sequence(), "loci")
    assert settings.background_radius == pytest.approx(7.2)
