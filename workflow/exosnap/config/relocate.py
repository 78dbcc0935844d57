"""Rewriting the file names among a sequence's keys, for a configuration in another place."""

from collections.abc import Callable
from typing import Any

from exosnap.config.sections import listed
from exosnap.model.spectra import is_named

PATTERN_KEYS = ("science", "psf", "centers", "references", "darks", "flats", "sky", "skip")
_TABLE_KEYS = ("wavelengths", "angles", "times", "frame_flux", "transmission", "evolution")


def relocate(
    keys: dict[str, Any],
    rename: Callable[[str], str],
    expand: Callable[[list[str]], list[str]] | None = None,
) -> dict[str, Any]:
    """The keys with every file renamed. `expand` takes the lists in which globs may stand."""

    def one(value: Any) -> Any:
        if isinstance(value, dict) and "file" in value:
            return value | {"file": one(value["file"])}
        return rename(value) if isinstance(value, str) else value

    def many(value: Any) -> Any:
        return expand(listed(value)) if expand else [one(each) for each in listed(value)]

    def spectrum(value: Any) -> Any:
        return value if isinstance(value, str) and is_named(value) else one(value)

    def mask(value: Any) -> Any:
        has_files = isinstance(value, dict) and value.get("files")
        return value | {"files": many(value["files"])} if has_files else value

    def each(change: Callable[[Any], Any]) -> Callable[[Any], Any]:
        return lambda value: [change(item) for item in listed(value)]

    changes: dict[str, Callable[[Any], Any]] = dict.fromkeys(PATTERN_KEYS, many)
    changes |= dict.fromkeys((*_TABLE_KEYS, "bad_pixels"), one)
    changes |= {"distortion": each(one), "spectra": each(spectrum), "reference_masks": each(mask)}
    return {
        key: changes[key](value) if key in changes else value
        for key, value in keys.items()
        if value is not None
    }
