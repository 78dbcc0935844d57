"""Outliers, bright companions and a wrong PSF do no harm beyond their own place."""

from dataclasses import replace

import numpy as np
import pytest

import exosnap
from exosnap.core.geometry import offsets
from scenes import FILTER, METHODS, SETTINGS, airy, make_scene, noise, read, sky_offset

each_method = pytest.mark.parametrize("method", METHODS)

RADIUS = np.abs(offsets((49, 49), (24, 24)))


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=3, count=30)


def in_sigmas(image, clean):
    radii = np.arange(5.0, 24)
    return np.abs(image) / np.interp(RADIUS, radii, [noise(clean, r) for r in radii])


def cosmic_ray(frames, rng):
    for step in range(7):
        frames[9, 40 + step, 44 + step // 2] += 3e4


def flickering_pixel(frames, rng):
    frames[::4, 20, 41] += 400


def faint_rays_everywhere(frames, rng):
    for frame in frames:
        frame[tuple(rng.integers(10, 55, (2, 2)))] += 300


def flash_like_a_planet(frames, rng):
    y, x = np.indices(frames.shape[1:])
    frames[14] += 1e3 * airy(x - 46, y - 35)


def open_loop(frames, rng):
    for index in (7, 8, 20):
        frames[index] = 30 * make_scene(seed=100 + index, count=3).frames[0]


@pytest.fixture(scope="module", params=[30, 450])
def short_or_long(request):
    return make_scene(seed=3, count=request.param)


@pytest.mark.parametrize(
    "spoil", [cosmic_ray, flickering_pixel, faint_rays_everywhere, flash_like_a_planet, open_loop]
)
def test_whole_rejects_outliers(short_or_long, spoil):
    scene = short_or_long
    clean, frames = scene.image("whole"), scene.frames.copy()
    spoil(frames, np.random.default_rng(0))
    image = replace(scene, frames=frames).reduce("whole").image
    assert np.nanmax(in_sigmas(image, clean)[RADIUS > 5]) < 4.5
    assert np.mean([noise(image, r) / noise(clean, r) for r in range(7, 23, 2)]) < 1.2


def limits(scene, method, **pins):
    """The tuned image, the sources in it, and the noise at each separation without them."""
    tuned = exosnap.tune(scene.sequence(), method, **pins)
    curve = exosnap.detection_limits(scene.sequence(), tuned, reductions=1)
    image = exosnap.reduce(scene.sequence(), tuned).image
    return image, tuned.companions, np.array([limit.noise for limit in curve[1:]])


@pytest.mark.parametrize(
    ("method", "pins"), [("whole", {}), ("multi", {"n_refs": 14, "batch_size": 4, **FILTER})]
)
def test_bright_companion_keeps_its_flux_and_spares_tuning_and_limits(scene, method, pins):
    clean, none, before = limits(scene, method, **pins)
    contrast = 100 * noise(clean, 15)
    image, (source,), after = limits(scene.with_planet(15, 200, contrast), method, **pins)
    assert none == ()
    assert read(image, 15, 200) == pytest.approx(contrast, rel=0.05)
    place = sky_offset(source.separation * scene.scale, source.pa_deg)
    assert place == pytest.approx(sky_offset(15, 200), abs=0.1)
    assert after == pytest.approx(before, rel=0.25)


@pytest.mark.parametrize(("width", "low", "high"), [(0.9, 0.9, 1.15), (1.1, 0.85, 1.05)])
def test_whole_bears_a_psf_of_the_wrong_width(scene, width, low, high):
    planted = scene.with_planet(15, 40, 1e-4, shape=lambda x, y: airy(x / width, y / width))
    assert low < read(planted.image("whole") - scene.image("whole"), 15, 40) / 1e-4 < high


def test_long_sequence_is_binned_without_loss_of_flux():
    scene = make_scene(count=700, turn=150.0).near(21)
    change = scene.with_planet(21, 300, 1e-5).reduce("whole").image - scene.reduce("whole").image
    assert read(change, 21, 300) == pytest.approx(1e-5, rel=0.03)


@each_method
def test_threads_do_not_matter(method):
    scene = make_scene(count=10).near(15, 5)
    one, two = (exosnap.reduce(scene.sequence(), SETTINGS[method], workers=n) for n in (1, 2))
    np.testing.assert_array_equal(one.image, two.image)


@each_method
def test_nothing_wraps_round_an_edge(method):
    scene = make_scene(shape=(49, 49), center=(24, 24), turn=30.0).near(20, 2)
    clean = scene.reduce(method).image
    change = scene.with_planet(24, 90, 1e-4).reduce(method).image - clean
    assert abs(read(change, 21, 270)) < 0.03 * 1e-4
