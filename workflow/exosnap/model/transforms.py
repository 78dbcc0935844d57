"""Where the sky lies in each frame, and how bright a planet is there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np


@dataclass(frozen=True)
class Transforms:
    """For each frame, a map from sky to speckle coordinates, and a planet's flux.

    Points are offsets from the star, x + iy, in pixels. A planet at the North-up point ``w``
    lies at ``factor[j] * w`` among the speckles of frame j, in the middle of the exposure.
    The factor's phase is a rotation and its modulus a change of scale.

    Frames go channel by channel. In each, the target's come first, and then the reference stars'.
    """

    factor: np.ndarray
    smear: np.ndarray  # radians that the sky turns during the exposure
    flux: np.ndarray  # of a planet of unit contrast, relative to the PSF; zero in a reference
    channel: np.ndarray
    epoch: np.ndarray  # the number of the exposure; −1 in a reference

    @classmethod
    def from_angles(cls, angles: np.ndarray, smear: np.ndarray, flux: np.ndarray) -> Transforms:
        """Transforms of an ADI sequence, from its angles and smears in degrees."""
        epoch = np.arange(len(angles))
        return cls(np.exp(-1j * np.radians(angles)), np.radians(smear), flux, 0 * epoch, epoch)

    def with_references(self, count: int) -> Transforms:
        """One channel's frames, followed by so many that hold no planet."""
        fills = (1.0, 0.0, 0.0, 0, -1)
        pairs = zip(vars(self).values(), fills, strict=True)
        return Transforms(*(np.append(own, np.full(count, fill)) for own, fill in pairs))

    def in_channels(self, scales: np.ndarray) -> Transforms:
        """One channel's frames, repeated in channels whose speckles were shrunk by `scales`."""
        repeated = self[np.tile(np.arange(len(self)), len(scales))]
        channel = np.repeat(np.arange(len(scales)), len(self))
        return replace(repeated, factor=repeated.factor / scales[channel], channel=channel)

    def backwards(self) -> Transforms:
        """The same frames with angles and wavelengths reversed, so that no planet adds up."""
        if not self.channel.any():
            return replace(self, factor=self.factor.conj())
        size = np.abs(self.factor)
        return replace(self, factor=self.factor.conj() * size.min() * size.max() / size**2)

    @property
    def targets(self) -> np.ndarray:
        """The indices of the target's frames."""
        return np.flatnonzero(self.epoch >= 0)

    @property
    def motion(self) -> float:
        """The furthest that a planet gets from its first place, over its separation."""
        factor = self.factor[self.targets]
        return float(np.abs(factor - factor[0]).max())

    def __getitem__(self, frames: np.ndarray | slice) -> Transforms:
        return Transforms(*(values[frames] for values in vars(self).values()))

    def __len__(self) -> int:
        return len(self.factor)
