"""Find faint planets beside bright stars by direct SNR optimization.

The names listed in ``__all__`` are the public interface. Subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exosnap.detection.candidates import Candidate
    from exosnap.errors import InputError, ReductionWarning
    from exosnap.limits.curve import Limit
    from exosnap.reduction import (
        channel_contrasts,
        detection_limits,
        find_candidates,
        fit_companion,
        reduce,
        snr_map,
        tune,
    )
    from exosnap.result import Result
    from exosnap.sequence import Sequence
    from exosnap.settings import Settings

__version__ = "0.2.0"
__all__ = [
    "Candidate",
    "InputError",
    "Limit",
    "ReductionWarning",
    "Result",
    "Sequence",
    "Settings",
    "channel_contrasts",
    "detection_limits",
    "find_candidates",
    "fit_companion",
    "reduce",
    "snr_map",
    "tune",
]

_HOMES = {
    "Candidate": "detection.candidates",
    "InputError": "errors",
    "Limit": "limits.curve",
    "ReductionWarning": "errors",
    "Result": "result",
    "Sequence": "sequence",
    "Settings": "settings",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a short workflow job does not pay for the numerics."""
    if name not in __all__:
        raise AttributeError(f"module 'exosnap' has no attribute {name!r}")
    return getattr(import_module(f"exosnap.{_HOMES.get(name, 'reduction')}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
