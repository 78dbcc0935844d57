"""The example's files are what its keys say they are."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml
from astropy.io import fits

import exosnap
from exosnap.cli import main
from exosnap.simulate import Planet
from exosnap.simulate.example import EXAMPLES
from projects import calibrated
from scenes import SETTINGS, peak_near, sky_offset


def test_import_is_light():
    code = "import sys, exosnap.simulate.example; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"hcipy", "scipy", "astropy"} & set(loaded)


def test_hr8799_is_the_size_of_the_published_sequence(tmp_path):
    example = EXAMPLES["hr8799"]
    assert len(example.keys(tmp_path)["science"]) == 90
    assert example.settings.lambda_over_d == pytest.approx(7.811, abs=1e-3)


def test_raw_files_are_sorted_and_calibrated_back_to_their_planet(tmp_path, capsys):
    full, planet = EXAMPLES["hr8799"], Planet(40, 311, 2e-3)
    changes = {"size": 136, "frame_count": 24, "overhead_s": 100, "planets": (planet,)}
    example = replace(full, settings=replace(full.settings, **changes))
    folder = tmp_path / "night"
    example.write(folder)
    assert sorted(folder.iterdir()) == sorted(example.files(folder))
    assert all(fits.getval(path, "SIMULATE") is True for path in folder.glob("*.fits"))

    assert main(["init", str(folder), "--output", str(tmp_path / "mine.yaml")]) == 0
    (keys,) = yaml.safe_load((tmp_path / "mine.yaml").read_text())["sequences"].values()
    for kind in ("science", "psf", "darks", "flats", "sky"):
        assert [str(tmp_path / name) for name in keys[kind]] == example.keys(folder)[kind]

    found = calibrated(tmp_path, keys | {"inner_radius": "20 px", "outer_radius": "50 px"})
    assert all(int(row["saturated_pixels"]) > 50 for row in found.rows)
    image = exosnap.reduce(found.sequence, SETTINGS["whole"]).image
    true = len(image) // 2 + np.array(sky_offset(40, 311))
    *place, contrast = peak_near(image, *true)
    assert place == pytest.approx(true, abs=0.3)
    assert contrast == pytest.approx(planet.contrast, rel=0.1)
