"""A user's folder of files, and the commands that they run on it."""

import csv
import warnings
from contextlib import chdir
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import yaml
from astropy.io import fits

from commands import exosnap
from exosnap import ReductionWarning
from exosnap.config.load import load_config
from exosnap.pipeline import steps
from exosnap.pipeline.job import Job
from exosnap.pipeline.observation import load_sequence
from exosnap.pipeline.plan import Plan
from exosnap.pipeline.preflight import preflight
from exosnap.registration.cube_file import read_registered
from exosnap.registration.star_psf import read_psf
from scenes import SCALE, make_scene

PIXEL_MAS = 20.0
PLANET = (15.0, 125.0, 2e-4)  # px, degrees, contrast
QUICK = {"single": {"n_refs": 8, "alpha": 0.03, "high_pass": 1.0, "low_pass": 0.3}}
#: Keys for tests of the workflow itself: a narrow field round the planet, and nothing to tune.
SMALL = {"inner_radius": "12 px", "outer_radius": "18 px", "limits": {"reductions": 1}}
SMALL |= {"settings": {"whole": {"alpha": 0.03, "high_pass": 1.0, "low_pass": 0.3}}}
FINISHED = "50% & co_1"  # the sequence of the fixture `finished`


def write_sequence(folder, seed=0, cubes=1):
    """Write the files, and return the scene and its keys."""
    scene = make_scene(seed, count=12).with_planet(*PLANET)
    folder.mkdir(parents=True, exist_ok=True)
    for number, part in enumerate(np.array_split(scene.frames, cubes), 9):
        fits.writeto(folder / f"n{number}.fits", part.astype(np.float32))
    fits.writeto(folder / "psf.fits", scene.psf)
    np.savetxt(folder / "angles.txt", scene.angles - 30)
    keys = {
        "science": f"{folder.name}/n*.fits",
        "angles": f"{folder.name}/angles.txt",
        "angle_offset": 30,
        "psf": f"{folder.name}/psf.fits",
        "center": [32, 32],
        "pixel_scale": f"{PIXEL_MAS} mas",
        "wavelength": f"{float(np.radians(SCALE * PIXEL_MAS / 3.6e6) * 8e6)!r} um",
        "diameter": "8 m",
        "outer_radius": "24 px",
    }
    return scene, keys


def write_small(folder, seed=0, cubes=1):
    """Write the files, and return the keys of a quick run."""
    return write_sequence(folder, seed, cubes)[1] | SMALL


def write_config(path, sequences, **top):
    document = {**top, "sequences": sequences}
    path.write_text(yaml.safe_dump(document, allow_unicode=True), encoding="utf-8")
    return path


def run(config, directory, *more, cores=2):
    done = exosnap("run", config, "--directory", directory, "--cores", cores, *more)
    assert done.returncode == 0, done.stderr
    return done


def stamps(directory):
    """When each result was written, by its path under results/."""
    results = directory / "results"
    files = [path.relative_to(results) for path in results.rglob("*") if path.is_file()]
    own = [path for path in files if not {"logs", "provenance", ".survey"} & set(path.parts)]
    return {str(path): (results / path).stat().st_mtime_ns for path in own}


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def column(path, name):
    return np.array([float(row[name]) for row in table(path)])


def assert_same_results(first, second):
    """Every pixel and every number of two sequences' folders, whatever their records say."""
    names = [str(path.relative_to(first)) for path in first.rglob("*.*")]
    names = [name for name in names if not name.startswith(("calibrated", "simulated", "masters"))]
    assert "whole/image.fits" in names
    for name in names:
        if name.endswith(".fits") and (first / name).is_file():
            np.testing.assert_array_equal(fits.getdata(first / name), fits.getdata(second / name))
        elif name.endswith(".csv"):
            old, new = (
                [row | {"provenance": "", "file": ""} for row in table(home / name)]
                for home in (first, second)
            )
            assert old == new, name


def calibrated(folder, keys, until="sequence"):
    """Do the jobs that come before the reduction in this process, which is quicker."""

    def do(step, inputs, outputs, params):
        reporter = SimpleNamespace(log=lambda _: None)
        steps.find(step)(Job([*map(Path, inputs)], outputs, params, 1, reporter))

    with chdir(folder), warnings.catch_warnings():
        warnings.simplefilter("ignore", ReductionWarning)
        plan = Plan(load_config(write_config(folder / "c.yaml", {"s": keys})))
        inputs, names = plan.inputs["s"], SimpleNamespace(sequence="s")
        home, found = inputs.folder, SimpleNamespace(inputs=inputs, psf=None)
        if until == "sequence":
            found.facts = preflight(inputs)
        for path in [*inputs.tasks.masters, *inputs.tasks.files]:
            names.file, master = path.stem, path in inputs.tasks.masters
            params = plan.master(names) if master else plan.calibration(names)
            do("master" if master else "calibrate", [], [path], params)
        found.files = [folder / path for path in plan.calibrated(names)]
        if until == "files":
            return found
        outputs = [home / "registered.fits", home / "frames.csv"]
        do("register", plan.calibrated(names), outputs, plan.registration(names))
        found.data, found.rows = read_registered(folder / outputs[0]), table(outputs[1])
        if inputs.psf_files:
            do("psf", inputs.psf_files, [home / "psf.fits"], plan.psf(names))
            found.psf = read_psf(home / "psf.fits")
        if until == "sequence":
            found.sequence = load_sequence(found.data, found.psf, inputs.observation)
    return found
