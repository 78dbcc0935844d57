"""Candidates and their errors, against planets that the scenes put in."""

import numpy as np
import pytest

import exosnap
from scenes import SCALE, SETTINGS, airy, make_scene, noise, read


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=5)


def secure(scene):
    return [each for each in exosnap.find_candidates(scene.sequence()) if each.sigma >= 5]


def test_no_planet_no_source(scene):
    assert secure(scene) == []


def test_a_bright_companions_side_lobes_are_no_candidates_and_hide_no_planet(scene):
    found = secure(scene.with_planet(14, 30, 2e-2).with_planet(15, 200, 1e-4))
    assert len(found) == 2
    for each, truth in zip(found, [(14, 30, 2e-2), (15, 200, 1e-4)], strict=True):
        assert (each.separation, each.pa_deg) == pytest.approx(truth[:2], abs=0.3)
        assert each.contrast == pytest.approx(truth[2], rel=0.05)


@pytest.mark.parametrize("fwhms", [1.5, 3])
@pytest.mark.parametrize("share", [1, 0.5, 0.2])
def test_a_close_pair_is_two_sources(scene, fwhms, share):
    turn = np.degrees(fwhms * 1.03 * SCALE / 18)
    pair = scene.near(18, 6).with_planet(18, 100, 2e-4).with_planet(18, 100 + turn, share * 2e-4)
    found = sorted(secure(pair), key=lambda each: each.pa_deg)
    assert [each.pa_deg for each in found] == pytest.approx([100, 100 + turn], abs=0.7)
    assert [each.contrast for each in found] == pytest.approx([2e-4, share * 2e-4], abs=8e-6)


@pytest.mark.parametrize("contrast", [3e-4, 1e-2])
def test_what_a_wrong_psf_leaves_is_no_source(scene, contrast):
    wide = scene.with_planet(16, 250, contrast, shape=lambda x, y: airy(x / 1.15, y))
    (found,) = secure(wide)
    assert (found.separation, found.pa_deg) == pytest.approx((16, 250), abs=0.2)


def test_a_source_in_one_half_is_shown_to_be(scene):
    (found,) = secure(scene.near(18, 6).with_planet(18, 100, np.repeat([2e-4, 0], 12)))[:1]
    assert found.half_contrasts == pytest.approx((2e-4, 0), abs=4e-5)


def test_errors_cover_the_truth():
    rng, misses = np.random.default_rng(0), []
    for seed in range(8):
        scene = make_scene(seed)
        empty = scene.reduce("whole").image
        for separation, pa in zip(rng.uniform(10, 20, 3), rng.uniform(10, 350, 3), strict=True):
            contrast = rng.uniform(8, 25) * noise(empty, separation)
            planted = scene.near(separation, 5).with_planet(separation, pa, contrast).sequence()
            fit = exosnap.fit_companion(planted, separation + 0.5, pa + 1, SETTINGS["whole"])
            found = np.array(
                [fit.separation - separation, fit.pa_deg - pa, fit.contrast - contrast]
            )
            misses.append(found / [fit.separation_error, fit.pa_error_deg, fit.contrast_error])
    assert 0.55 < np.mean(np.abs(misses) < 1) < 0.82
    assert np.abs(np.mean(misses, axis=0)).max() < 0.6


def test_a_listed_companion_too_faint_to_see_keeps_its_place(scene):
    found = exosnap.find_candidates(scene.near(16, 4).given(companions=[(16, 77)]).sequence())
    (listed,) = [each for each in found if "Too faint" in each.note]
    assert (listed.separation, listed.pa_deg) == pytest.approx((16, 77))
    assert abs(listed.contrast) < 3 * listed.contrast_error


def test_snr_map_is_students_t(scene):
    image, snr = scene.reduce("whole"), exosnap.snr_map(scene.sequence(), SETTINGS["whole"])
    count = int(2 * np.pi * 15 / image.fwhm)
    first, *rest = read(image.image, 15, 360 * np.arange(count) / count)
    by_hand = (first - np.mean(rest)) / np.std(rest, ddof=1) / np.sqrt(1 + 1 / len(rest))
    assert snr[24 + 15, 24] == pytest.approx(by_hand, abs=0.03)
