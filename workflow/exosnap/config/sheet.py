"""Sequences from a CSV or TSV sheet: a row for each, and a column for each key."""

import csv
import io
import re
from pathlib import Path
from typing import Any

from exosnap.config.relocate import PATTERN_KEYS
from exosnap.config.schema import SequenceKeys
from exosnap.config.sections import require_known
from exosnap.errors import InputError
from exosnap.files.documents import parse_yaml
from exosnap.files.text import parse_number, read_text

_NAME = ("name", "sequence")
_REMARKS = ("comment", "comments", "note", "notes", "remark", "remarks")
_TEXT = ("target", "band", "reference_target")
_PAIRS = ("center", "anamorphism")
_LISTS = ("channels", "drop_frames", "spectra")
_HEADING = re.compile(r"(.*?)\s*(?:[(\[](.*)[)\]])?")

Row = tuple[int, list[str]]  # its line, and its cells


def read_sheet(path: Path) -> dict[str, dict[str, Any] | InputError]:
    """By name, each row's keys; or what is wrong with the row."""
    rows, delimiter = _rows(path)
    columns = [_column(cell, path) for cell in rows[0][1]]
    keys = [key for key, _ in columns if key and key not in _REMARKS]
    if twice := [key for key in keys if keys.count(key) > 1]:
        raise InputError(f"{path}: the column '{twice[0]}' comes twice. Keep one.")
    place = [key for key, _ in columns].index("name")
    found: dict[str, dict[str, Any] | InputError] = {}
    for line, cells in rows[1:]:
        name = "".join(cells[place : place + 1])
        if not name or name in found:
            fault = f"'{name}' comes twice" if name else "the row has no name"
            raise InputError(f"{path}, line {line}: {fault}. Give each row a name of its own.")
        try:
            found[name] = _keys(columns, cells, decimal_comma=delimiter == ";")
        except InputError as error:
            found[name] = InputError(f"{path}, line {line}: {error}")
    return found


def _rows(path: Path) -> tuple[list[Row], str]:
    """The heading and all below it. The delimiter is the first that gives a column of names."""
    text = read_text(path)
    for delimiter in "\t;,|":
        reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
        try:
            rows = [(reader.line_num, [cell.strip() for cell in row]) for row in reader]
        except csv.Error:
            continue
        rows = [(line, cells) for line, cells in rows if any(cells) and cells[0][:1] != "#"]
        for start, (_, cells) in enumerate(rows):
            if sum(map(bool, cells)) > 1 and any(cell.lower() in _NAME for cell in cells):
                return rows[start:], delimiter
    raise InputError(
        f"{path} has no row of headings. Head one column 'name', and the others with keys such "
        "as 'science'; then save it as CSV or TSV."
    )


def _column(heading: str, path: Path) -> tuple[str, str]:
    """Its key, in which dots lead into sections, and any unit, as in 'distance (pc)'."""
    parts = _HEADING.fullmatch(" ".join(heading.split()))
    key, unit = (parts[1].lower().replace(" ", "_"), parts[2] or "") if parts else ("", "")
    if key in _NAME:
        return "name", ""
    if key and key not in _REMARKS:
        try:
            require_known(key.split(".")[0], [*SequenceKeys.model_fields, "comment"], "column")
        except ValueError as error:
            raise InputError(f"{path}: {error}") from None
    return key, unit


def _keys(columns: list[tuple[str, str]], cells: list[str], decimal_comma: bool) -> dict[str, Any]:
    keys: dict[str, Any] = {}
    for place, cell in enumerate(cells):
        key, unit = columns[place] if place < len(columns) else ("", "")
        if not cell or key in ("name", *_REMARKS):
            continue
        if not key:
            raise InputError(f"'{cell}' stands under no heading. Quote a cell that has commas.")
        *sections, last = key.split(".")
        home = keys
        for name in sections:
            inner = home.get(name, {})
            home[name] = inner if isinstance(inner, dict) else {"file": inner}
            home = home[name]
        value = _value(key, cell, unit, decimal_comma)
        home[last] = home[last] | {"file": value} if last in home else value
    return keys


def _value(key: str, cell: str, unit: str, decimal_comma: bool) -> Any:
    if key in _TEXT:
        return cell
    if cell[0] + cell[-1] in ("[]", "{}"):
        return parse_yaml(cell, key)
    if key in PATTERN_KEYS:
        return [name.strip() for name in re.split(r"[;\n]", cell) if name.strip()]
    if key in _PAIRS + _LISTS:
        marks = r"\s*[;,]\s*" if key == "spectra" else r"\s*;\s*|,?\s+"
        words = re.split(marks, cell.strip("()"))
        return words[0].split(",") if len(words) == 1 else words
    if cell.lower() in ("true", "false"):
        return cell.lower() == "true"
    if (decimal_comma or "." in key) and parse_number(cell, ",") is not None:
        cell = cell.replace(",", ".")
    if unit and parse_number(cell.replace(",", ".")) is not None:
        return f"{cell} {unit}"
    return int(cell) if "." in key and re.fullmatch(r"-?\d{1,9}", cell, re.ASCII) else cell
