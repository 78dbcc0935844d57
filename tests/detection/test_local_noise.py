"""The local noise, on drawn images whose noise is known, and the significance of real frames."""

import numpy as np
import pytest
from scipy import ndimage, special

import exosnap
from exosnap.detection.local_noise import Estimate, measure_noise
from scenes import SETTINGS, beta_pic, make_scene, read

FWHM = 4.0
Y, X = np.mgrid[-40:41, -40:41]
RADIUS = np.hypot(X, Y) / FWHM
FIELD = np.where((RADIUS > 1) & (RADIUS < 9.9), 1.0, np.nan)


def drawn(rng, level=1.0):
    """Band-passed noise, with a scatter of `level`."""
    white = rng.standard_normal((121, 121))
    smooth = ndimage.gaussian_filter(white, 1.2) - ndimage.gaussian_filter(white, 2.4)
    return FIELD * level * smooth[20:-20, 20:-20] / smooth.std()


def judged(forward, backwards, formal=FIELD):
    return measure_noise([Estimate(forward, formal), Estimate(backwards, formal)], 0, FWHM)


@pytest.mark.parametrize("copies", [False, True], ids=["independent", "all copies of one half"])
def test_false_positives_come_at_the_stated_rate(copies):
    """The formal error misses a rise towards the star. Samples may recur four times over."""
    rng, level, sigmas = np.random.default_rng(0), np.exp(0.6 / np.maximum(RADIUS, 1)), []
    for _ in range(100):
        forward = drawn(rng, level)
        forward = forward + forward[::-1, ::-1] if copies else forward
        backwards = forward if copies else drawn(rng, level)
        sigmas.append(judged(forward, backwards).sigma(forward))
    for zone in (RADIUS < 3, RADIUS >= 3):
        values = np.abs(np.array(sigmas)[:, zone & np.isfinite(FIELD)])
        assert 0.67 < np.mean(values > -special.ndtri(1e-2)) / 2e-2 < 1.5
        assert 0.4 < np.mean(values > -special.ndtri(1e-3)) / 2e-3 < 1.5  # from few peaks


def test_a_butterfly_is_followed_even_if_the_formal_error_misses_it():
    rng, level = np.random.default_rng(1), np.where(np.abs(Y) < np.abs(X) / 2, 3.0, 1.0)
    wing, quiet = (np.abs(Y) < 4) & (RADIUS > 7), (np.abs(X) < 4) & (RADIUS > 7)
    for formal, tolerance in ((level * FIELD, 0.1), (FIELD, 0.3)):
        found = [judged(drawn(rng, level), drawn(rng, level), formal).level for _ in range(5)]
        assert np.nanmean(np.array(found)[:, wing]) == pytest.approx(3, rel=tolerance)
        assert np.nanmean(np.array(found)[:, quiet]) == pytest.approx(1, rel=tolerance)


def test_a_bright_source_does_not_raise_its_own_noise_or_that_of_its_annulus():
    rng = np.random.default_rng(2)
    forward, backwards = drawn(rng), drawn(rng)
    source = 50 * 0.5 ** (2 * np.hypot(X - 24, Y) / FWHM) ** 2
    before, after = (judged(each, backwards).level for each in (forward, forward + source))
    assert after[[40, 64], [64, 40]] == pytest.approx(before[[40, 64], [64, 40]], rel=0.15)


def test_an_empty_image_has_no_noise():
    assert np.isnan(judged(0 * FIELD, 0 * FIELD).level).all()


@pytest.mark.parametrize("method", ["whole", "loci"])
def test_map_is_in_sigma_with_the_geometry_of_the_image(method):
    scene = make_scene().given(outer_radius=18)
    sigma = exosnap.significance_map(scene.sequence(), SETTINGS[method])
    assert sigma.center == (18, 18)
    assert np.mean(np.isfinite(sigma.image) == np.isfinite(scene.image(method))) > 0.99
    assert np.nanstd(sigma.image) == pytest.approx(1, abs=0.15)


def test_a_source_at_one_and_a_half_lambda_over_d_is_secure_in_real_frames(real_data):
    """Its annulus holds six samples, with which the classical test needs an SNR of over 50."""
    scene, shape = beta_pic(real_data, half=24)
    sequence = scene.with_planet(5.5, 100, 8e-3, shape=shape).given(outer_radius=13).sequence()
    source = exosnap.find_candidates(sequence)[0]
    assert source.separation == pytest.approx(5.5, abs=0.3)
    assert source.contrast == pytest.approx(8e-3, rel=0.15)
    assert source.sigma > 5 > np.nan_to_num(source.sigma_classical)
    sigma = exosnap.significance_map(sequence, exosnap.tune(sequence, high_pass=1.0))
    assert read(sigma.image, 5.5, 100) == pytest.approx(source.sigma, rel=0.15)


def test_false_positives_keep_their_rate_with_little_rotation():
    """Counted as if the sky turned well, they would come 2.6 times too often."""
    scenes = [make_scene(seed, turn=6.0).given(find_companions=False) for seed in range(15)]
    maps = [exosnap.significance_map(x.sequence(), SETTINGS["whole"]).image for x in scenes]
    values = np.abs(maps)[np.isfinite(maps)]
    assert 0.67 < np.mean(values > -special.ndtri(1e-3)) / 2e-3 < 1.5
