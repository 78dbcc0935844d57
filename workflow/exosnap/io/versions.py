"""The format version that the configuration and every written file carry."""

from pathlib import Path

from exosnap.core.errors import InputError

FORMAT_VERSION = 1


def check_format(version: object, path: Path) -> None:
    """Refuse a file whose format this release cannot be sure to understand."""
    if not isinstance(version, int) or isinstance(version, bool) or version < 1:
        raise InputError(
            f"{path} has no valid format version (found {version!r}, expected {FORMAT_VERSION})."
        )
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, but this exosnap reads up to "
            f"{FORMAT_VERSION}. Upgrade exosnap."
        )
