"""The example's files are what its keys say they are."""

import csv
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from astropy.io import fits

from exosnap.simulate.example import EXAMPLES


def test_import_is_light():
    code = "import sys, exosnap.simulate.example; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"hcipy", "scipy", "astropy"} & set(loaded)


def test_hr8799_is_the_size_of_the_published_sequence(tmp_path):
    example = EXAMPLES["hr8799"]
    keys = example.keys(tmp_path)
    assert (example.settings.frame_count, example.settings.size) == (90, 401)
    assert (keys["pixel_scale"], keys["wavelength"]) == ("9.971 mas", "3.776 um")
    assert example.settings.lambda_over_d == pytest.approx(7.811, abs=1e-3)


def test_written_files_match_the_keys(tmp_path):
    full = EXAMPLES["hr8799"]
    example = replace(full, settings=replace(full.settings, size=61, frame_count=20))
    folder, calls = tmp_path / "new", []
    example.write(folder, lambda *call: calls.append(call))
    keys = example.keys(folder)

    assert sorted(folder.iterdir()) == sorted(example.files(folder))
    assert calls[-1][1:] == (20, 20)
    assert all(fits.getval(path, "SIMULATE") is True for path in folder.glob("*.fits"))
    frames = np.concatenate([fits.getdata(path) for path in keys["science"]])
    assert len(frames) == len(np.loadtxt(keys["angles"])) == len(np.loadtxt(keys["times"])) == 20

    _, y, x = np.nonzero(frames >= keys["saturation"])
    assert 0.7 < np.hypot(x - keys["center"][0], y - keys["center"][1]).max() / 7.811 < 1.2
    assert fits.getdata(keys["psf"]).max() > 10 * keys["saturation"]

    planets = list(csv.DictReader((folder / "planets.csv").read_text().splitlines()))
    assert [float(planet["separation_mas"]) for planet in planets] == [1720, 955, 690, 400]
