"""Frames that are made from other frames cancel no planet, and honest frames are all kept."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import exosnap
from exosnap.preprocessing.preparation import prepare
from scenes import METHODS, SETTINGS, STAR, airy, beta_pic, make_scene, read

pytestmark = pytest.mark.filterwarnings("ignore::exosnap.ReductionWarning")
PLANET = (18, 60)


@pytest.fixture(scope="module")
def scene():
    return make_scene(count=30).with_planet(*PLANET, 1e-4)


def with_planes(values, combine=np.mean):
    """Three cubes of ten, each of which ends with one more plane."""
    cubes = values[:30].reshape(3, 10, *values.shape[1:])
    return np.concatenate([[*cube, combine(cube, axis=0)] for cube in cubes])


def naco(scene, combine=np.mean):
    frames = with_planes(scene.frames, combine)
    return replace(scene, frames=frames, angles=with_planes(scene.angles))


def shifted(frames, shifts):
    pairs = zip(frames, shifts, strict=True)
    return np.array([ndimage.shift(*pair, order=5, mode="mirror") for pair in pairs])


def rounded(scene):
    return replace(naco(scene), frames=np.rint(with_planes(scene.frames)))


def registered(scene):
    """The star wanders, the planes are made, and then each is shifted back by itself."""
    shifts = np.random.default_rng(1).normal(0, 0.3, (len(scene.frames), 2))
    raw = with_planes(shifted(scene.frames, shifts))
    return replace(naco(scene), frames=shifted(raw, -with_planes(shifts)))


def kept(scene):
    return prepare(scene.sequence()).transforms


@pytest.mark.parametrize("spoil", [naco, rounded, registered])
def test_mean_planes_in_beta_pic_lose_no_planet_and_deepen_no_limit(real_data, spoil):
    real, shape = beta_pic(real_data)
    planted = real.with_planet(*PLANET, 2e-3, shape=shape).given(
        inner_radius=15, find_companions=False
    )
    sequence = spoil(planted).sequence()
    tuned = exosnap.tune(sequence, high_pass=0.85, low_pass=0.3)
    assert read(exosnap.reduce(sequence, tuned).image, *PLANET) == pytest.approx(2e-3, rel=0.05)
    assert exosnap.detection_limits(sequence, tuned, reductions=1)[-1].contrast > 5e-5


@pytest.mark.parametrize("method", METHODS)
def test_every_method_gives_the_image_of_the_exposures_alone(scene, method):
    narrow = scene.given(inner_radius=16, outer_radius=20)
    result = naco(narrow).reduce(method)
    np.testing.assert_array_equal(result.image, narrow.reduce(method).image)
    assert any("10, 21, 32" in note for note in result.notes)


@pytest.mark.parametrize("combine", [np.median, np.sum])
def test_other_planes_are_left_out(scene, combine):
    np.testing.assert_array_equal(kept(naco(scene, combine)).factor, kept(scene).factor)


@pytest.mark.parametrize("copies", [1, 2])
def test_repeats_are_left_out(scene, copies):
    frames = np.concatenate([scene.frames, *[scene.frames[3:5]] * copies])
    spoilt = replace(
        scene, frames=frames, angles=np.append(scene.angles, 50 + np.arange(2 * copies))
    )
    np.testing.assert_array_equal(kept(spoilt).factor, kept(scene).factor)


@pytest.mark.parametrize("factor", [2, 4])
def test_interpolated_frames_are_left_out(scene, factor):
    zoom = (29 * factor + 1) / 30
    frames = ndimage.zoom(scene.frames, (zoom, 1, 1), order=1)
    found = kept(replace(scene, frames=frames, angles=ndimage.zoom(scene.angles, zoom, order=1)))
    np.testing.assert_allclose(found.factor, kept(scene).factor)
    assert not found.smear.any()


@pytest.mark.parametrize("width", [2, 5])
def test_running_means_keep_the_flux(scene, width):
    frames, angles = (ndimage.uniform_filter1d(v, width, 0) for v in (scene.frames, scene.angles))
    result = replace(scene.near(PLANET[0]), frames=frames, angles=angles).reduce("whole")
    assert read(result.image, *PLANET) == pytest.approx(1e-4, rel=0.05)
    assert any(f"running means of {width}" in note for note in result.notes)


@pytest.mark.parametrize("shift", [0, 0.1])
def test_references_that_repeat_the_target_are_left_out(scene, shift):
    repeats = 2 * shifted(scene.frames[::3], np.full((10, 2), shift))
    honest = make_scene(seed=1, count=4).frames
    spoilt = scene.near(PLANET[0]).given(references=np.concatenate([honest, repeats]))
    image = spoilt.reduce("whole", alpha=1e-6).image
    assert read(image, *PLANET) == pytest.approx(1e-4, rel=0.05)
    assert (kept(spoilt).epoch < 0).sum() == 4
    assert (kept(spoilt).epoch >= 0).sum() == 30


def test_a_plane_in_one_channel_is_left_out_of_all(scene):
    red = make_scene(seed=1, count=33, scale=4.0)
    cube, psf = np.array([with_planes(scene.frames), red.frames]), np.array([scene.psf, red.psf])
    both = replace(naco(scene), frames=cube).given(psf=psf, wavelengths=[1.8, 2.0])
    assert len(kept(both)) == 60
    assert read(both.reduce("whole").image, *PLANET) > 1e-5


def noise_free(count=30):
    y, x = np.indices((65, 65)) - 32
    drift = np.linspace(0, 1, count)[:, None, None]
    frames = STAR * (airy(x, y) + 0.01 * drift * airy(x - 9, y) + 0.01 * drift**2 * airy(x, y + 7))
    return replace(make_scene(count=count), frames=frames).with_planet(*PLANET, 1e-4)


def test_a_mean_plane_is_found_without_any_noise():
    assert len(kept(naco(noise_free()))) == 30


def fourier_shifted(frames, rng):
    spectra = [ndimage.fourier_shift(each, rng.normal(0, 0.3, 2)) for each in np.fft.fft2(frames)]
    return np.fft.ifft2(spectra).real


def honest_sequences():
    rng, plain = np.random.default_rng(0), make_scene(count=30)
    noise, pattern = rng.normal(size=plain.frames.shape), rng.normal(size=(1, 65, 65))
    inside = np.hypot(*(np.indices((65, 65)) - 32)) < 20
    frames = {
        "very stable": plain.frames[0] + 0.05 * noise,
        "unchanging": plain.frames[0] + 0 * noise,
        "fixed pattern": plain.frames + 500 * pattern,
        "jittered pattern": shifted(plain.frames + 200 * pattern, rng.normal(0, 0.3, (30, 2))),
        "one sky for each five": plain.frames + 20 * np.repeat(noise[:6], 5, axis=0),
        "one quiet frame": plain.frames + 100 * noise * (np.arange(30) != 7)[:, None, None],
        "padded, then shifted": fourier_shifted(plain.frames * inside, rng),
        "few photons": rng.poisson(plain.frames.clip(0) / 3000),
    }
    scenes = {name: replace(plain, frames=each) for name, each in frames.items()}
    return scenes | {
        "noise-free": noise_free(),
        "long": make_scene(count=600),
        "short": make_scene(count=3),
    }


def test_honest_sequences_lose_nothing():
    for name, each in honest_sequences().items():
        grid = prepare(each.given(flag_hot_pixels=False).sequence())
        assert len(grid.frames) == len(each.frames), name
        assert not grid.transforms.smear.any(), name


def test_too_few_exposures_are_refused(scene):
    frames = np.array([*scene.frames[:2], scene.frames[:2].mean(axis=0), scene.frames[0]])
    with pytest.raises(exosnap.InputError, match="made from them"):
        replace(scene, frames=frames, angles=scene.angles[:4]).reduce("whole")


def test_a_result_that_loses_planets_says_so(scene):
    """With so little penalty and so many columns, a planet steers its own coefficients."""
    close = make_scene(count=30, turn=15.0).given(outer_radius=12)
    settings = {"n_refs": 29, "batch_size": 15, "alpha": 1e-10, "geometry": "paper"}
    before = close.reduce("multi", **settings)
    contrast = 5 * read(before.image, 9, np.arange(0, 360, 10)).std()
    rise = read(
        close.with_planet(9, 60, contrast).reduce("multi", **settings).image - before.image, 9, 60
    )
    assert rise < 0.7 * contrast
    assert any("loses planets" in note for note in before.notes)
    assert not exosnap.reduce(scene.sequence(), SETTINGS["whole"]).notes
