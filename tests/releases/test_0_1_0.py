"""A configuration, a script and a folder of results of release 0.1.0 keep working.

project.tar.xz holds a small simulated sequence, and what that release made of it: the folder
results/, without its logs, and in script.json what script.py printed.
"""

import json
import runpy
import subprocess
from contextlib import chdir
from pathlib import Path

import numpy as np
import pytest
from astropy.io import fits

from exosnap import __version__
from exosnap.calibration.cutouts_file import read_calibrated
from exosnap.cli import main
from exosnap.products.findings import read_fitted
from exosnap.products.grid_file import read_grid
from exosnap.products.image import read_image
from exosnap.products.limits import read_residual
from exosnap.products.settings_file import read_settings
from exosnap.registration.cube_file import read_registered
from projects import column, run, stamps, table

RELEASE = Path(__file__).with_name("0.1.0")
HOME = "results/HD 1"


def unpacked(folder):
    subprocess.run(["tar", "xf", RELEASE / "project.tar.xz", "-C", folder], check=True)
    return folder


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    return unpacked(tmp_path_factory.mktemp("old"))


def verified(folder, capsys):
    return main(
        ["verify", str(folder), "--config", str(folder / "config.yaml")]
    ), capsys.readouterr().out


def test_the_folder_verifies_as_its_release_and_is_named_outdated(old, capsys, tmp_path):
    status, text = verified(old, capsys)
    assert status == 0
    assert "Made by exosnap 0.1.0 (44 products)." in text
    assert "44 product(s) of exosnap 0.1.0 are outdated" in text
    assert main(["archive", str(old), "-o", str(tmp_path / "a.tar.gz")]) == 0
    subprocess.run(["tar", "xf", "a.tar.gz"], cwd=tmp_path, check=True)
    assert "with exosnap 0.1.0," in (tmp_path / "a/methods.tex").read_text()


def test_its_products_open_whole(old):
    home, frames = old / HOME, fits.getdata(old / "data/n9.fits")
    stored = read_calibrated(next(home.glob("calibrated/n9-*")))
    middle = stored.frames.shape[-1] // 2
    assert stored.frames[0, 2][middle, middle] == frames[2, 20, 20]
    assert read_registered(home / "registered.fits").angles[[0, -1]] == pytest.approx([-28, 42])
    assert read_grid(home / "grid.npz")[0].lambda_over_d == pytest.approx(3.6, rel=1e-4)
    source = read_fitted(home / "fitted.npz")[0].candidate
    assert source.contrast == pytest.approx(2e-4, rel=0.01)
    assert source.contrast_error_noise == source.contrast_error
    assert np.isnan(source.contrast_error_psf)
    assert source.sigma_classical == source.sigma
    residual, noise = read_residual(home / "whole/residual.fits")
    assert np.nanstd(residual / noise.level) == pytest.approx(1, abs=0.2)
    assert read_settings(home / "loci/settings.yaml")[0].n_refs == 8
    image = read_image(home / "whole/image.fits").result.image
    np.testing.assert_array_equal(image, fits.getdata(home / "whole/image.fits"))


def test_the_script_gives_its_numbers(old, capsys):
    with chdir(old):
        runpy.run_path(str(RELEASE / "script.py"))
    now, then = json.loads(capsys.readouterr().out), json.loads((old / "script.json").read_text())
    assert now.pop("flags") == then.pop("flags")
    for name in ("snr", "limit"):  # a release may see deeper
        assert now.pop(name) == pytest.approx(then.pop(name), rel=0.3), name
    for name, value in then.items():
        assert now[name] == pytest.approx(value, rel=0.01), name


def test_upgrading_says_what_it_recomputes_and_never_hides_a_mixture(old, tmp_path, capsys):
    """The folder has no .snakemake/, as when it was copied, so only its records can tell."""
    config, home = unpacked(tmp_path) / "config.yaml", tmp_path / HOME
    (home / "report.html").unlink()
    run(config, tmp_path, "--rerun-triggers", "mtime")
    assert f"exosnap 0.1.0 and {__version__}, record" in (home / "report.html").read_text()
    status, text = verified(tmp_path, capsys)
    assert status == 1
    assert f"Made by exosnap 0.1.0 (39 products) and {__version__} (5 products)." in text
    assert "are mixed with" in text

    before, said = (
        stamps(tmp_path),
        run(config, tmp_path, "--verbose", "--keep-intermediates").stderr,
    )
    assert said.index("44 existing product(s) of 'HD 1' will be recomputed") < said.index(
        "localrule"
    )
    assert all(stamp != before[name] for name, stamp in stamps(tmp_path).items() if name in before)
    status, text = verified(tmp_path, capsys)
    assert (status, "exosnap 0.1.0" in text) == (0, False)

    assert set(stamps(old)) <= set(stamps(tmp_path))
    for path in old.glob("results/**/*.csv"):
        assert set(table(path)[0]) <= set(table(tmp_path / path.relative_to(old))[0]), path
    for name in ("separation_mas", "pa_deg", "contrast"):
        now, then = (column(each / HOME / "candidates.csv", name)[0] for each in (tmp_path, old))
        assert now == pytest.approx(then, rel=0.005)
