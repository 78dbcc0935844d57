"""A sequence of one-frame files beside the same frames in one cube, on two cores.

python benchmarks/many_files.py [FILES TO PLAN] [FILES TO REDUCE ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy import special

from running import run_workflow

SIZE, SCALE = 61, 3.5  # px, and lambda/D in px
PLANET = (18, 2e-4)  # px to the North, and contrast


def airy(x, y):
    phase = np.maximum(np.pi * np.hypot(x, y) / SCALE, 1e-9)
    return (1e6 * (2 * special.j1(phase) / phase) ** 2).astype(np.float32)


def write(folder, count):
    y, x = np.indices((SIZE, SIZE)) - SIZE // 2
    angles, rng = np.radians(np.linspace(0, 60, count)), np.random.default_rng(0)
    cube = rng.standard_normal((count, SIZE, SIZE), np.float32) * 100 + airy(x, y)
    for number, (frame, angle) in enumerate(zip(cube, angles, strict=True)):
        frame += PLANET[1] * airy(x - PLANET[0] * np.sin(angle), y - PLANET[0] * np.cos(angle))
        fits.writeto(folder / f"frame{number}.fits", frame)
    fits.writeto(folder / "cube.fits", cube)
    fits.writeto(folder / "psf.fits", airy(x, y))
    np.savetxt(folder / "angles.txt", np.degrees(angles))


def run(folder, science, *more):
    keys = {"science": f"../{science}", "angles": "../angles.txt", "psf": "../psf.fits"}
    keys |= {"center": [SIZE // 2] * 2, "pixel_scale": "27.3 mas", "wavelength": "3.8 um"}
    home = Path(tempfile.mkdtemp(dir=folder))
    return home, *run_workflow(home, {"sequences": {"s": keys | {"diameter": "8.2 m"}}}, *more)


def plan(count):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), count)
        began = time.perf_counter()
        for path in Path(folder).glob("frame*"):
            fits.getheader(path)
        headers, seconds = time.perf_counter() - began, run(folder, "frame*.fits", "--dry-run")[1]
    print(f"A dry run of {count}: {seconds:.0f} s, {seconds / headers:.1f} times Astropy's headers")


def reduce(count):
    with tempfile.TemporaryDirectory() as folder:
        write(Path(folder), count)
        for science in ("cube.fits", "frame*.fits"):
            home, seconds, jobs = run(folder, science)
            calibration = sum(own for job, (own, _) in jobs.items() if "calibrate" in job)
            peaks = {
                step: max(peak for job, (_, peak) in jobs.items() if step in job)
                for step in ("calibrate", "register", "page", "")
            }
            best = (home / "results/s/candidates.csv").read_text().splitlines()[1].split(",")[1:4]
            print(
                f"{count} frames in {science}: {seconds:.0f} s, {1e3 * calibration / count:.1f} ms "
                f"a frame to calibrate; MB {peaks}; mas, PA and contrast {best}",
                flush=True,
            )


if __name__ == "__main__":
    counts = [int(word) for word in sys.argv[1:]] or [10_000, 500, 2000]
    plan(counts[0])
    for count in counts[1:]:
        reduce(count)
