"""Centring, aligning and binning the frames."""

import numpy as np
import pytest
from astropy.io import fits
from scipy import ndimage

from exosnap.registration.centering import BY_CORE, BY_SYMMETRY, locate
from exosnap.registration.selection import binned_arc
from projects import calibrated, write_sequence
from scenes import airy, make_scene


def test_binned_arc_crosses_north():
    middle, length = binned_arc(np.array([358.5, 359.5, 0.5, 1.5]), np.ones(4), np.ones(4))
    assert (middle % 360, length) == pytest.approx((0, 4))


@pytest.mark.parametrize(
    ("peak", "mask_radius", "place", "method"),
    [(20, 0, 60 + 60j, BY_CORE), (3, 0, 56 + 67j, BY_SYMMETRY), (20, 2, 56 + 67j, BY_SYMMETRY)],
)
def test_symmetry_yields_only_to_a_plain_core(peak, mask_radius, place, method):
    """The speckles are symmetric about another place than the bright spot's."""
    y, x = np.indices((121, 121))
    spots = np.random.default_rng(0).uniform(-45, 45, (120, 2))
    spots = spots[np.hypot(*spots.T) > 16]
    image = sum(airy(x - 56 - u, y - 67 - v, 3.6) for u, v in (*spots, *-spots))
    image = image / image.max() + peak * np.exp(-((x - 60) ** 2 + (y - 60) ** 2) / 5)
    found = locate(image, 60 + 60j, 3.6, mask_radius)
    assert found.method == method
    assert abs(found.place - place) < 0.3


def test_a_registered_cube_without_a_centre_is_not_resampled(tmp_path):
    keys = write_sequence(tmp_path / "d")[1] | {"center": None}
    scene = make_scene(count=12, center=(30.3, 33.6))
    fits.writeto(tmp_path / "d/n9.fits", scene.frames, overwrite=True)
    data = calibrated(tmp_path, keys).data
    x, y = data.about.center
    assert (x % 1, y % 1) == pytest.approx((0.3, 0.6), abs=0.05)
    assert data.frames[0, 5, int(y), int(x)] == np.float32(scene.frames[5, 33, 30])


def test_padding_is_still_no_data_once_the_frames_are_aligned(tmp_path):
    """Resampling would turn the zeros into ripples, and mix them into the pixels beside them."""
    scene, keys = write_sequence(tmp_path / "d")
    jitter = np.random.default_rng(0).normal(0, 0.7, (12, 2))
    frames = [ndimage.shift(*pair, order=5) for pair in zip(scene.frames, jitter, strict=True)]
    padding = np.hypot(*(np.indices((65, 65)) - 32)) > 20
    fits.writeto(tmp_path / "d/n9.fits", np.where(padding, 0, frames), overwrite=True)
    found = calibrated(tmp_path, keys | {"center": None, "align": True}, "registered")
    stars = [(float(row["y"]), float(row["x"])) for row in found.rows]
    np.testing.assert_allclose(stars, 32 + jitter, atol=0.1)
    aligned, (x, y) = found.data.frames[0], found.data.about.center
    rows, columns = np.indices(aligned.shape[1:])
    for frame, (dy, dx) in zip(aligned, jitter, strict=True):
        radius = np.hypot(rows - y + dy, columns - x + dx)  # from the middle of the raw frame
        assert np.isnan(frame[radius > 21]).all()
        assert np.isfinite(frame[radius < 16]).all()
