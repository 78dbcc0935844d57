"""Time and peak memory of `whole` as the frames and the pixels grow, beside VIP's fastest PCA."""

from timing import best_seconds  # isort: skip

import multiprocessing
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import ndimage

import exosnap
import peers
from cases import as_sequence
from exosnap.simulate import Observation

SIZES = ((61, 101), (610, 101), (61, 319), (5000, 101))  # frames, and pixels on a side


def speckles(frames: int, size: int) -> Observation:
    """Any data of the right size will do: a few patterns that come and go, and white noise."""
    rng = np.random.default_rng(0)
    patterns = ndimage.gaussian_filter(rng.standard_normal((8, size, size)), 1.5, axes=(1, 2))
    cube = rng.standard_normal((frames, size, size), dtype=np.float32)
    for frame in cube:
        frame += np.tensordot(300 + 30 * rng.standard_normal(8), patterns, 1)
    psf = 1e5 * np.exp(-np.sum(np.mgrid[-15:16, -15:16] ** 2, axis=0) / 4.5)
    return Observation(cube, np.linspace(0, 80, frames), psf, (size // 2, size // 2), 3.5)


def run(tool: str, frames: int, size: int) -> tuple[float, float, float]:
    """Seconds to tune, seconds to reduce, and the process's peak memory in GB."""
    case, tuning = speckles(frames, size), np.nan
    if tool == "whole":
        began = time.perf_counter()
        settings = exosnap.tune(as_sequence(case))
        tuning = time.perf_counter() - began
        seconds = best_seconds(lambda: exosnap.reduce(as_sequence(case), settings), 2)
    else:
        seconds = best_seconds(lambda: peers.vip_pca(case, 10, **peers.FASTEST_PCA), 2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return tuning, seconds, peak / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def alone(*arguments) -> tuple[float, float, float]:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(run, *arguments).result()


def main() -> None:
    print("frames   side  tune (s)  reduce (s)  peak (GB)  time / VIP's  memory / VIP's")
    for frames, size in SIZES:
        tuning, seconds, peak = alone("whole", frames, size)
        _, their_seconds, their_peak = alone("vip", frames, size)
        ratios = f"{seconds / their_seconds:14.2f}{peak / their_peak:16.2f}"
        print(f"{frames:6}{size:7}{tuning:10.1f}{seconds:12.2f}{peak:11.2f}{ratios}", flush=True)


if __name__ == "__main__":
    main()
