"""Centring, aligning and binning the frames."""

import numpy as np
import pytest
from astropy.io import fits

from exosnap.registration.selection import binned_arc
from projects import calibrated, write_sequence
from scenes import make_scene


def test_binned_arc_crosses_north():
    middle, length = binned_arc(np.array([358.5, 359.5, 0.5, 1.5]), np.ones(4), np.ones(4))
    assert (middle % 360, length) == pytest.approx((0, 4))


def test_a_registered_cube_without_a_centre_is_not_resampled(tmp_path):
    keys = write_sequence(tmp_path / "d")[1] | {"center": None}
    scene = make_scene(count=12, center=(30.3, 33.6))
    fits.writeto(tmp_path / "d/n9.fits", scene.frames, overwrite=True)
    data = calibrated(tmp_path, keys).data
    x, y = data.about.center
    assert (x % 1, y % 1) == pytest.approx((0.3, 0.6), abs=0.05)
    assert data.frames[0, 5, int(y), int(x)] == np.float32(scene.frames[5, 33, 30])
