"""Planets made by other code come back in the right place and at the right contrast."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import exosnap
from scenes import METHODS, SETTINGS, STAR, airy, make_scene, noise, peak_near, read, sky_offset

PLANET = (15.0, 125.0, 1e-4)
CONVEX = {"solver": "convex", "l1": 1e-3, "throughput_floor": 0.8, "n_refs": 5}
each_method = pytest.mark.parametrize("method", METHODS)


@cache
def annulus(separation):
    return make_scene().near(separation)


@pytest.fixture
def scene():
    return annulus(PLANET[0])


def throughput(scene, method, planet=PLANET, planted=None, **changes):
    """Measured on the difference from the image without the planet."""
    planted = planted or scene.with_planet(*planet)
    change = planted.image(method, **changes) - scene.image(method, **changes)
    return read(change, *planet[:2]) / planet[2]


@each_method
@pytest.mark.parametrize("separation", [8.0, 13.3, 21.0])
def test_throughput_is_one_near_the_limit(method, separation):
    scene = planted = annulus(separation)
    contrast, angles = 5 * noise(scene.image(method), separation), (0, 100, 225)
    for pa in angles:
        planted = planted.with_planet(separation, pa, contrast)
    found = throughput(scene, method, (separation, angles, contrast), planted)
    assert np.mean(found) == pytest.approx(1, abs=0.05 if method == "whole" else 0.15)


@each_method
def test_throughput_is_the_same_on_a_bright_speckle_and_a_dark_one(scene, method):
    angles = np.arange(0, 360, 5)
    ring = read(scene.image(method), 15, angles)
    for pa in angles[[ring.argmax(), ring.argmin()]]:
        assert throughput(scene, method, (15, pa, 5 * ring.std())) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(("method", "bias"), [("multi", 0.25), ("whole", 0.05)])
def test_astrometry_does_not_depend_on_the_centre(method, bias):
    frames = [(64, 64), (64, 64), (61, 90), (99, 65)]
    stars = [(31.5, 31.5), (32, 32), (58.3, 29.8), (31, 30)]
    errors = []
    for shape, center in zip(frames, stars, strict=True):
        result = make_scene(shape=shape, center=center).with_planet(15, 125, 1e-3).reduce(method)
        truth = np.add(result.center, sky_offset(15, 125))
        errors.append(peak_near(result.image, *truth)[:2] - truth)
    assert np.ptp(errors, axis=0).max() < 0.05
    assert np.abs(errors).max() < bias


def test_mirror_is_deeper_on_pinned_speckles_and_leaves_no_twin_of_a_bright_source(scene):
    drift = scene.frames - scene.frames.mean(axis=0)
    pinned = replace(scene, frames=scene.frames + 10 * (drift - drift[:, ::-1, ::-1]))
    pair = (pinned, pinned.with_planet(*PLANET))
    plain = [each.reduce("whole").image for each in pair]
    mirrored = [each.reduce("whole", mirror=True).image for each in pair]
    assert abs(read(plain[1] - plain[0], 15, 125 + 180)) < 0.05 * PLANET[2]
    assert read(mirrored[1] - mirrored[0], 15, 125) == pytest.approx(PLANET[2], rel=0.05)
    assert abs(read(mirrored[1] - mirrored[0], 15, 125 + 180)) < 0.05 * PLANET[2]
    assert noise(mirrored[0], 15) < 0.8 * noise(plain[0], 15)


@each_method
@pytest.mark.parametrize("start", [175.0, 355.0])
def test_angles_may_wrap(method, start):
    scene = make_scene(count=8).near(15, 2)
    timed = scene.given(times=10.0 * np.arange(8), exposure=9.0)
    unbroken = replace(timed, angles=scene.angles + start).with_planet(*PLANET)
    wrapped = replace(unbroken, angles=unbroken.angles - 360 * (unbroken.angles > start + 5))
    assert np.abs(np.diff(wrapped.angles)).max() > 300
    expected = unbroken.reduce(method).image
    np.testing.assert_allclose(wrapped.reduce(method).image, expected, atol=1e-8)


@each_method
def test_wrong_sign_warns(scene, method):
    mirrored = replace(scene.with_planet(*PLANET), angles=-scene.angles)
    with pytest.warns(exosnap.ReductionWarning, match="angles reversed"):
        mirrored.reduce(method)


@pytest.mark.parametrize("method", ["loci", "multi", "whole", "pca"])
def test_smear_is_modelled(method):
    scene = make_scene(count=12, turn=121.0).near(20)
    planet = (20.0, 40.0, 3e-5)
    smeared = scene.with_planet(*planet, smear_deg=11.0)
    timing = {"times": 10.0 * np.arange(12), "exposure": 10.0}
    modelled = throughput(scene.given(**timing), method, planet, smeared.given(**timing))
    assert modelled == pytest.approx(1, abs=0.07)
    assert throughput(scene, method, planet, smeared) < 0.85


@each_method
def test_flux_of_each_frame_is_modelled(scene, method):
    flux = 0.6 + 0.3 * np.sin(np.arange(24))
    cloudy = scene.given(flux=flux)
    planted = cloudy.with_planet(15, 125, 3e-5 * flux)
    assert throughput(cloudy, method, (15, 125, 3e-5), planted) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("method", ["multi", "whole"])
def test_elongated_psf_is_modelled(scene, method):
    def oval(dx, dy):
        return airy(dx / 1.3, dy)

    y, x = np.mgrid[-20:21, -20:21]
    known = scene.given(psf=STAR * oval(x, y))
    for pa in (10, 55, 100):
        planted = known.with_planet(15, pa, 5e-5, shape=oval)
        assert throughput(known, method, (15, pa, 5e-5), planted) == pytest.approx(1, abs=0.06), pa


@each_method
def test_half_transmission_doubles_the_image(scene, method):
    halved = scene.given(transmission=[[0, 0.5], [50, 0.5]]).reduce(method)
    np.testing.assert_allclose(halved.image, 2 * scene.image(method), rtol=1e-4, atol=1e-10)


def test_transmission_curve_is_read_at_the_planet(scene):
    masked = scene.given(transmission=[[0, 0], [30, 1]])
    planted = masked.with_planet(15, 125, 0.5e-4)
    assert throughput(masked, "whole", planted=planted) == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize(
    "changes",
    [
        {"geometry": "paper"},
        {"high_pass": 0.0, "low_pass": 0.0},
        {"batch_by": "correlation"},
        {"stack": "mean"},
        {"bag": ({"n_refs": 6, "batch_size": 2, "alpha": 1.0},)},
        CONVEX,
    ],
    ids=lambda changes: "-".join(changes),
)
def test_each_option_keeps_throughput_and_one_set_up(scene, changes):
    if changes is CONVEX:  # each of whose solves takes a hundred times as long
        scene = make_scene(count=6).near(15, 2)
    science = scene.image("multi", **changes)
    np.testing.assert_array_equal(
        scene.with_planet(15, 0, 0).reduce("multi", **changes).image, science
    )
    assert not np.allclose(science, scene.image("multi"), atol=1e-8, equal_nan=True)
    contrast = 5 * noise(science, 15)
    assert throughput(scene, "multi", (15, 125, contrast), **changes) == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize("solver", ["newton", "bfgs", "convex"])
def test_every_solver_gives_the_same_image(solver):
    scene = make_scene(count=8).near(15, 2)
    expected = scene.reduce("multi", n_refs=5).image
    found = scene.reduce("multi", n_refs=5, solver=solver).image
    np.testing.assert_allclose(found, expected, atol=0.01 * np.nanstd(expected))


def test_too_little_rotation_gives_nan_and_the_reason():
    with pytest.warns(exosnap.ReductionWarning, match="too little rotation"):
        image = make_scene(turn=6.0).reduce("loci").image
    assert np.isnan(image[24, 24 + 8])
    assert np.isfinite(image[24, 24 + 22])


@pytest.mark.parametrize("method", ["multi", "whole"])
def test_oversampled_frames(method):
    scene = make_scene(scale=7.5, shape=(81, 81), center=(40, 40)).near(23.3, 6)
    scene = scene.given(psf=STAR * airy(*np.mgrid[-45:46, -45:46], 7.5))
    assert throughput(scene, method, (23.3, 70, 2e-5)) == pytest.approx(1, abs=0.1)


def test_barely_sampled_source_leaves_no_stripes():
    scene = make_scene(scale=2.0, center=(32.5, 32.5))
    scene = replace(scene, angles=scene.angles - scene.angles[12])
    change = scene.with_planet(12, 0, 1e-2).reduce("whole").image - scene.reduce("whole").image
    assert read(change, 12, 0) == pytest.approx(1e-2, rel=0.1)
    beyond = change[24 + 12 + 8 :]
    assert np.nanmax(np.abs(beyond)) < 0.02 * 1e-2


def test_undersampled_data_warn():
    with pytest.warns(exosnap.ReductionWarning, match="undersampled"):
        make_scene(scale=1.6).sequence()


def test_without_a_psf_fluxes_are_counts_and_say_so(scene):
    with pytest.warns(exosnap.ReductionWarning, match="not calibrated"):
        sequence = scene.with_planet(15, 125, 1e-3).given(psf=None).sequence()
    result = exosnap.reduce(sequence, SETTINGS["whole"])
    assert not result.calibrated
    assert read(result.image, 15, 125) == pytest.approx(1e-3 * STAR, rel=0.03)
