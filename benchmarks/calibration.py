"""Time and memory to calibrate and register raw 1024 × 1024 NIRC2 frames, on two cores.

python benchmarks/calibration.py [FRAMES ...]
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from astropy.io import fits
from scipy import special

from exosnap.simulate import Simulation
from exosnap.simulate.raw_frames import Camera, night
from running import run_workflow


def write_night(folder, count):
    settings = Simulation(size=1024, lambda_over_d=7.84, frame_count=count)
    camera, rng = Camera(settings), np.random.default_rng(0)
    folder.mkdir()
    for exposure in night(settings, "star", folder):
        y, x = np.indices(exposure.shape) - rng.normal(exposure.shape[0] / 2, 1, (2, 1, 1))
        phase = np.pi * np.hypot(x, y) / settings.lambda_over_d
        star = 9e5 * (2 * special.j1(phase) / phase) ** 2
        counts = camera.expose(exposure, star if exposure.kind in ("science", "psf") else None)
        fits.writeto(exposure.path, counts, fits.Header(exposure.cards))


def peer_seconds(folder, count):
    """ccdproc's dark, flat and cosmic rays, and SciPy's shift, on one core, from three frames."""
    import ccdproc
    from scipy import ndimage

    files = sorted(folder.glob("*.fits"))
    dark, flat = (ccdproc.CCDData.read(files[k], unit="adu") for k in (-4, -7))
    began = time.perf_counter()
    for path in files[:3]:
        frame = ccdproc.subtract_bias(ccdproc.CCDData.read(path, unit="adu"), dark)
        frame = ccdproc.cosmicray_lacosmic(ccdproc.flat_correct(frame, flat).data)[0]
        fits.writeto(folder.parent / "peer.fits", ndimage.shift(frame, 0.3), overwrite=True)
    return (time.perf_counter() - began) * count / 3


def measure(count):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_night(folder / "raw", count)
        config = {"sequences": {"s": {"science": "raw"}}}
        seconds, jobs = run_workflow(folder, config, "--until", "frames_figure", "psf")
        memory = max(peak for _, peak in jobs.values())
        ratio = seconds / peer_seconds(folder / "raw", count)
        print(
            f"{count} frames: {seconds:.0f} s, {ratio:.2f} of the peer's; largest job {memory} MB"
        )


if __name__ == "__main__":
    for frames in sys.argv[1:] or (30, 90):
        measure(int(frames))
