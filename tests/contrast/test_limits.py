"""Limits against planets that the scenes put in, and in physical units."""

import numpy as np
import pytest

import exosnap
from exosnap.contrast.physical import Host
from exosnap.core.errors import InputError
from exosnap.io.tables import Table
from scenes import SETTINGS, make_scene, noise, read


@pytest.fixture(scope="module")
def scene():
    return make_scene(seed=5)


@pytest.mark.parametrize("method", ["whole", "loci"])
def test_a_planet_at_the_limit_reads_the_threshold(scene, method):
    scene = scene.near(14, 4)
    limit = exosnap.detection_limits(scene.sequence(), SETTINGS[method], reductions=3)[6]
    empty, place = scene.reduce(method).image, (limit.separation_px, 140)
    rise = read(scene.with_planet(*place, limit.contrast).reduce(method).image - empty, *place)
    assert rise / noise(empty, place[0]) == pytest.approx(limit.threshold, rel=0.1)


def test_magnitudes_and_masses_by_hand(tmp_path):
    """At 20 pc, 10 mag below a star of 5 is 13.495 absolute; 31.6 Myr is halfway in the log."""
    rows = "mass (Mjup),age (Myr),L\n2,10,14\n8,10,11\n2,100,16\n8,100,12"
    (tmp_path / "models.csv").write_text(rows)
    host = Host(20.0, 5.0, 10**1.5, Table(tmp_path / "models.csv"))
    found = host.physical(np.array([500.0, 500.0]), np.array([1e-4, 1e-6]))
    assert found["separation_au"][0] == pytest.approx(10)
    assert found["absolute_mag"][0] == pytest.approx(13.495, abs=1e-3)
    assert found["mass_mjup"][0] == pytest.approx(2 * 4 ** (1.505 / 3.5), rel=1e-3)
    assert np.isnan(found["mass_mjup"][1])
    with pytest.raises(InputError, match="10 to 100 Myr"):
        Host(20.0, 5.0, 5.0, host.evolution).physical(np.ones(1), np.ones(1))
