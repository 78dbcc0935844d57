"""A calibrated sequence: its frames, its PSF, and where the sky lies in each frame."""

from exosnap.sequence.sequence import Sequence
from exosnap.sequence.transforms import Transforms

__all__ = ["Sequence", "Transforms"]
