"""A product's record: the step, its inputs' checksums, the settings and the software.

A copy, with the product's own checksum, lies under `provenance/`. Paths start from the folder
that holds `results/`.
"""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from exosnap.errors import InputError
from exosnap.files.atomic import write_text
from exosnap.files.stamp import stamp_id
from exosnap.files.versions import FORMAT_VERSION, check_format
from exosnap.provenance.software import software

RESULTS = Path("results")
SURVEY = RESULTS / ".survey"  # the logs and records of what belongs to no one sequence
_REHASHED = 2**24  # bytes; a larger product's checksum is taken from its record

Record = dict[str, Any]


def checksum(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def record_path(product: Path) -> Path:
    parts = product.relative_to(RESULTS).parts
    home, rest = (RESULTS / parts[0], parts[1:]) if parts[1:] else (SURVEY, parts)
    return home.joinpath("provenance", *rest[:-1], f"{rest[-1]}.json")


def read_record(path: Path) -> Record:
    try:
        record = dict(json.loads(path.read_bytes()))
    except (ValueError, TypeError):
        raise InputError(f"{path} is damaged. Delete it and its product, and run again.") from None
    check_format(record.get("format_version"), path)
    return record


def record_of(path: Path) -> Record | None:
    """None for a file that is no product."""
    known = path.is_relative_to(RESULTS) and record_path(path).is_file()
    return read_record(record_path(path)) if known else None


def new_record(step: str, settings: Any, inputs: Iterable[Path], inherit: bool = True) -> Record:
    """With `inherit`, it also holds the raw files and the settings behind the inputs."""
    sums: dict[str, str] = {}
    sources: dict[str, str] = {}
    steps: dict[str, Any] = {}
    for path in inputs:
        before, size = record_of(path), path.stat().st_size
        if before and before["bytes"] == size > _REHASHED:
            sums[str(path)] = before["sha256"]
        else:
            sums[str(path)] = checksum(path)
        if inherit:
            sources.update(before["sources"] if before else {str(path): sums[str(path)]})
            steps = (before["settings"] if before else {}) | steps
    return {
        "format_version": FORMAT_VERSION,
        "step": step,
        "software": software(),
        "settings": steps | ({} if settings is None else {step: settings}),
        "inputs": sums,
        "sources": sources,
    }


def write_records(record: Record, products: Iterable[Path]) -> None:
    for path in products:
        own = {"product": str(path), "sha256": checksum(path), "bytes": path.stat().st_size}
        write_text(record_path(path), json.dumps(own | {"id": stamp_id(record)} | record, indent=1))
