"""Work that is shared, or left out, changes no result."""

import io
from types import SimpleNamespace

import numpy as np
import pytest

import exosnap
from exosnap.contrast import stages
from exosnap.detection import matched_filter
from exosnap.detection.search import Known, search
from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.annuli import engine, optimal
from exosnap.subtraction.engines.base import RunOptions
from exosnap.subtraction.settings import Pins
from exosnap.tuning.radial import scan
from scenes import SETTINGS, make_scene


@pytest.fixture(scope="module")
def sequence():
    return make_scene().with_planet(14, 70, 3e-4).sequence()


@pytest.fixture(scope="module")
def settings(sequence):
    return exosnap.tune(sequence)


def test_sweep_needs_none_of_the_searchs_reductions(sequence, settings):
    grid = prepare(sequence)
    companions = search(grid, Known()).companions
    assert len(companions) == 1
    assert stages.tune(grid, "whole", Pins(), companions, RunOptions()).settings == settings


def test_large_frames_on_threads_need_nothing_kept(sequence, settings, monkeypatch):
    for module in (engine, matched_filter, optimal):
        monkeypatch.setattr(module, "SMALL", 0)
    assert exosnap.tune(sequence, workers=2) == settings


def test_reduction_for_the_local_noise_is_that_for_the_limits(sequence, settings):
    grid = prepare(sequence)
    shared = stages.emptied(grid, settings, RunOptions(), stages.matched_view(grid, settings, 1))
    alone = stages.emptied(grid, settings, RunOptions())
    assert np.array_equal(shared[0].image, alone[0].image, equal_nan=True)
    assert np.array_equal(shared[0].backwards, alone[0].backwards, equal_nan=True)


@pytest.mark.parametrize(
    ("best", "chosen", "edge"),
    [
        ([-2, -1, -1], [-2, -1, -1], None),
        ([-6, -5, -5], [-6, -5, -5], None),
        ([2, 1, 0], [2, 1, 0], None),
        ([9, 9, 9], [6, 6, 6], 1e6),
    ],
)
def test_alpha_of_whole_is_found_from_few_trials(best, chosen, edge):
    trials = []

    def noise(_, rings, values):
        trials.append(values.size)
        return np.exp(0.3 * np.abs(np.log10(values) - np.array(best)[rings, None]))

    scorer = SimpleNamespace(noise=noise, separations=lambda rings: np.add(rings, 1.0))
    found = scan(scorer, SETTINGS["whole"], [0, 1, 2], pinned=False)
    assert np.log10([alpha for _, alpha in found.settings.alpha]) == pytest.approx(chosen)
    assert found.edge == edge
    assert sum(trials) <= sum(max(each + 1, -1) - min(each - 1, -2) + 1 for each in chosen) + 3


def test_progress_is_shown_only_inside_its_block(sequence, settings, capsys):
    with exosnap.show_progress(text := io.StringIO()):
        exosnap.detection_limits(sequence, settings, reductions=2)
    shown = text.getvalue()
    assert "measuring the noise" in shown
    assert "annuli" in shown
    assert "injecting planets, 2 of 2" in shown
    exosnap.reduce(sequence, settings)
    assert text.getvalue() == shown
    assert not capsys.readouterr().err
