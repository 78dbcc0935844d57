"""The star as it would appear unsaturated and unocculted: from its own frames, or from spots."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from exosnap.calibration.cutouts import PSF_RADIUS
from exosnap.calibration.cutouts_file import Calibrated, frames_of
from exosnap.core.errors import InputError, located
from exosnap.core.inpainting import inpaint
from exosnap.core.statistics import weighted_mean
from exosnap.io.cubes import read_cube
from exosnap.model.psf import check_channels, find_center, measure_fwhm, shows_star
from exosnap.preprocessing.blurring import smoothed
from exosnap.registration.resample import Dewarp, shifted

#: A frame whose peak is under this share of the good ones' has lost its star, or its correction.
FAINT = 0.5
_SPOT_RATIO_ERROR = 0.05


@dataclass(frozen=True)
class PsfInfo:
    per_second: bool  # or else it has the scale of a science frame already
    flux_error: float | None  # relative
    notes: tuple[str, ...] = ()


def read_psf(path: Path) -> tuple[np.ndarray, PsfInfo]:
    image, about = read_cube(path)
    return image, PsfInfo(about["per_second"], about["flux_error"], tuple(about["notes"]))


def combine_psf(files: list[Calibrated], attenuation: float | None) -> tuple[np.ndarray, PsfInfo]:
    """The (channel, y, x) PSF. `attenuation` replaces that of the headers' neutral filters."""
    first = files[0]
    if first.about.facts.role != "psf":
        return _from_spots(files)
    frames = frames_of(files)
    usable = [(file, k) for file, k in frames if not _fault(file, k)]
    if not usable:
        other = "choose 'channels'" if len(first.about.channels) > 1 else "none"
        raise InputError(
            f"{first.about.source}: {_fault(first, 0)}. Give other 'psf' frames, or {other}."
        )
    with located(first.about.source):
        alone = len(usable) == 1
        images = np.array([_centered(f, k, alone) / _counts(f, attenuation) for f, k in usable])
        peaks = np.sum([[smoothed(plane, 1.0).max() for plane in each] for each in images], axis=1)
        good = peaks >= FAINT * np.quantile(peaks, 0.9)
        psf = check_channels(weighted_mean(images[good], np.ones(1)), first.about.channels)
        measure_fwhm(psf[0])
    left = len(frames) - int(good.sum())
    notes = (f"{left} of {len(frames)} PSF frames were saturated, faint or empty, and left out.",)
    error = float(peaks[good].std(ddof=1) / peaks[good].mean()) if good.sum() > 1 else None
    return psf, PsfInfo(first.response is not None, error, notes[:left])


def _fault(file: Calibrated, index: int) -> str:
    if np.isnan(file.stars[:, index]).any():
        return _no_star(file, int(np.isnan(file.stars[:, index]).argmax()))
    middle, reach = file.frames.shape[-1] // 2, int(file.scales.min()) + 1
    core = file.frames[0, index][middle - reach : middle + reach, middle - reach : middle + reach]
    if file.saturated[:, index].any() and np.count_nonzero(np.isnan(core)) > 1:
        return "its star is saturated"
    # Each frame is judged alone: noise that is centred on its peaks adds up to a false star.
    empty = [k for k in range(len(file.stars)) if not shows_star(file.frames[k, index])]
    return _no_star(file, empty[0]) if empty else ""


def _no_star(file: Calibrated, channel: int) -> str:
    if file.about.facts.layout.channels == 1:
        return "it shows no star"
    return f"its channel {file.about.channels[channel]}, counting from 0, shows no star"


def _counts(file: Calibrated, attenuation: float | None) -> np.ndarray:
    """What one count a second leaves in each channel."""
    detector = file.about.facts.detector
    if attenuation is not None:
        seconds = 1 if detector.units == "rate" else (detector.integration_s or 1) * detector.summed
        return np.full((len(file.stars), 1, 1), seconds * attenuation)
    response = np.ones(len(file.stars)) if file.response is None else file.response
    if np.isnan(response).any():
        raise InputError(
            "its neutral filter is not known. Give 'psf_attenuation', its transmission."
        )
    return response[:, None, None]


def _centered(file: Calibrated, index: int, alone: bool) -> np.ndarray:
    """A lone, calibrated PSF is left as it is."""
    dewarp, planes = Dewarp.of(file.about.facts.optics), []
    half = min(int(PSF_RADIUS * file.scales.max()), file.frames.shape[-1] // 2)
    for channel, scale in enumerate(file.scales.tolist()):
        image = file.frames[channel, index]
        if alone and dewarp.is_plain and not file.about.facts.detector.raw:
            planes.append(_trimmed(image, file))
            continue
        inpaint(image[None], scale)
        star = complex(*find_center(np.nan_to_num(image)))
        planes.append(shifted(image, star, half, scale, dewarp))
    return np.array(planes, dtype=float)


def _trimmed(cutout: np.ndarray, file: Calibrated) -> np.ndarray:
    """Without the border that made it square."""
    if not file.about.fixed:
        return cutout
    corner, (ny, nx) = -file.corners[0, 0], file.about.facts.layout.size
    return cutout[int(corner.imag) :, int(corner.real) :][:ny, :nx]


def _from_spots(files: list[Calibrated]) -> tuple[np.ndarray, PsfInfo]:
    facts = files[0].about.facts
    if facts.star.spot_ratio is None:
        raise InputError(
            f"{files[0].about.source}: give 'spot_ratio', a spot's peak over the star's."
        )
    stamps = np.concatenate([f.stamps / _counts(f, None) for f in files if f.stamps.size])
    peaks = np.nansum(stamps.max(axis=(2, 3)), axis=1)
    typical = np.median(peaks)
    good = peaks > FAINT * typical
    psf = weighted_mean(stamps[good], np.ones(1)) * typical / peaks[good].mean()
    with located(f"the satellite spots of {files[0].about.source}"):
        check_channels(psf, files[0].about.channels)
    psf = psf[..., ::-1] if facts.optics.flip else psf
    return psf / facts.star.spot_ratio, PsfInfo(files[0].response is not None, _SPOT_RATIO_ERROR)
