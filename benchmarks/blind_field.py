"""The field that the blind test searches, and the one grid on which all maps are kept."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

import peers
from exosnap.simulate import Observation
from yardstick import PREFILTERS

INNER, OUTER = 1.2, 8.8  # lambda/D
FRAMES = 11.0  # lambda/D, out to which the peers are given the frames

#: One run of a program: from a sequence to named North-up maps, on the grid of `on_grid`.
Run = Callable[[Observation], dict[str, np.ndarray]]


def cached(run: Run, case: Observation, path: Path, redo: bool = False) -> dict[str, np.ndarray]:
    """The arrays of a run, from a file that is written whole or not at all."""
    if redo or not path.exists():
        began = time.process_time()
        maps = run(case)
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path.with_suffix(".part.npz"), **maps)
        path.with_suffix(".part.npz").replace(path)
        print(f"{path} took {time.process_time() - began:.0f} s", file=sys.stderr, flush=True)
    with np.load(path) as stored:
        return dict(stored)


def offsets(size: int) -> np.ndarray:
    """Each pixel's x + iy from the middle of a square."""
    y, x = np.indices((size, size)) - size // 2
    return x + 1j * y


def rings(case: Observation) -> range:
    """The whole radii, in pixels, of the rings 1 px wide that cover the field."""
    return range(int(INNER * case.lambda_over_d), int(OUTER * case.lambda_over_d) + 1)


def prepared(case: Observation, prefilter: str = "plain", reach: float = FRAMES) -> Observation:
    """The case for a peer: cropped round the star, with angles that do not jump."""
    frames, psf = (PREFILTERS[prefilter](x, case.lambda_over_d) for x in (case.frames, case.psf))
    return peers.centred(replace(case, frames=frames, psf=psf), reach)


def stamp(case: Observation) -> np.ndarray:
    """The PSF out to its first bright ring, with a peak of 1."""
    middle, half = len(case.psf) // 2, round(1.75 * peers.fwhm(case))
    near = slice(middle - half, middle + half + 1)
    return case.psf[near, near] / case.psf.max()


def on_grid(image: np.ndarray, case: Observation, star: float | None = None) -> np.ndarray:
    """An odd square round the star, which by default is on the image's middle pixel."""
    place = offsets(2 * rings(case).stop + 1) + (1 + 1j) * (star or len(image) // 2)
    order = 3 if star else 0
    return ndimage.map_coordinates(np.nan_to_num(image), [place.imag, place.real], order=order)
