"""The sweep finds good settings by itself, keeps pins, and never sees the science image."""

import numpy as np
import pytest
from scipy import ndimage

import exosnap
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.regions.engine import RegionEngine
from exosnap.subtraction.running import engine_for
from exosnap.subtraction.settings import Pins
from exosnap.tuning.lifetime import residual_lifetime
from exosnap.tuning.radial import scan, smooth_choice
from exosnap.tuning.scoring import Scorer
from exosnap.tuning.sweep import sweep
from scenes import FILTER, METHODS, SETTINGS, make_scene, noise, read


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=1, count=18).near(15, 4).given(find_companions=False)


def reduced(scene, settings):
    return exosnap.reduce(scene.sequence(), settings).image


def depth(image):
    return np.exp(np.mean([np.log(noise(image, r)) for r in (14, 15, 16)]))


@pytest.mark.parametrize("method", METHODS)
def test_tuned_settings_beat_poor_ones_and_keep_the_planet(scene, method):
    if method not in ("whole", "pca"):  # the others are slow to tune
        scene = make_scene(seed=1, count=12).near(15, 2).given(find_companions=False)
    tuned = exosnap.tune(scene.sequence(), method)
    poor = {
        "high_pass": 0.0,
        "n_modes" if method == "pca" else "alpha": 1 if method == "pca" else 1e4,
    }
    empty = reduced(scene, tuned)
    assert depth(empty) < 0.8 * depth(reduced(scene, tuned.model_copy(update=poor)))
    contrast = 8 * depth(empty)
    planted = reduced(scene.with_planet(15, 70, contrast), tuned)
    assert read(planted - empty, 15, 70) == pytest.approx(contrast, rel=0.2)


def test_pins_are_kept_and_not_swept(scene):
    pins = Pins(n_refs=7, alpha=((2, 0.1), (6, 1.0)), **FILTER)
    found = sweep(prepare(scene.sequence()), "multi", pins)
    assert pins.given().items() <= dict(found.settings).items()
    assert {row["n_refs"] for row in found.trials} == {7}
    assert len({row["batch_size"] for row in found.trials}) > 2
    assert found.settings.radial_at(4) == pytest.approx(0.1**0.5)


@pytest.mark.parametrize("method", ["single", "whole"])
def test_score_is_the_noise_of_the_backwards_image(scene, method):
    """So a bright planet does not show in it, unless the angles are reversed."""
    pins = Pins(alpha=0.1, **FILTER, **({"n_refs": 9} if method == "single" else {}))
    empty = sweep(prepare(scene.sequence()), method, pins)
    rows = [row for row in empty.trials if row["stage"] == "final"]
    backwards = exosnap.reduce(scene.sequence(), empty.settings).backwards
    for row in rows:
        there = noise(backwards, row["separation_lambda_d"] * scene.scale)
        assert row["noise"] == pytest.approx(there, rel=0.3)


def test_validation_regions_tune_about_as_well(scene):
    tuned = [
        exosnap.tune(scene.sequence(), "single", n_refs=9, score_on=each, **FILTER)
        for each in ("backwards", "validation")
    ]
    backwards, validation = (depth(reduced(scene, each)) for each in tuned)
    assert validation == pytest.approx(backwards, rel=0.2)


def test_bag_averages_its_members(scene):
    tuned = exosnap.tune(scene.sequence(), "single", bag=3, **FILTER)
    assert len({member.n_refs for member in tuned.members()}) == 3
    images = [exosnap.reduce(scene.sequence(), each).image for each in (tuned, *tuned.members())]
    np.testing.assert_allclose(images[0], np.mean(images[1:], axis=0), atol=1e-12)


def test_convex_terms_are_tuned_with_the_convex_solver(scene):
    narrow = scene.near(19, 2).sequence()
    tuned = exosnap.tune(
        narrow, "multi", solver="convex", l1=0.01, n_refs=3, batch_size=9, **FILTER
    )
    assert (tuned.solver, tuned.l1) == ("convex", 0.01)


class Bowl(Scorer):
    """Noise that is least at a known alpha."""

    def noise(self, settings, regions, values):
        return 1 + (np.log10(values) - self.best) ** 2


@pytest.mark.parametrize(("best", "chosen", "edge"), [(-2, -2, None), (-9, -9, None), (9, 6, 1e6)])
def test_scan_widens_or_warns_at_an_edge(scene, best, chosen, edge):
    bowl = Bowl(engine_for(prepare(scene.sequence()), SETTINGS["whole"]), "ring")
    bowl.best = best
    found = scan(bowl, exosnap.Settings(alpha=1), bowl.rings, pinned=False)
    assert np.log10(found.settings.radial_at(4)) == pytest.approx(chosen, abs=0.01)
    assert found.edge == edge


@pytest.mark.parametrize(("inner_loss", "n_refs"), [(0.03, 8), (0.3, 14)])
def test_a_trial_is_given_up_only_if_its_outer_rings_are_unlikely_to_save_it(
    monkeypatch, inner_loss, n_refs
):
    grid, scored = prepare(make_scene(count=15).sequence()), []

    def made_up(engine, settings, regions, values):
        probes = Scorer(engine, "ring").probes
        scored.extend((settings.n_refs, ring) for ring in regions)
        is_outer = np.array([[ring in probes[-(len(probes) // 3) :]] for ring in regions])
        logs = {14: 0.0, 8: np.where(is_outer, -0.2, inner_loss)}.get(settings.n_refs, 1.0)
        return np.exp(logs) * np.ones(values.shape)

    monkeypatch.setattr(RegionEngine, "noise", made_up)
    found = sweep(grid, "single", Pins(alpha=0.1, **FILTER))
    assert found.settings.n_refs == n_refs
    rings = {count: sum(each == count for each, _ in scored) for count in (4, 8, 14)}
    assert 0 < rings[4 if n_refs == 8 else 8] < rings[14]


def test_one_lucky_ring_does_not_move_the_choice():
    decades = np.arange(-6.0, 1)
    table = np.tile(1 + 0.03 * (decades + 1) ** 2, (5, 1))
    table[2, 0] = 0.8
    assert smooth_choice(table, decades).tolist() == [5] * 5


@pytest.mark.parametrize("window", [1, 4, 10])
def test_lifetime_of_a_running_mean_is_its_window(window):
    white = np.random.default_rng(0).standard_normal((80, 4000))
    lifetime = residual_lifetime(ndimage.uniform_filter1d(white, window, axis=0, mode="wrap"))
    assert lifetime == pytest.approx(0.88 * window - 0.5, abs=0.6)


@pytest.mark.parametrize(
    ("method", "pins", "words"),
    [
        ("multi", {"nrefs": 3}, "nearest is n_refs"),
        ("multi", {"alpha": -1}, "alpha"),
        ("multi", {"l1": 0.1}, "solver: convex"),
        ("multi", {"batch_size": 100, "n_refs": 100}, "limit is 4000"),
        ("loci", {"batch_size": 3}, "belongs to multi"),
        ("whole", {"solver": "bfgs"}, "whole has no such setting"),
        ("whole", {"low_pass": 0}, "low_pass"),
        ("pca", {"annular": False, "n_refs": 4}, "full-frame"),
        ("klip", {}, "Choose from"),
    ],
)
def test_bad_settings_are_named(scene, method, pins, words):
    with pytest.raises(exosnap.InputError, match=words):
        exosnap.tune(scene.sequence(), method, **pins)
