"""VIP and pyKLIP, called as their manuals advise. Install them from envs/benchmarks.txt."""

import contextlib
import io
from dataclasses import replace

import numpy as np

from exosnap.simulate import Observation

QUIET = {"verbose": False, "nproc": 1}
FAST_ROTATION = {"imlib": "opencv", "interpolation": "lanczos4"}
FASTEST_PCA = {
    "svd_mode": "eigen",
    "collapse": "mean",
    "imlib": "opencv",
    "interpolation": "bilinear",
}


def centred(case: Observation, reach: float = np.inf) -> Observation:
    """The largest odd square round the star, out to at most `reach` lambda/D."""
    x, y = map(int, case.center)
    _, height, width = case.frames.shape
    half = int(min(x, y, width - 1 - x, height - 1 - y, reach * case.lambda_over_d))
    frames = case.frames[:, y - half : y + half + 1, x - half : x + half + 1]
    angles = np.unwrap(case.angles, period=360)
    return replace(case, frames=frames.copy(), angles=angles, center=(half, half))


def fwhm(case: Observation) -> float:
    return 2 * float(np.sqrt(np.count_nonzero(case.psf > case.psf.max() / 2) / np.pi))


def vip_pca(case: Observation, modes: int, **options) -> np.ndarray:
    from vip_hci.psfsub import pca

    return pca(case.frames, case.angles, ncomp=modes, check_memory=False, **QUIET, **options)


def vip_annular(case: Observation, modes: list[int], delta_rot: float) -> list[np.ndarray]:
    from vip_hci.psfsub import pca_annular

    sizes = {"fwhm": fwhm(case), "asize": 5, "radius_int": 3, "delta_rot": delta_rot}
    return pca_annular(case.frames, case.angles, ncomp=modes, **sizes, **QUIET, **FAST_ROTATION)


def vip_loci(case: Observation, **options) -> np.ndarray:
    from vip_hci.psfsub import xloci

    sizes = {"fwhm": fwhm(case), "asize": 5, "delta_rot": 0.5, "n_segments": "auto"}
    return xloci(case.frames, case.angles, **sizes | QUIET | options)


def pyklip(case: Observation, modes: list[int], **options) -> np.ndarray:
    """The mean North-up image for each number of modes."""
    from pyklip.klip import rotate
    from pyklip.parallelized import klip_parallelized

    count = len(case.frames)
    layout = {"annuli": 9, "subsections": 4, "movement": 1, "numthreads": 1, "verbose": False}
    with contextlib.redirect_stderr(io.StringIO()):
        residuals = klip_parallelized(
            case.frames,
            np.tile(np.array(case.center, dtype=float), (count, 1)),
            case.angles,
            np.ones(count),
            np.arange(count),
            IWA=3,
            mode="ADI",
            numbasis=np.array(modes),
            aligned_center=list(case.center),
            **layout | options,
        )[0]
    turned = [
        [rotate(*pair, case.center) for pair in zip(cube, case.angles, strict=True)]
        for cube in residuals
    ]
    return np.nanmean(turned, axis=1)


def _vip_pca_images(case: Observation) -> dict[str, np.ndarray]:
    return {f"{k} modes": vip_pca(case, k, **FAST_ROTATION) for k in (5, 10, 15, 20, 30)}


def _vip_annular_images(case: Observation) -> dict[str, np.ndarray]:
    modes = [3, 6, 10, 20]
    return {
        f"{k} modes, delta_rot {turn}": image
        for turn in (0.1, 0.5)
        for k, image in zip(modes, vip_annular(case, modes, turn), strict=True)
    }


def _pyklip_images(case: Observation) -> dict[str, np.ndarray]:
    modes = [3, 6, 10, 20, 35]
    return {
        f"{k} modes, movement {step}": image
        for step in (0.5, 1.5)
        for k, image in zip(
            modes, pyklip(case, modes, annuli=6, subsections=1, movement=step), strict=True
        )
    }


#: Each gives images for a few settings, in counts, of which scoring keeps the best.
REDUCERS = {
    "vip-pca": _vip_pca_images,
    "vip-annular": _vip_annular_images,
    "pyklip": _pyklip_images,
}
