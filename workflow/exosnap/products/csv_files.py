"""CSV tables. The format version is a column, so that any reader opens them as they are."""

import csv
import io
import math
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from exosnap.io.atomic import write_text
from exosnap.io.metadata import FORMAT_VERSION, check_format, stamp_id
from exosnap.io.text import parse_number

_FORMULA = ("=", "+", "-", "@", "\t", "\r")


def write_table(path: Path, rows: Iterable[Mapping[str, Any]], columns: Iterable[str] = ()) -> None:
    """Write rows that have the same keys, or else `columns`. A missing number is written as nan."""
    labels = {"provenance": stamp_id(), "format_version": FORMAT_VERSION}
    cells = [{k: _cell(v) for k, v in row.items()} | labels for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [*columns, *labels] if columns else [*cells[0]], lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(cells)
    write_text(path, text.getvalue())


def _cell(value: Any) -> Any:
    if isinstance(value, float | np.floating):
        return f"{value:.6g}" if math.isfinite(value) else "nan"
    if isinstance(value, str) and value.startswith(_FORMULA) and parse_number(value) is None:
        return f"'{value}"  # so that a spreadsheet shows it, and does not run it
    return value


def read_table(path: Path) -> list[dict[str, str]]:
    """The rows of a table that `write_table` made, as text."""
    reader = csv.DictReader(io.StringIO(path.read_text(encoding="utf-8")))
    rows = list(reader)
    if rows or "format_version" not in (reader.fieldnames or ()):
        version = (rows[0].get("format_version") or "") if rows else ""
        check_format(int(version) if version.isdigit() else version, path)
    return rows


def read_numbers(path: Path, *columns: str) -> np.ndarray:
    """Some columns, each as a row."""
    values = [[float(row[name]) for name in columns] for row in read_table(path)]
    return np.reshape(values, (-1, len(columns))).T
