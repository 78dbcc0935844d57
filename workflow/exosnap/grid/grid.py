"""Frames made ready for any method: cut, mended, masked and free of their radial profile."""

from __future__ import annotations

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from exosnap.calibrate.hot_pixels import blank_hot_pixels, blank_transients
from exosnap.errors import InputError
from exosnap.field import offsets, window
from exosnap.grid import missing
from exosnap.grid.profile import remove_profile
from exosnap.holes import mend
from exosnap.psf import find_center
from exosnap.sequence import Sequence, Transforms


@dataclass(frozen=True)
class Grid:
    """Frames in speckle coordinates and in units of the PSF's peak. Lengths are in pixels."""

    frames: np.ndarray  # (time, y, x), finite everywhere
    missing: np.ndarray  # (time, y, x), true where a frame must not be trusted
    center: tuple[float, float]
    transforms: Transforms
    psf: np.ndarray
    psf_center: tuple[float, float]
    lambda_over_d: float
    fwhm: float
    inner_radius: float
    outer_radius: float
    transmission: np.ndarray  # rows of (separation, fraction)
    calibrated: bool
    notes: tuple[str, ...]

    def transmission_at(self, points: np.ndarray) -> np.ndarray:
        """The share of a planet's light that the coronagraph passes, at offsets from the star."""
        return np.interp(np.abs(points), *self.transmission.T)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Plain arrays, for storage."""
        values = {**vars(self), **vars(self.transforms), "notes": np.array(self.notes, dtype=str)}
        return {name: np.asarray(value) for name, value in values.items() if name != "transforms"}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Grid:
        """The inverse of `to_arrays`."""
        values: dict[str, Any] = {k: v.item() if v.ndim == 0 else v for k, v in arrays.items()}
        values["transforms"] = Transforms(*(values[field.name] for field in fields(Transforms)))
        for name in ("center", "psf_center", "notes"):
            values[name] = tuple(values[name].tolist())
        return cls(**{field.name: values[field.name] for field in fields(cls)})


def prepare(sequence: Sequence) -> Grid:
    """Prepare a sequence once, for all methods and settings."""
    scale = sequence.lambda_over_d
    frames, center = window(sequence.frames, sequence.center, sequence.outer_radius, scale)
    frames[np.isinf(frames)] = np.nan
    hot = 0
    if sequence.flag_hot_pixels:
        hot = blank_hot_pixels(frames, scale) + blank_transients(frames, scale)
    flat = missing.blank_plateaus(frames)
    frames /= np.float32(sequence.psf.max())
    mended = mend(frames, scale)
    common, masks = missing.fill(frames)
    radius = np.abs(offsets(frames.shape, center))
    field = (radius >= sequence.inner_radius) & (radius <= sequence.outer_radius)
    if common[field].all():
        raise InputError(
            "frames: most have no data between inner_radius and outer_radius. Check those, "
            "center, and what was marked as saturated or bad."
        )
    remove_profile(frames, radius, ~common, scale)
    damaged = np.count_nonzero(masks[:, field & ~common].any(axis=1))
    return Grid(
        frames=frames,
        missing=missing.grow(masks, max(1.0, 0.4 * scale)),
        center=center,
        transforms=sequence.transforms,
        psf=sequence.psf / sequence.psf.max(),
        psf_center=find_center(sequence.psf),
        lambda_over_d=scale,
        fwhm=sequence.fwhm,
        inner_radius=sequence.inner_radius,
        outer_radius=sequence.outer_radius,
        transmission=sequence.transmission,
        calibrated=not sequence.psf_is_model,
        notes=(*sequence.notes, *_damage_notes(flat, mended - hot, int(damaged))),
    )


def _damage_notes(flat: int, mended: int, damaged: int) -> list[str]:
    notes = []
    if flat:
        notes.append(f"{flat} pixel(s) look saturated or masked with zeros, and count as missing.")
    if mended > 0:
        notes.append(
            f"{mended} isolated bad or missing pixel(s) were interpolated from their neighbours."
        )
    if damaged:
        notes.append(f"{damaged} frame(s) have holes that the others lack, and are not used there.")
    return notes
