"""Where the sky lies in each frame, and how bright a planet is there."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Transforms:
    """For each frame, a map from sky to speckle coordinates, and a planet's flux.

    Points are offsets from the star, x + iy, in pixels. A planet at the North-up point ``w``
    lies at ``factor[j] * w`` among the speckles of frame j, in the middle of the exposure.
    The factor's phase is a rotation and its modulus a change of scale.
    """

    factor: np.ndarray
    smear: np.ndarray  # radians that the sky turns during the exposure
    flux: np.ndarray  # of a planet of unit contrast, relative to the PSF

    @classmethod
    def from_angles(cls, angles: np.ndarray, smear: np.ndarray, flux: np.ndarray) -> Transforms:
        """Transforms of an ADI sequence, from its angles and smears in degrees."""
        return cls(np.exp(-1j * np.radians(angles)), np.radians(smear), flux)

    def backwards(self) -> Transforms:
        """The same frames with the sky turning the other way, so that no planet adds up."""
        return Transforms(self.factor.conj(), self.smear, self.flux)

    def __len__(self) -> int:
        return len(self.factor)
