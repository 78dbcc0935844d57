"""Close to the star, where a planet steers its own subtraction, it still reads its contrast."""

from functools import cache

import numpy as np
import pytest

import exosnap
from exosnap.simulate import Planet, Simulation, inject, simulate
from scenes import noise, read

SCALE = 3.5
SEPARATION = 1.6 * SCALE
#: A weak penalty on many references, so that planets lose much more than the forward model knows.
GREEDY = {"n_refs": 29, "alpha": 1e-5}
SETTINGS = {
    "loci": {"rejection": 0.2, **GREEDY},
    "single": GREEDY,
    "multi": {"batch_size": 2, **GREEDY},
    "pca": {"annular": False, "n_modes": 5, "stack": "mean"},
}


@cache
def empty():
    return simulate(Simulation(size=33, frame_count=30, rotation_deg=90))


def image(observation, method):
    sequence = exosnap.Sequence(
        observation.frames,
        observation.angles,
        observation.psf,
        center=observation.center,
        lambda_over_d=SCALE,
        outer_radius=10,
    )
    return exosnap.reduce(sequence, exosnap.Settings(method=method, **SETTINGS[method])).image


@pytest.mark.filterwarnings("ignore::exosnap.ReductionWarning")
@pytest.mark.parametrize("method", SETTINGS)
def test_a_faint_planet_close_to_the_star_reads_its_contrast(method):
    before = image(empty(), method)
    contrast, shares = 4 * noise(before, SEPARATION), []
    for pa in (20, 110, 200, 290):
        after = image(inject(empty(), [Planet(SEPARATION, pa, contrast)]), method)
        shares.append(read(after - before, SEPARATION, pa) / contrast)
    assert np.mean(shares) == pytest.approx(1, abs=0.1)
