"""What every written file carries: the version of its format, and the record of its job."""

import hashlib
import json
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from exosnap.core.errors import InputError

FORMAT_VERSION = 1
RECORD: ContextVar[dict[str, Any] | None] = ContextVar("record", default=None)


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


def stamp() -> str:
    """The record of the job that is running, as JSON in ASCII."""
    return json.dumps(RECORD.get() or {})


def stamp_id(record: dict[str, Any] | None = None) -> str:
    """A name for the record, where a file has no room for all of it. It never reads as a number."""
    text = stamp() if record is None else json.dumps(record)
    return "p" + hashlib.sha256(text.encode()).hexdigest()[:12]


def damaged_product(path: Path) -> InputError:
    return InputError(f"{path} is damaged. Delete it, and it will be made again.")
