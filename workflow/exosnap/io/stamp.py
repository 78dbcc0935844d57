"""The record of the job that is running, which each writer puts into its file."""

import hashlib
import json
from contextvars import ContextVar
from typing import Any

RECORD: ContextVar[dict[str, Any] | None] = ContextVar("record", default=None)


def stamp() -> str:
    """The record, as JSON in ASCII."""
    return json.dumps(RECORD.get() or {})


def stamp_id(record: dict[str, Any] | None = None) -> str:
    """A name for the record, where a file has no room for all of it. It never reads as a number."""
    text = stamp() if record is None else json.dumps(record)
    return "p" + hashlib.sha256(text.encode()).hexdigest()[:12]
