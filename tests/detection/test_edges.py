"""A source is found wherever there is a limit, up to every edge."""

import numpy as np
import pytest

import exosnap
from scenes import beta_pic, make_scene, sky_offset

pytestmark = pytest.mark.filterwarnings("ignore::exosnap.ReductionWarning")
Y, X = np.indices((65, 65)) - 32
RADIUS = np.hypot(X, Y)


@pytest.fixture(scope="module")
def scene():
    return make_scene(count=12)


def assert_alone(candidates, separation, pa_deg, contrast):
    """It is there, and nothing else is listed within the reach of its side lobes."""
    true = np.array(sky_offset(separation, pa_deg))
    gaps = [np.hypot(*(sky_offset(each.separation, each.pa_deg) - true)) for each in candidates]
    near = [(gap, each) for gap, each in zip(gaps, candidates, strict=True) if gap < 15]
    assert len(near) == 1
    gap, found = near[0]
    assert found.sigma > 5
    assert gap < (1 if "edge" in found.note else 0.2)
    assert found.contrast == pytest.approx(contrast, rel=0.2 if "edge" in found.note else 0.05)


@pytest.mark.parametrize(("separation", "radii"), [(29.5, (18, 30)), (23.5, (12, 24))])
def test_planet_at_the_rim_of_beta_pic(real_data, separation, radii):
    real, shape = beta_pic(real_data)
    planted = real.with_planet(separation, 60, 2e-3, shape=shape)
    sequence = planted.given(inner_radius=radii[0], outer_radius=radii[1]).sequence()
    assert_alone(exosnap.find_candidates(sequence), separation, 60, 2e-3)


@pytest.mark.parametrize(
    ("separation", "radii", "hole"),
    [
        (14.2, (14, 20), RADIUS < 0),
        (21.5, (14, 20), RADIUS < 0),
        (14.5, (12, 20), RADIUS < 12),
        (19.7, (14, 24), RADIUS > 22),
        (34.0, (28, 38), RADIUS < 0),
    ],
    ids=["inner radius", "just outside", "beside a core", "beside a border", "corner"],
)
def test_planet_at_an_edge(scene, separation, radii, hole):
    planted = scene.with_planet(separation, 50, 2e-4)
    planted.frames[:, hole] = np.nan
    sequence = planted.given(inner_radius=radii[0], outer_radius=radii[1]).sequence()
    assert_alone(exosnap.find_candidates(sequence), separation, 50, 2e-4)
