"""Records, `exosnap verify`, and an archive that repeats the run."""

import hashlib
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from astropy.io import fits

from exosnap.cli import main
from projects import assert_same_results, run, table, write_config, write_sequence


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    folder = tmp_path_factory.mktemp("provenance")
    keys = write_sequence(folder / "d", cubes=2)[1]
    run(write_config(folder / "c.yaml", {"50% & co_1": keys}), folder)
    return folder


@pytest.fixture
def copy(original, tmp_path):
    return shutil.copytree(original, tmp_path / "moved")


def test_products_hold_their_records(original):
    home = original / "results/50% & co_1"
    record = json.loads(fits.getdata(home / "whole/image.fits", "PROVENANCE").tobytes())
    for name in ("d/n9.fits", "d/n10.fits", "d/psf.fits", "d/angles.txt"):
        assert record["sources"][name] == hashlib.sha256((original / name).read_bytes()).hexdigest()
    assert record["settings"]["register"]["schedule"]["angle_offset_deg"] == 30
    assert record["settings"]["whole/tuned"]["alpha"]
    assert re.match(r"[0-9a-f]{40}|unknown", record["software"]["commit"])
    beside = json.loads((home / "provenance/candidates.csv.json").read_text())
    assert table(home / "candidates.csv")[0]["provenance"] == beside["id"]
    assert beside["sources"] == record["sources"]


def test_a_moved_folder_still_matches(copy, capsys):
    assert main(["verify", str(copy), "--config", str(copy / "c.yaml")]) == 0
    assert "as do their 4 inputs" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("d/n9.fits", lambda path: fits.setval(path, "A", value=1), "has changed"),
        ("d/angles.txt", os.remove, "is missing"),
        ("results/survey.csv", lambda path: path.write_text("x"), "has changed"),
        ("results/50% & co_1/whole/image.fits", os.remove, "is missing"),
        ("results/50% & co_1/mine.fits", lambda path: path.touch(), "has no record"),
    ],
)
def test_verify_names_what_differs_and_archive_refuses(copy, capsys, name, change, words):
    change(copy / name)
    assert main(["verify", str(copy)]) == 1
    assert f"{name} {words}" in capsys.readouterr().out
    assert main(["archive", str(copy), "-o", str(copy / "a.tar.gz")]) == 1
    assert not (copy / "a.tar.gz").exists()


def test_verify_sees_a_changed_key(copy, capsys):
    (copy / "c.yaml").write_text((copy / "c.yaml").read_text().replace("24 px", "23 px"))
    assert main(["verify", str(copy), "--config", str(copy / "c.yaml")]) == 1
    assert "other keys" in capsys.readouterr().out


def test_archive_repeats_the_run_elsewhere(original, copy, tmp_path):
    assert main(["archive", str(copy), "--output", str(tmp_path / "paper.tar.gz")]) == 0
    shutil.rmtree(copy)
    subprocess.run(["tar", "xf", "paper.tar.gz"], cwd=tmp_path, check=True)
    home, environment = tmp_path / "paper", os.environ | {"PYTHON": sys.executable}
    done = subprocess.run([home / "repeat.sh"], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert list((home / "software").rglob("*.nbi")), "the archive's own code should have run"
    assert_same_results(original / "results/50% & co_1", home / "results/50% & co_1")
    text, entries = (home / "methods.tex").read_text(), (home / "references.bib").read_text()
    assert r"50\% \& co\_1" in text
    cited = {key for keys in re.findall(r"citep{(.*?)}", text) for key in keys.split(",")}
    assert cited == set(re.findall(r"@\w+{(\w+),", entries))
    assert {"thompson2021", "marois2006"} <= cited
    assert not {"lafreniere2007", "sparks2002"} & cited
    assert "numpy==" in (home / "requirements.txt").read_text()
