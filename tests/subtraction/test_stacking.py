"""Joining the batches, and stacking them."""

import numpy as np
import pytest

from exosnap.preprocessing.preparation import prepare
from exosnap.subtraction.engines.base import Batches, RunOptions
from exosnap.subtraction.running import optimize
from exosnap.subtraction.stacking import stack
from scenes import SETTINGS, make_scene


@pytest.mark.parametrize(("statistic", "expected"), [("mean", 1.2), ("median", 1.2)])
def test_stack_weights_come_from_the_backwards_images(statistic, expected):
    """Noise of 1 and 2 gives weights of 4/5 and 1/5, to forward images that read 1 and 2."""
    noise = np.random.default_rng(0).standard_normal((49, 49))
    labels = (np.zeros(2, dtype=int), np.arange(2))
    forward = Batches(*labels, np.array([np.ones((49, 49)), np.full((49, 49), 2.0)]))
    backwards = Batches(*labels, np.array([noise, 2 * noise]))
    chosen = SETTINGS["single"].model_copy(update={"stack": statistic})
    uncrowded = make_scene().given(inner_radius=17)  # so that no throughput is measured
    result = stack(prepare(uncrowded.sequence()), chosen, forward, backwards)
    assert result.image == pytest.approx(np.full((49, 49), expected))


@pytest.mark.parametrize("method", ["multi", "whole"])
def test_parts_add_up_to_all_the_batches(method):
    grid = prepare(make_scene(count=9).sequence())
    parts = [optimize(grid, SETTINGS[method], options=RunOptions(part=(k, 5)))[0] for k in range(5)]
    together = optimize(grid, SETTINGS[method])[0]
    np.testing.assert_array_equal(Batches.join(parts[::-1]).images, together.images)
