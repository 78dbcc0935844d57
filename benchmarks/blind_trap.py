"""The detection maps of TRAP (Samland et al. 2021), with its temporal model.

TRAP fits one pixel and one number of modes at a time. Here it still makes the planet's model and
chooses the pixels, but they are fitted all at once. blind_checks.py compares the two.
"""

import contextlib
import io
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from astropy import units as u
from astropy.io import fits
from scipy import ndimage

import peers
from blind_field import Run, offsets, on_grid, prepared, rings
from exosnap.simulate import Observation
from yardstick import PREFILTERS

FRACTIONS = (0.15, 0.3, 0.5, 0.7)  # the number of modes over the number of frames
#: A fraction, and whether pixels are weighted by their photon noise (`estimate_noise_from_data`).
SETTINGS = tuple(product(FRACTIONS, (False, True)))


def unchanged(case: Observation, places: np.ndarray, fraction: float, weighted: bool) -> np.ndarray:
    """TRAP's raw SNR at the places of a mask. Its masks are sized by the PSF's measured FWHM."""
    from trap.parameters import Instrument, TrapReductionConfig
    from trap.reduction_wrapper import run_complete_reduction

    scale = u.pixel_scale(1.029 / peers.fwhm(case) * u.urad / u.pixel)
    camera = Instrument("camera", scale, 1 * u.m, wavelengths=[1.0] * u.um)
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        config = TrapReductionConfig(
            search_region=places,
            estimate_noise_from_data=weighted,
            data_auto_crop=False,
            right_handed=False,
            use_multiprocess=False,
            result_folder=folder,
        )
        arrays = (each.copy() for each in (case.frames, case.psf, case.angles))
        run_complete_reduction(*arrays, camera, config, [fraction])
        return fits.getdata(next(Path(folder).glob("detection_*.fits")))[2][places]


def quick(case: Observation, places: np.ndarray) -> np.ndarray:
    """The same, in a row for each of `SETTINGS`."""
    found = []

    def regress(data, model, reduction_mask, regressor_pool_mask, **_) -> SimpleNamespace:
        pixels = data[:, reduction_mask], model[:, reduction_mask]
        found.append(_snrs(*pixels, data[:, regressor_pool_mask]))
        return SimpleNamespace(measured_contrast=0, contrast_uncertainty=0, snr=0)

    with patch("trap.regression.run_trap_with_model_temporal_optimized", regress):
        unchanged(case, places, *SETTINGS[0])
    return np.transpose(found)


def _snrs(data: np.ndarray, planet: np.ndarray, pool: np.ndarray) -> list[float]:
    """Fit a constant, the pool's modes and the planet to all pixels at once."""
    pool = pool - np.median(pool, axis=0)
    modes = np.linalg.eigh(pool @ pool.T)[1][:, ::-1]
    basis = np.linalg.qr(np.column_stack([np.ones(len(data)), modes[:, :-1]]))[0]
    photons = abs(data).mean(axis=0)  # TRAP takes each frame's own, which differs little
    snrs = []
    for fraction in FRACTIONS:
        used = basis[:, : 1 + round(fraction * len(data))]
        left, model = (each - used @ (used.T @ each) for each in (data, planet))
        signal, weight = (left * model).sum(axis=0), (model**2).sum(axis=0)
        good = _unclipped(np.median(left - model * signal / weight, axis=0))
        for trust in (good, good / photons):
            snrs.append(trust @ signal / np.sqrt(trust @ weight))
    return snrs


def _unclipped(values: np.ndarray) -> np.ndarray:
    """Those within three robust standard deviations, clipped until no more go."""
    kept = values
    while True:
        middle = np.median(kept)
        bound = 3 * 1.482602 * np.median(abs(kept - middle))
        if (abs(kept - middle) <= bound).all():
            return abs(values - middle) <= bound
        kept = kept[abs(kept - middle) <= bound]


def _filled(values: np.ndarray, places: np.ndarray) -> np.ndarray:
    """A whole map from the black squares of a chessboard, by cubic interpolation."""
    image = np.zeros(places.shape)
    image[places] = values
    cubic = np.array([-1, 9, 9, -1]) / 16
    kernel, (i, j) = np.zeros((7, 7)), np.indices((4, 4))
    kernel[i + j, i - j + 3] = np.outer(cubic, cubic)
    return np.where(places, image, ndimage.convolve(image, kernel))


def maps(case: Observation, prefilter: str) -> dict[str, np.ndarray]:
    """Every other pixel is enough, as it samples a FWHM more than twice in every direction."""
    from trap.detection import make_contrast_curve

    case = prepared(case, prefilter)
    place, field = offsets(case.frames.shape[-1]), rings(case)
    inside = (abs(place) > field.start - 2) & (abs(place) < field.stop + 1)
    places = inside & ((place.real + place.imag) % 2 == 0)
    made = {}
    for (fraction, weighted), values in zip(SETTINGS, quick(case, places), strict=True):
        raw = np.where(inside, _filled(values, places), np.nan)
        planes = np.array([raw, np.ones_like(raw), raw])
        normalised = make_contrast_curve(planes, (field.start, field.stop + 1), mask_above_sigma=5)
        name = f"fraction {fraction}, {'weighted' if weighted else 'unweighted'}"
        made[f"{name}, raw"] = on_grid(raw, case)
        made[f"{name}, normalised"] = on_grid(normalised[0], case)
    return made


TRAP: dict[str, Run] = {prefilter: partial(maps, prefilter=prefilter) for prefilter in PREFILTERS}
