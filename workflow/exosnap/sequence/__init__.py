"""A calibrated sequence: its frames, its PSF, and where the sky lies in each frame."""

from exosnap.sequence.checks import check_angles
from exosnap.sequence.field import default_outer_radius, window
from exosnap.sequence.sequence import Sequence
from exosnap.sequence.transforms import Transforms

__all__ = ["Sequence", "Transforms", "check_angles", "default_outer_radius", "window"]
