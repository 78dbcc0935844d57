"""The error of a contrast, when the planet is wider or narrower than the PSF that is given."""

import numpy as np
import pytest

import exosnap
from scenes import SETTINGS, airy, make_scene, noise

SEPARATION = 15


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=3).near(SEPARATION, 4)


def fitted(scene, width, snr, pa=100):
    """The fit, and by how much it misses the contrast of a planet of that relative width."""
    contrast = snr * noise(scene.image("whole"), SEPARATION)
    planted = scene.with_planet(
        SEPARATION, pa, contrast, shape=lambda x, y: airy(x / width, y / width) / width**2
    )
    found = exosnap.fit_companion(planted.sequence(), SEPARATION, pa, SETTINGS["whole"])
    return found, abs(found.contrast - contrast)


@pytest.mark.parametrize("snr", [50, 500])
@pytest.mark.parametrize(("width", "word"), [(0.9, "narrower"), (1.1, "wider")])
def test_the_error_of_a_bright_source_covers_a_wrong_width(scene, width, word, snr):
    found, miss = fitted(scene, width, snr)
    assert miss > 4 * found.contrast_error_noise
    assert 0.4 < miss / found.contrast_error < 1.2
    assert f"{word} than the PSF" in found.note


def test_the_right_psf_adds_little(scene):
    fits = [fitted(scene, 1, 50, pa)[0] for pa in (20, 140, 260)]
    assert all(each.contrast_error == each.contrast_error_noise and not each.note for each in fits)
    assert np.median([each.contrast_error_psf / each.contrast_error for each in fits]) < 1


def test_a_faint_source_cannot_vouch_for_the_psf(scene):
    found, _ = fitted(scene, 1, 6)
    assert 0.05 < found.contrast_error_psf / found.contrast < 0.4
    assert found.contrast_error == found.contrast_error_noise
