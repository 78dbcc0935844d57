"""The mirrored speckle is used where it helps, and no twin of a source is left."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

import exosnap
from exosnap.simulate import Planet, Simulation, simulate
from scenes import SETTINGS, make_scene, noise, read

PLANET = (14.0, 60.0, 3e-4)


def symmetric(sign):
    """Quickly changing speckles that are the same, or the reverse, opposite the star."""
    scene = make_scene().given(outer_radius=20)
    white = np.random.default_rng(0).normal(0, 200, scene.frames.shape)
    others = ndimage.gaussian_filter(white, (0, 1.2, 1.2))
    return replace(scene, frames=scene.frames + others + sign * others[:, ::-1, ::-1])


@pytest.fixture(scope="module", params=[1, -1], ids=["symmetric", "antisymmetric"])
def tuned(request):
    scene = symmetric(request.param).with_planet(*PLANET)
    return scene, exosnap.tune(scene.sequence(), high_pass=1.0)


def test_it_is_chosen_and_the_image_holds_the_source_but_not_its_twin(tuned):
    scene, settings = tuned
    image = exosnap.reduce(scene.sequence(), settings).image
    assert settings.mirror
    assert read(image, 14, 60) == pytest.approx(PLANET[2], rel=0.05)
    assert abs(read(image, 14, 240)) < 0.03 * PLANET[2]
    assert sum(noise(image, r) / noise(scene.image("whole"), r) for r in (8, 10, 18)) / 3 < 0.6


def test_settings_from_other_frames_leave_no_twin_or_else_a_warning(tuned):
    scene, settings = tuned
    elsewhere = settings.companions[0].model_copy(update={"pa_deg": 150.0})
    other = settings.model_copy(update={"companions": (elsewhere,)})
    image = exosnap.reduce(scene.sequence(), other).image
    assert read(image, 14, [60, 240, 150, 330]) / PLANET[2] == pytest.approx([1, 0, 0, 0], abs=0.05)
    with pytest.warns(exosnap.ReductionWarning, match="twin"):
        result = exosnap.reduce(scene.given(find_companions=False).sequence(), other)
    assert abs(read(result.image, 14, 240)) > 0.3 * PLANET[2]


def test_no_twin_is_a_candidate(tuned):
    first, *others = exosnap.find_candidates(tuned[0].sequence())
    assert (first.separation, first.pa_deg) == pytest.approx(PLANET[:2], rel=0.01)
    assert first.contrast == pytest.approx(PLANET[2], abs=3 * first.contrast_error)
    assert all(each.sigma < 5 and abs(each.pa_deg - 240) > 15 for each in others)


def test_two_sources_on_opposite_sides_are_both_found():
    scene = symmetric(1).with_planet(*PLANET).with_planet(14, 240, 1.5e-4)
    found = [each for each in exosnap.find_candidates(scene.sequence()) if each.sigma > 5]
    assert [each.pa_deg for each in found] == pytest.approx([60, 240], abs=3)
    for each, truth in zip(found, (3e-4, 1.5e-4), strict=True):
        assert each.contrast == pytest.approx(truth, abs=2.5 * each.contrast_error)


def test_it_stays_off_where_it_gains_nothing_or_no_source_is_sought():
    pins = {"high_pass": SETTINGS["whole"].high_pass}
    assert not exosnap.tune(make_scene().near(14).sequence(), **pins).mirror
    unsearched = symmetric(1).near(14).given(find_companions=False)
    assert not exosnap.tune(unsearched.sequence(), **pins).mirror


def test_a_bright_source_whose_lobes_and_twin_fill_its_annulus_is_found():
    turning = Simulation(size=51, frame_count=14, rotation_deg=25, coronagraph=True)
    seen = simulate(replace(turning, planets=(Planet(5.25, 320, 5e-3),)))
    geometry = {"center": seen.center, "lambda_over_d": seen.lambda_over_d}
    sequence = exosnap.Sequence(seen.frames, seen.angles, seen.psf, **geometry)
    first, *others = exosnap.find_candidates(sequence)
    assert (first.separation, first.pa_deg) == pytest.approx((5.25, 320), rel=0.03)
    assert first.contrast == pytest.approx(5e-3, abs=3 * first.contrast_error + 1e-4)
    assert first.sigma > 5 > max((each.sigma for each in others), default=0)
