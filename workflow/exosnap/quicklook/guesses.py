"""What stands in for a configuration, where the instrument is not known."""

import math
import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from exosnap.calibration.detector import Exposures
from exosnap.calibration.stars import bright_places
from exosnap.core.errors import InputError
from exosnap.core.geometry import cut_out, offsets
from exosnap.instruments.facts import Optics
from exosnap.instruments.header import Header
from exosnap.instruments.reading import ReadSpec
from exosnap.model.psf import measure_fwhm

#: The cards that may hold each of the keys under `header`. The first that a file has is used.
_CARDS = {
    "angle": ("NEW_PARA", "PARANG", "PARANGLE", "PAR_ANG", "PARA", "ESO TEL PARANG START"),
    "time": ("MJD-OBS", "MJD", "DATE-OBS"),
    "exposure": ("ESO DET DIT", "DIT", "ITIME", "EXPTIME"),
    "filter": ("FILTER",),
}
_SCALE_CARDS = ("PIXSCALE", "PIXSCAL", "ESO INS PIXSCALE")
_ANGLES = re.compile(r"(?<![a-z])(angles?|angs|parangs?|derot)(?![a-z])", re.IGNORECASE)
_TABLES = (".fits", ".txt", ".csv", ".dat")
_TABLE_BYTES = 2**17
_NOMINAL_MAS, _NOMINAL_METRES = 10.0, 8.0  # they only carry lambda/D, and are never shown
_SPECKLES_PX = 40  # from the star, within which their width is measured


def with_usual_cards(read: ReadSpec, header: Header) -> ReadSpec:
    """Name the customary cards that the header has, unless the user has named others."""
    found = {key: next((c for c in cards if header.has(c)), "") for key, cards in _CARDS.items()}
    if found["angle"].endswith("START") and "angle" not in read.header:
        found["angle_end"] = found["angle"].replace("START", "END")
    scale = header.number(*_SCALE_CARDS)
    mas = scale * (1000 if scale < 1 else 1) if scale and scale > 0 else None  # or in arcsec
    keys = {key: card for key, card in found.items() if header.has(card)} | read.header
    return replace(read, header=keys, pixel_scale_mas=read.pixel_scale_mas or mas)


def tables_in(folder: Path) -> list[Path]:
    """Files that by their names hold angles, and that are too small to hold frames."""
    found = []
    with suppress(OSError):
        for path in folder.iterdir():
            named = _ANGLES.search(path.stem) and path.suffix.lower() in _TABLES
            if named and not path.name.startswith(".") and path.stat().st_size < _TABLE_BYTES:
                found.append(path)
    return found


def knows_its_scale(optics: Optics) -> bool:
    """Whether lambda/D follows from it."""
    return bool(optics.wavelengths_um and optics.pixel_scale_mas and optics.diameter_m)


def with_scale(read: ReadSpec, optics: Optics, lambda_over_d: float) -> ReadSpec:
    """Fill what the optics lack, so that they give this lambda/D, in pixels."""
    mas = optics.pixel_scale_mas or _NOMINAL_MAS
    per_metre = lambda_over_d * math.radians(mas / 3.6)  # microns
    microns = optics.wavelengths_um or (per_metre * _NOMINAL_METRES,)
    diameter = microns[0] / per_metre
    return replace(read, pixel_scale_mas=mas, wavelengths_um=microns, diameter_m=diameter)


def measure_scale(path: Path, read: ReadSpec, unsaturated: bool) -> float:
    """Lambda/D in pixels, roughly: the width of the star's core, or else of its speckles."""
    image = next(iter(Exposures(path, read)))[0]
    places = bright_places(image, 4.0)
    star = places[0] if places else complex(image.shape[1] // 2, image.shape[0] // 2)
    image = cut_out(image, (star.real, star.imag), _SPECKLES_PX)[0]
    known = np.isfinite(image)
    if not known.any() or not np.ptp(image[known]):
        raise InputError(f"{path} is blank.")
    image = np.where(known, image - np.median(image[known]), 0)
    return measure_fwhm(image) if unsaturated else _speckle_width(image)


def _speckle_width(image: np.ndarray) -> float:
    """Light holds no detail that is finer than lambda/D, so its spectrum ends at D/lambda."""
    size = len(image)
    window = np.outer(*[np.hanning(size)] * 2)
    power = np.abs(np.fft.fftshift(np.fft.fft2(image * window))) ** 2
    rings = np.rint(np.abs(offsets(power.shape, (size // 2,) * 2))).astype(int)
    profile = ndimage.median(power, rings, np.arange(size // 2 + 1))
    floor = max(np.median(power[rings >= 0.45 * size]), 1e-5 * profile[2:].max())
    last = np.flatnonzero(profile > 3 * floor).max(initial=1)
    return float(np.clip(0.9 * size / last, 2, 15))
