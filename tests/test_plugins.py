"""Users' own methods and instruments, in the Python calls and in the workflow."""

import os
import tarfile

import numpy as np
import pytest
import yaml
from astropy.io import fits

import exosnap
from commands import exosnap as command
from exosnap.config.load import load_config
from exosnap.instruments.header import Header
from exosnap.instruments.reading import READERS, ReadSpec, describe
from exosnap.subtraction.methods import METHODS
from projects import PIXEL_MAS, PLANET, SMALL, run, stamps, table, write_config
from scenes import FILTER, SCALE, make_scene, read

METHOD = """
import exosnap

exosnap.register_method("my_mean", lambda frames, angles: frames - frames.mean(axis=0))
"""
INSTRUMENT = f"""
from astropy import units as u
import exosnap

def describe(header):
    if header.get("INSTRUME") != "MYCAM":
        return None
    return dict(
        role="psf" if header.get("ND") else "science",
        angle=(header.get("ROT", 0) + 0.5) * u.rad,
        pixel_scale={PIXEL_MAS / 1000} * u.arcsec,
        wavelength={float(np.radians(SCALE * PIXEL_MAS / 3.6e6) * 8e6)},
        diameter=800 * u.cm,
    )

exosnap.register_instrument("mycam", describe)
"""


@pytest.fixture(autouse=True)
def forget():
    before = dict(METHODS), dict(READERS)
    yield
    for registry, kept in zip((METHODS, READERS), before, strict=True):
        registry.clear()
        registry.update(kept)


@pytest.fixture(scope="module")
def scene():
    return make_scene(count=8).given(inner_radius=10, outer_radius=20)


def reduce_with(subtract, scene):
    exosnap.register_method("mine", subtract)
    return exosnap.reduce(scene.sequence(), exosnap.Settings(method="mine", stack="mean", **FILTER))


def test_the_light_that_a_method_loses_is_restored(scene):
    """It also gets the true angles, and frames that it may write to."""
    seen = []

    def lossy(frames, angles):
        seen.append(angles)
        frames -= frames.mean(axis=0)
        return 0.3 * frames

    before, after = (reduce_with(lossy, each) for each in (scene, scene.with_planet(15, 40, 1e-3)))
    assert read(after.image - before.image, 15, 40) == pytest.approx(1e-3, rel=0.05)
    assert seen[0] == pytest.approx(scene.angles)
    assert not after.notes


def test_a_method_that_leaves_no_planet_gives_no_number(scene):
    with pytest.warns(exosnap.ReductionWarning, match="no planet light survives"):
        assert np.isnan(reduce_with(lambda frames, angles: 0 * frames, scene).image).all()


@pytest.mark.parametrize(
    ("subtract", "words"),
    [
        (lambda frames, angles: frames[0], "shape"),
        (lambda frames, angles: np.nan * frames, "not finite"),
        (lambda frames, angles: None, "shape"),
        (
            lambda frames, angles: {}["key"],
            r"mine failed at line \d+ of .*test_plugins.py \(KeyErr",
        ),
        ("median", "expected a function"),
    ],
)
def test_a_faulty_method_is_named(scene, subtract, words):
    with pytest.raises(exosnap.InputError, match=words):
        reduce_with(subtract, scene)


@pytest.mark.parametrize("name", ["whole", "logs", "My Method", "../x", "", 3])
def test_names_that_cannot_be_had(name):
    with pytest.raises(exosnap.InputError, match=r"^name: "):
        exosnap.register_method(name, lambda frames, angles: frames)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"pixelscale": 10}, "nearest is pixel_scale"),
        ({"diameter": -8}, "diameter"),
        ({"angle": np.nan}, "angle"),
        ([1], "dictionary"),
    ],
)
def test_a_faulty_instrument_is_named(tmp_path, values, words):
    exosnap.register_instrument("cam", lambda header: values)
    with pytest.raises(exosnap.InputError, match=f"instrument cam: .*{words}"):
        describe(Header(tmp_path / "a.fits", (9, 9), ({},)), ReadSpec())


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("p.py", "x = 1\nimport no_such_package", "p.py failed at line 2 .*no_such_package"),
        ("p.py", "def f(:", "SyntaxError.*line 1"),
        ("p.txt", "", "not a Python file"),
        ("p.py", None, "p.py"),
    ],
)
def test_a_faulty_file_is_named(tmp_path, name, text, words):
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(exosnap.InputError, match=f"plugins: .*{words}"):
        load_config(write_config(tmp_path / "c.yaml", {"s": {"science": "a.fits"}}, plugins=name))


def test_the_workflow_runs_tracks_and_archives_them(tmp_path):
    scene = make_scene(count=8).with_planet(*PLANET)
    (tmp_path / "d").mkdir()
    for k, (frame, angle) in enumerate(zip(scene.frames, np.radians(scene.angles), strict=True)):
        cards = fits.Header({"INSTRUME": "MYCAM", "ROT": angle - 0.5})
        fits.writeto(tmp_path / f"d/{k}.fits", frame, cards)
    fits.writeto(tmp_path / "d/star.fits", scene.psf, fits.Header({"INSTRUME": "MYCAM", "ND": 1}))
    (tmp_path / "method.py").write_text(METHOD)
    (tmp_path / "camera.py").write_text(INSTRUMENT)
    keys = {**SMALL, "science": "d", "center": [32, 32], "settings": {}}
    top = {"methods": ["median", "my_mean"], "plugins": ["method.py", "camera.py"]}
    config = write_config(tmp_path / "c.yaml", {"s": keys}, **top)
    run(config, tmp_path)
    results = tmp_path / "results/s"
    found = table(results / "candidates.csv")[0]
    assert float(found["pa_deg"]) == pytest.approx(PLANET[1], abs=0.5)
    assert float(found["separation_mas"]) == pytest.approx(PLANET[0] * PIXEL_MAS, rel=0.01)
    for method in top["methods"]:
        image = fits.getdata(results / method / "image.fits")
        assert read(image, *PLANET[:2]) == pytest.approx(PLANET[2], rel=0.25)
        assert method in (results / "report.html").read_text(encoding="utf-8")
    assert not list(tmp_path.glob("__pycache__"))

    done = command("archive", "-o", "all.tar.gz", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    with tarfile.open(next(tmp_path.rglob("all.tar.gz"))) as tar:
        for name in yaml.safe_load(tar.extractfile("all/config.yaml"))["plugins"]:
            assert b"exosnap.register_" in tar.extractfile(f"all/{name}").read()
        assert b"the median of the frames" in tar.extractfile("all/methods.tex").read()

    before = stamps(tmp_path)
    (tmp_path / "method.py").write_text(METHOD.replace("frames.mean", "0.9 * frames.mean"))
    os.utime(tmp_path / "method.py", (0, 0))
    assert (
        "my_mean/settings.yaml" in (done := run(config, tmp_path, "--dry-run")).stdout + done.stderr
    )
    assert stamps(tmp_path) == before
