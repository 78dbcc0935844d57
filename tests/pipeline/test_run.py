"""The workflow, run as a user would run it."""

import csv
import os
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import yaml
from astropy.io import fits
from astropy.wcs import WCS

import exosnap
from exosnap.products.grid_file import read_grid
from exosnap.products.settings_file import read_settings
from projects import (
    PIXEL_MAS,
    PLANET,
    QUICK,
    SMALL,
    assert_same_results,
    run,
    stamps,
    write_config,
    write_sequence,
    write_small,
)
from scenes import peak_near, sky_offset

ROOT = Path(__file__).parents[2]
METHODS = ["single", "whole"]


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run") / "a folder with spaces"
    scene, keys = write_sequence(folder / "night 1", cubes=2)
    keys |= {"inner_radius": "11 px", "outer_radius": "19 px", "limits": {"reductions": 1}}
    config = write_config(
        folder / "my.yaml", {"β Pic": keys}, methods=METHODS, settings=QUICK, batch_jobs=2
    )
    run(config, folder, "--keep-intermediates")
    return folder, scene.near(15, 4), folder / "results" / "β Pic"


@pytest.mark.parametrize("method", METHODS)
def test_planet_is_where_the_wcs_says(project, method):
    image, header = fits.getdata(project[2] / method / "image.fits", header=True)
    wcs, star = WCS(header), np.array([header["CRPIX1"], header["CRPIX2"]]) - 1
    x, y, value = peak_near(image, *(star + sky_offset(*PLANET[:2])))
    origin, planet = wcs.pixel_to_world(*star), wcs.pixel_to_world(x, y)
    assert origin.separation(planet).to_value("mas") == pytest.approx(PLANET[0] * PIXEL_MAS, abs=6)
    assert origin.position_angle(planet).deg == pytest.approx(PLANET[1], abs=1)
    assert value == pytest.approx(PLANET[2], rel=0.15)
    assert (header["FORMAT"], header["ANGLEOFF"], header["SIMULATE"]) == (1, 30, False)


@pytest.mark.parametrize("method", METHODS)
def test_library_gives_the_same_settings_and_image(project, method):
    """This holds only if n9 comes before n10."""
    _, scene, results = project
    scale = read_grid(results / "grid.npz")[0].lambda_over_d  # which the units have rounded
    assert scale == pytest.approx(scene.scale, rel=1e-12)
    angles = scene.angles - 30 + 30  # as the offset rounds them: the last bit can reach a fit
    scene = replace(scene, angles=angles).given(lambda_over_d=scale)
    tuned = exosnap.tune(scene.sequence(), method, **QUICK.get(method, {}))
    assert read_settings(results / method / "settings.yaml")[0] == tuned
    image = exosnap.reduce(scene.sequence(), tuned).image
    stored = fits.getdata(results / method / "image.fits")
    np.testing.assert_allclose(stored, image, atol=1e-4 * np.nanstd(image))


def test_tables_and_logs(project):
    results = project[2]
    rows = list(csv.DictReader((results / "whole" / "contrast.csv").read_text().splitlines()))
    assert float(rows[0]["separation_mas"]) == pytest.approx(3.6 * PIXEL_MAS, rel=0.1)
    assert rows[0]["sources_subtracted"] == "1"
    assert 0 < float(rows[-1]["contrast"]) < PLANET[2] / 4
    trials = list(csv.DictReader((results / "whole" / "sweep.csv").read_text().splitlines()))
    chosen = [
        float(row["alpha"]) for row in trials if row["stage"] == "final" and row["chosen"] == "True"
    ]
    stored = yaml.safe_load((results / "whole" / "settings.yaml").read_text())
    assert chosen == [alpha for _, alpha in stored["alpha"]]
    assert stored["format_version"] == int(rows[0]["format_version"]) == 1
    assert all("done" in log.read_text() for log in (results / "logs").iterdir())
    assert not list(results.rglob("*.partial"))


def test_plain_snakemake_on_one_core_gives_the_same_pixels(project, tmp_path):
    folder, _, results = project
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--directory", tmp_path]
    command += ["--configfile", folder / "my.yaml", "--config", "batch_jobs=1"]
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    assert_same_results(tmp_path / "results/β Pic", results)


def test_reruns_rebuild_exactly_what_depends_on_a_change(project, tmp_path):
    folder = shutil.copytree(project[0], tmp_path / "copy")
    top = yaml.safe_load((folder / "my.yaml").read_bytes())
    sequences, everything = top.pop("sequences"), set(stamps(folder))

    def rebuilt():
        before = stamps(folder)
        run(write_config(folder / "my.yaml", sequences, **top), folder, "--keep-intermediates")
        return {name for name, stamp in stamps(folder).items() if before.get(name) != stamp}

    assert rebuilt() == set()

    def having(pattern):
        return {name for name in everything if re.search(pattern, name)}

    pages = "survey|report|summary|configuration"
    tables = f"{pages}|candidates|orbitize|spectra"
    top["settings"] |= SMALL["settings"]
    assert rebuilt() == having(f"/whole/|comparison|{tables}")

    sequences["β Pic"]["epoch"] = 59000
    assert rebuilt() == having(tables)

    shutil.copy2(folder / "night 1/n9.fits", tmp_path / "old.fits")
    with fits.open(tmp_path / "old.fits", "update") as hdus:
        hdus[0].data += 1
    os.utime(tmp_path / "old.fits", (1e9, 1e9))
    (tmp_path / "old.fits").replace(folder / "night 1/n9.fits")
    assert rebuilt() == everything - having("/n10-|psf|configuration")

    sequences[51] = write_small(folder / "b", seed=1)
    assert {name.split("/")[0] for name in rebuilt()} == {"51", "survey.csv", "survey.html"}


@pytest.mark.parametrize("name", ["hd1.a", "$(touch x); 'a' \"b\" $^ &", "-rf", "a+b [1]*"])
def test_names_stay_whole(tmp_path, name):
    keys = write_sequence(tmp_path / "data")[1]
    config = write_config(tmp_path / "c.yaml", {name: keys})
    run(config, tmp_path, "--until", "grid")
    assert (tmp_path / "results" / name / "grid.npz").is_file()
    assert not (tmp_path / "x").exists()


def test_wheel_runs_without_a_checkout(tmp_path):
    site = tmp_path / "site"
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), site, "zip")

    def call(*words):
        environment = os.environ | {"PYTHONPATH": str(site)}
        command = [sys.executable, "-m", "exosnap", *words]
        done = subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout + done.stderr

    call("init", "--example", "example.yaml")
    assert "simulate_1" in call("run", "example.yaml", "--dry-run")
    call("init")
    assert "pixel_scale" in (tmp_path / "config.yaml").read_text()
    write_config(tmp_path / "mine.yaml", {"star": write_small(tmp_path / "data")})
    call("run", "mine.yaml")
    assert (tmp_path / "results/star/report.html").is_file()
    record = (tmp_path / "results/star/provenance/report.html.json").read_text()
    assert (site / "exosnap/_snakemake/commit.txt").read_text() in record
    assert list(site.rglob("*.nbi")), "the wheel's own code should have been compiled"
