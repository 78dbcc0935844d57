"""Find faint planets beside bright stars by direct SNR optimization.

The names listed in ``__all__`` are the public interface. Subpackages are internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from exosnap.errors import InputError, ReductionWarning
    from exosnap.reduction import reduce, tune
    from exosnap.result import Result
    from exosnap.sequence import Sequence
    from exosnap.settings import Settings

__version__ = "0.1.0"
__all__ = ["InputError", "ReductionWarning", "Result", "Sequence", "Settings", "reduce", "tune"]

_HOMES = {
    "InputError": "errors",
    "ReductionWarning": "errors",
    "Result": "result",
    "Sequence": "sequence",
    "Settings": "settings",
    "reduce": "reduction",
    "tune": "reduction",
}


def __getattr__(name: str) -> Any:
    """Import on first use, so that a short workflow job does not pay for the numerics."""
    if name not in _HOMES:
        raise AttributeError(f"module 'exosnap' has no attribute {name!r}")
    return getattr(import_module(f"exosnap.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
