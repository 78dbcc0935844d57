"""The detection maps of VIP's PCA, ANDROMEDA and PACO."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from unittest.mock import patch

import numpy as np

import peers
from blind_field import FRAMES, OUTER, Run, offsets, on_grid, prepared, stamp
from exosnap.simulate import Observation

MODES = [5, 10, 20, 50]
STEPS = 50  # in a pixel, to which PACO's shifts of the PSF are rounded


def _snr_maps(images: dict[int, np.ndarray], case: Observation) -> dict[str, np.ndarray]:
    from vip_hci.metrics import snrmap

    snr = partial(snrmap, fwhm=peers.fwhm(case), approximated=True, **peers.QUIET)
    return {f"{k} modes": on_grid(snr(image), case) for k, image in images.items()}


def full_frame_pca(case: Observation, prefilter: str) -> dict[str, np.ndarray]:
    case = prepared(case, prefilter)
    options = {"mask_center_px": int(case.lambda_over_d), "collapse": "mean"} | peers.FAST_ROTATION
    most = len(case.frames) - 2
    return _snr_maps({k: peers.vip_pca(case, min(k, most), **options) for k in MODES}, case)


def annular_pca(case: Observation, prefilter: str) -> dict[str, np.ndarray]:
    case = prepared(case, prefilter)
    return _snr_maps(dict(zip(MODES, peers.vip_annular(case, MODES, 0.1), strict=True)), case)


def andromeda(case: Observation, filtering_fraction: float) -> dict[str, np.ndarray]:
    """Its maps have an even size, with the star between the four middle pixels."""
    from vip_hci.invprob import andromeda

    case = prepared(case, reach=FRAMES + 1)  # the whole PSF must fit in the frames
    _, raw, normalised, *_ = andromeda(
        cube=case.frames,
        angle_list=case.angles,
        psf=stamp(case),
        oversampling_fact=case.lambda_over_d / 2,
        iwa=1.0,
        owa=OUTER + 0.3 + (len(stamp(case)) - 1) / 2 / case.lambda_over_d,
        nsmooth_snr=8,
        min_sep=0.25,
        homogeneous_variance=False,
        filtering_fraction=filtering_fraction,
    )
    maps = {"raw": raw, "normalised": normalised}
    return {name: on_grid(image, case, (len(image) - 1) / 2) for name, image in maps.items()}


@contextmanager
def _quick_paco() -> Iterator[None]:
    """Get a covariance from one matrix product, and shift the PSF only once by each amount."""
    from vip_hci.invprob import paco

    shift, shifted = paco.frame_shift, {}

    def remembered(psf: np.ndarray, dy: float, dx: float, **options) -> np.ndarray:
        key = int(dy * STEPS + 0.5), int(dx * STEPS + 0.5)
        if key not in shifted:
            shifted[key] = shift(psf, key[0] / STEPS, key[1] / STEPS, **options)
        return shifted[key]

    def covariance(patches: np.ndarray, mean: np.ndarray, count: int) -> np.ndarray:
        return (patches - mean).T @ (patches - mean) / (2 * count)  # VIP's has this factor of 2

    with patch.multiple(paco, frame_shift=remembered, sample_covariance=covariance):
        yield


def paco(
    case: Observation, radius: float, reach: float = OUTER, quick: bool = True
) -> dict[str, np.ndarray]:
    """`radius` is that of a patch, in FWHM. Only an even size puts PACO's star on a pixel."""
    from vip_hci.invprob import FastPACO

    case = prepared(case)
    frames = case.frames[:, :-1, :-1]
    distance = abs(offsets(frames.shape[-1])) - reach * case.lambda_over_d
    y, x = np.nonzero(distance < 2)  # PACO learns only at the pixels that it is asked to test
    model = FastPACO(frames, case.angles, stamp(case), fwhm=round(radius * peers.fwhm(case)))
    with _quick_paco() if quick else nullcontext():
        a, b = model.PACOCalc(np.column_stack([x, y]))
    snr = np.zeros(distance.shape)
    snr[y, x] = b / np.sqrt(a)
    return {"SNR": on_grid(np.where(distance < 0.5, snr, 0), case)}


PCA: dict[str, Run] = {
    "full-frame, band-passed": partial(full_frame_pca, prefilter="band-passed"),
    "annular, plain": partial(annular_pca, prefilter="plain"),
    "annular, band-passed": partial(annular_pca, prefilter="band-passed"),
}
ANDROMEDA: dict[str, Run] = {
    f"filtering_fraction {share}": partial(andromeda, filtering_fraction=share)
    for share in (0.25, 0.5)
}
PACO: dict[str, Run] = {f"radius {r} FWHM": partial(paco, radius=r) for r in (1.0, 1.4)}
