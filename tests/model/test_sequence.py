"""What a sequence accepts, and what it refuses."""

import numpy as np
import pytest
from astropy import units as u

import exosnap
from exosnap.model.psf import scale_psf
from scenes import SETTINGS, make_scene

SCENE = make_scene(count=5)
GOOD = {"frames": SCENE.frames, "angles": SCENE.angles, "psf": SCENE.psf}
GOOD |= {"center": (32, 32), "lambda_over_d": 3.6}


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"angles": np.arange(4)}, "4 values for 5 frames"),
        ({"angles": np.full(5, 12.0)}, "no rotation"),
        ({"angles": [0, 360, 720, -360, 0]}, "no rotation"),
        ({"angles": [0, 1, np.nan, 3, 4]}, "value 3"),
        ({"frames": SCENE.frames.T}, "transposed"),
        ({"frames": SCENE.frames[0]}, "frames: the shape"),
        ({"frames": np.stack([SCENE.frames] * 5)}, "frames: the shape"),
        ({"frames": np.zeros((5, 65, 65))}, "blank"),
        ({"center": (70, 3)}, "outside the frame"),
        ({"psf": np.zeros((21, 21))}, "shows no star"),
        ({"lambda_over_d": 0}, "lambda_over_d"),
        ({"exposure": 3}, "times"),
        ({"flux": [1, 1, 0, 1, 1]}, "flux: value 3"),
        ({"transmission": [[0, 0], [10, 100]]}, "not per cent"),
        ({"inner_radius": 20, "outer_radius": 21}, "less than lambda/D"),
    ],
)
def test_bad_input_is_named(change, words):
    with pytest.raises(exosnap.InputError, match=words):
        exosnap.Sequence(**GOOD | change)


def test_length_one_axes_and_units_change_nothing():
    plain = exosnap.Sequence(**GOOD)
    dressed = {"frames": SCENE.frames[None], "psf": SCENE.psf[None]}
    dressed["angles"] = np.radians(SCENE.angles)[:, None] * u.rad
    images = [
        exosnap.reduce(s, SETTINGS["whole"]).image
        for s in (plain, exosnap.Sequence(**GOOD | dressed))
    ]
    np.testing.assert_allclose(*images, atol=1e-9)


@pytest.mark.parametrize("method", list(SETTINGS))
def test_three_frames_are_enough(method):
    scene = make_scene(count=3).near(14, 2).with_planet(14, 0, 1e-3)
    image = exosnap.reduce(scene.sequence(), exosnap.tune(scene.sequence(), method)).image
    assert image[16 + 14, 16] == pytest.approx(1e-3, rel=0.3)


def test_star_flux_is_that_within_one_fwhm():
    """A Gaussian holds half its light within its half-maximum contour."""
    psf = np.exp(-np.sum(np.mgrid[-20:21, -20:21] ** 2, axis=0) / (2 * 3.0**2))
    assert scale_psf(psf, 500).sum() == pytest.approx(1000, rel=0.01)
