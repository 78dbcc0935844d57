"""A user's folder of files, and the commands that they run on it."""

import subprocess
import sys

import numpy as np
import yaml
from astropy.io import fits

from scenes import SCALE, make_scene

PIXEL_MAS = 20.0
PLANET = (15.0, 125.0, 2e-4)  # px, degrees, contrast
QUICK = {"single": {"n_refs": 8, "alpha": 0.03, "high_pass": 1.0, "low_pass": 0.3}}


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


def write_config(path, sequences, **top):
    document = {**top, "sequences": sequences}
    path.write_text(yaml.safe_dump(document, allow_unicode=True), encoding="utf-8")
    return path


def exosnap(*arguments, cwd=None):
    command = [sys.executable, "-m", "exosnap", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, cwd=cwd, check=False)


def run(config, directory, *more, cores=2):
    done = exosnap("run", config, "--directory", directory, "--cores", cores, *more)
    assert done.returncode == 0, done.stderr
    return done


def stamps(directory):
    """When each result was written, by its path under results/."""
    results = directory / "results"
    files = [path for path in results.rglob("*") if path.is_file() and path.suffix != ".log"]
    return {str(path.relative_to(results)): path.stat().st_mtime_ns for path in files}
