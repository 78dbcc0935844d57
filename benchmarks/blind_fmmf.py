"""The detection maps of VIP's forward-model matched filter (FMMF; Ruffio et al. 2017).

VIP takes minutes for one map, since it models the planet frame by frame. So here VIP subtracts the
speckles, and the same model is made for all frames at once. blind_checks.py compares the two.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage

import peers
from blind_field import Run, offsets, on_grid, prepared, rings, stamp
from exosnap.simulate import Observation

CROP = 5  # pixels on a side of the matched filter, which is VIP's default
STEPS = 32  # in a pixel, at which the PSF is tabulated

#: From a planet in an annulus's pixels, frame by frame, to what the subtraction leaves of it.
ForwardModel = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Options:
    """KLIP's number of modes, and the least motion of a planet in FWHM. The names are VIP's."""

    ncomp: int = 20
    delta_rot: float = 0.5


def _fwhm(case: Observation) -> int:
    """VIP asks for a whole number, and makes its annuli that wide."""
    return int(np.ceil(peers.fwhm(case)))


def unchanged(case: Observation, radii: range, options: Options) -> np.ndarray:
    from vip_hci.invprob import fmmf

    return fmmf(
        cube=case.frames,
        angle_list=case.angles,
        psf=stamp(case),
        fwhm=_fwhm(case),
        min_r=radii.start,
        max_r=radii.stop,
        model="KLIP",
        var="FR",
        param=vars(options) | {"tolerance": None},
        crop=CROP,
        **peers.QUIET | peers.FAST_ROTATION,
    )[1]


def quick(case: Observation, radii: range, options: Options) -> np.ndarray:
    snr, table = np.zeros(case.frames.shape[1:]), _tabulated(stamp(case))
    for radius in radii:
        snr[_annulus(case, radius, 1)] = _ring(case, radius, options, table)
    return snr


def _annulus(case: Observation, inner: int, width: int) -> np.ndarray:
    radius = abs(offsets(case.frames.shape[-1])).round(9)
    return (radius >= inner) & (radius < inner + width)


def _ring(case: Observation, radius: int, options: Options, table: np.ndarray) -> list[float]:
    from vip_hci.preproc import cube_derotate

    zone = _annulus(case, radius - _fwhm(case) // 2, _fwhm(case))
    residuals, forward = _klip(case, radius, zone, options)
    turned = cube_derotate(residuals, case.angles, **peers.FAST_ROTATION)
    variance = turned[:, _annulus(case, radius - CROP // 2, CROP)].var(axis=1, keepdims=True)
    grid, turns = offsets(len(zone)), np.exp(-1j * np.radians(case.angles))[:, None]
    models, snrs = np.zeros(turned.shape, dtype=np.float32), []
    for place in grid[_annulus(case, radius, 1)]:
        models[:, zone] = forward(_looked_up(table, grid[zone], place * turns))
        near = (place + offsets(CROP)).ravel()
        model = _sampled(models, near * turns)
        y, x = np.array([near.imag, near.real], dtype=int) + len(zone) // 2
        data = turned[:, y, x]
        snrs.append((data * model / variance).sum() / np.sqrt((model**2 / variance).sum()))
    return snrs


def _tabulated(psf: np.ndarray) -> np.ndarray:
    """The PSF on a fine grid, with zeros round it."""
    fine = np.arange((len(psf) + 1) * STEPS + 1) / STEPS
    return ndimage.map_coordinates(np.pad(psf, 1), np.meshgrid(fine, fine, indexing="ij"), order=5)


def _looked_up(table: np.ndarray, pixels: np.ndarray, track: np.ndarray) -> np.ndarray:
    def index(part: Callable) -> np.ndarray:
        at, source = (np.rint(part(each) * STEPS).astype(np.int32) for each in (pixels, track))
        return np.clip(at - (source - len(table) // 2), 0, len(table) - 1)

    return table.take(index(np.imag) * len(table) + index(np.real))


def _sampled(cube: np.ndarray, places: np.ndarray) -> np.ndarray:
    """Each frame at its own row of places, by the interpolation with which VIP derotates."""
    import cv2

    count, size, _ = cube.shape
    x, y = places.real + size // 2, places.imag + size // 2 + size * np.arange(count)[:, None]
    return cv2.remap(cube.reshape(-1, size), np.float32(x), np.float32(y), cv2.INTER_LANCZOS4)


def _least_turn(case: Observation, radius: int, options: Options) -> float:
    """The degrees by which a reference frame must differ from its target."""
    wanted = np.degrees(2 * np.arctan(options.delta_rot * _fwhm(case) / (2 * radius)))
    return min(wanted, 0.45 * np.ptp(case.angles))


def _klip(
    case: Observation, radius: int, zone: np.ndarray, options: Options
) -> tuple[np.ndarray, ForwardModel]:
    from vip_hci.invprob.fmmf import KLIP_patch
    from vip_hci.preproc.derotation import _find_indices_adi

    data, turn = case.frames[:, zone], _least_turn(case, radius, options)
    residuals = np.zeros_like(case.frames)
    values = np.ones((len(data), options.ncomp))  # a frame with few references has fewer modes
    vectors = np.zeros((len(data), options.ncomp, len(data)))
    for i in range(len(data)):
        power, modes, _, residuals[i, zone], *_ = KLIP_patch(
            i, data, options.ncomp, case.angles, _fwhm(case), turn, radius
        )
        values[i, : len(power)] = power
        vectors[i, : len(power)][:, _find_indices_adi(case.angles, i, turn)] = modes.T
    return residuals, _perturbation(data - data.mean(axis=1, keepdims=True), values, vectors)


def _perturbation(data: np.ndarray, values: np.ndarray, vectors: np.ndarray) -> ForwardModel:
    """The first-order change of KLIP's residuals (Pueyo 2016), as sums of whole frames.

    `values` is [target, mode], and `vectors` is [target, mode, reference].
    """
    weights = np.einsum("tkr,tr->tk", vectors, data @ data.T) / values
    subtract = np.eye(len(data)) - np.einsum("tk,tkr->tr", weights, vectors)

    def forward(planet: np.ndarray) -> np.ndarray:
        planet = planet - planet.mean(axis=1, keepdims=True)
        cross = planet @ data.T
        amounts = np.einsum("tkr,tr->tk", vectors, subtract @ (cross + cross.T)) / values
        return subtract @ planet - np.einsum("tk,tkr->tr", amounts, vectors) @ data

    return forward


def maps(case: Observation, options: Options, prefilter: str = "plain") -> dict[str, np.ndarray]:
    case = prepared(case, prefilter)
    return {"SNR": on_grid(quick(case, rings(case), options), case)}


FMMF: dict[str, Run] = {
    f"KLIP, {modes} modes, delta_rot {turn}, {prefilter}": partial(
        maps, options=Options(modes, turn), prefilter=prefilter
    )
    for modes, turn, prefilter in (
        (20, 0.1, "band-passed"),
        (10, 0.25, "band-passed"),
        (45, 0.25, "plain"),
    )
}
