"""Time and memory to calibrate and register raw 1024 × 1024 NIRC2 frames, beside ccdproc and SciPy.

python benchmarks/calibration.py [FRAMES ...]

Both are timed from the command to its end, with their imports and masters, on all the frames, and
held to the same one or two cores. The peer is ccdproc_chain.py.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy import special

from exosnap.simulate import Simulation
from exosnap.simulate.raw_frames import Camera, night
from running import run_afresh

RAYS = 20  # in each science frame
CORES = sorted(os.sched_getaffinity(0))


def write_night(folder, count):
    settings = Simulation(size=1024, lambda_over_d=7.84, frame_count=count)
    camera, rng = Camera(settings), np.random.default_rng(0)
    folder.mkdir()
    for exposure in night(settings, "star", folder):
        y, x = np.indices(exposure.shape) - rng.normal(exposure.shape[0] / 2, 1, (2, 1, 1))
        phase = np.pi * np.hypot(x, y) / settings.lambda_over_d
        star = 9e5 * (2 * special.j1(phase) / phase) ** 2
        counts = camera.expose(exposure, star if exposure.kind in ("science", "psf") else None)
        if exposure.kind == "science":
            add_rays(counts, rng)
        fits.writeto(exposure.path, counts, fits.Header(exposure.cards))


def add_rays(counts, rng):
    """Tracks of 2 to 15 px, at 10 to 100 times the noise."""
    noise = np.median(np.abs(np.diff(counts)))
    for _ in range(RAYS):
        start = complex(*rng.uniform(20, len(counts) - 20, 2))
        track = start + np.arange(rng.integers(2, 16)) * np.exp(2j * np.pi * rng.random())
        counts[track.imag.astype(int), track.real.astype(int)] += int(
            noise * 10 ** rng.uniform(1, 2)
        )


def own(raw, cores):
    """The seconds, and the memory of the largest job in MB."""
    config = {"sequences": {"s": {"science": str(raw)}}}
    seconds, jobs = run_afresh(config, "--until", "register", "psf", cores=cores)
    return seconds, max(peak for _, peak in jobs.values())


def peer_seconds(raw, cores):
    script = Path(__file__).with_name("ccdproc_chain.py")
    began = time.perf_counter()
    subprocess.run([sys.executable, script, raw, raw.parent / "peer.fits", str(cores)], check=True)
    return time.perf_counter() - began


def measure(count, warm_up=False):
    with tempfile.TemporaryDirectory() as name:
        write_night(raw := Path(name, "raw"), count)
        if warm_up:  # the caches of bytecode and of Numba's kernels
            own(raw, 2), peer_seconds(raw, 2)
            return
        seconds = {}
        for cores in (1, 2):
            os.sched_setaffinity(0, CORES[:cores])
            (seconds[cores], memory), peer = own(raw, cores), peer_seconds(raw, cores)
            print(
                f"{count} frames on {cores} core(s): {seconds[cores]:.1f} s, and the peer "
                f"{peer:.1f} s, or {peer / seconds[cores]:.2f} times as long; largest job "
                f"{memory} MB",
                flush=True,
            )
        print(f"Two cores are {seconds[1] / seconds[2]:.2f} times as fast as one.")


if __name__ == "__main__":
    measure(3, warm_up=True)
    for frames in sys.argv[1:] or (30, 90):
        measure(int(frames))
