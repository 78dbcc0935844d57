"""One planet, seen by every instrument, has one place and one contrast."""

from functools import partial

import numpy as np
import pytest

import exosnap
import natives
from projects import calibrated
from scenes import SETTINGS

WRITERS = {
    "nirc2": natives.nirc2,
    "nirc2-recent": partial(natives.nirc2, recent=True),
    "irdis": natives.irdis,
    "vlt-sphere-ifs": partial(natives.sphere_reduced, data_center=False),
    "vlt-sphere-irdis": partial(natives.sphere_reduced, data_center=False, microns=(1.593, 1.667)),
    "data-center-ifs": partial(natives.sphere_reduced, data_center=True),
    "gpi": natives.gpi,
    "lmircam": natives.lmircam,
    "other": natives.other,
}


@pytest.mark.parametrize("name", WRITERS)
def test_planet_comes_back(tmp_path, name):
    optics, keys = WRITERS[name](tmp_path / "night")
    found = calibrated(tmp_path, keys | {"inner_radius": "250 mas", "outer_radius": "520 mas"})
    assert found.data.about.labels.optics.pixel_scale_mas == pytest.approx(optics.mas)
    assert [row["dropped"] for row in found.rows] == [""] * natives.COUNT
    mas, angle, contrast = natives.PLANET
    guess = (mas / optics.mas + 0.5, angle - 0.5)
    fitted = exosnap.fit_companion(found.sequence, *guess, SETTINGS["whole"])
    radial, turn = fitted.separation - mas / optics.mas, fitted.pa_deg - angle
    value = fitted.contrast
    print(f"{name}: {radial:+.3f} px, {turn:+.3f} deg, flux {value / contrast:.3f}")
    assert np.hypot(radial, np.radians(turn) * mas / optics.mas) < 0.1
    assert abs(turn) < 0.2
    assert value == pytest.approx(contrast, rel=0.1)
