"""Finding the numbers in a text table, whatever its delimiter, title or decimal mark."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from exosnap.errors import InputError
from exosnap.files.text import could_be_thousands, parse_number, read_text

_COMMENT = re.compile(r"\s*\"?(#(?!DIV/0!|N/A|[A-Z]+[!?])|%|//)")  # not a spreadsheet's errors
_BARE_COMMA = re.compile(r"[+−-]?\d+(,\d+([eE][+-]?\d+)?)?")

Lines = list[tuple[int, str]]
Rows = list[tuple[int, list[str]]]


@dataclass(frozen=True)
class Column:
    """The numbers of one column, its heading ('' if it has none) and its place, from 1."""

    name: str
    position: int
    values: np.ndarray


def counts_rows(values: np.ndarray) -> bool:
    """Whether the values only number the rows: 0, 1, 2, ... or 1, 2, 3, ..."""
    return len(values) > 1 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def read_delimited(path: Path, decimal: str | None, *, single: bool) -> list[Column]:
    """The numeric columns of a text file.

    ``decimal`` is the decimal mark, or None to detect it. ``single`` says that one column is
    wanted, so that a line such as ``12,5`` may be one number.
    """
    lines = _lines(read_text(path))
    body = [(number, text) for number, text in lines if not _COMMENT.match(text)]
    if not any(re.search(r"\d", text) for _, text in body):
        raise InputError(f"{path} holds no numbers. Check that it is the right file.")
    delimiter = _delimiter(body, decimal, single, path)
    rows = [(number, _split(text.partition(" #")[0], delimiter)) for number, text in body]
    rows = _one_mark(rows) if delimiter == ";" and decimal is None else rows
    decimal = decimal or _decimal_mark(rows, delimiter, path)
    start, numeric = _find_data(rows, decimal, path)
    above = [text for number, text in lines if number < rows[start][0]]
    names = _headings(above, delimiter, len(rows[start][1]))
    return [
        Column(names[place], place + 1, _numbers(rows[start:], place, decimal)) for place in numeric
    ]


def _lines(text: str) -> Lines:
    """The numbered lines, without empty rows and a spreadsheet's ``sep=`` hint."""
    return [
        (number, line.rstrip())
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(' \t,;|"') and not re.fullmatch(r"sep=.?", line.strip())
    ]


def _delimiter(lines: Lines, decimal: str | None, single: bool, path: Path) -> str | None:
    """The mark between cells, judged on the later lines, which are data; None is white space."""
    sample = [text.partition(" #")[0].strip() for _, text in lines[len(lines) // 2 :]]
    sample = [re.sub(r'"[^"]*"', "0.0", text) for text in sample]
    for mark in ";|":
        if 2 * sum(mark in text for text in sample) > len(sample):
            return mark
    spaced = "\t" if all("\t" in text for text in sample) else None
    if decimal == "," or not any("," in text for text in sample):
        return spaced
    cells = [text.split() for text in sample]
    if decimal == "." or any(c.count(",") > 1 or c.endswith(",") for row in cells for c in row):
        return ","
    if spaced or all(len(row) > 1 and not re.search(r"\d\.\d", " ".join(row)) for row in cells):
        return spaced
    if single and all(_BARE_COMMA.fullmatch(text) for text in sample):
        return _lone_comma(lines, path)
    return ","


def _lone_comma(lines: Lines, path: Path) -> str | None:
    """Decide whether lines such as ``12,5`` are one number each, or a row number and a value."""
    data = [(number, text.strip()) for number, text in lines if _BARE_COMMA.fullmatch(text.strip())]
    above = [text for number, text in lines if number < data[0][0]]
    two_headings = bool(above) and len(_split(above[-1], ",")) == 2
    numbered = counts_rows(np.array([parse_number(text.split(",")[0]) for _, text in data]))
    if numbered == two_headings:
        return "," if numbered else None
    number, text = data[-1]
    raise InputError(
        f"{path}, line {number}: '{text}' could be one number with a decimal comma, or two "
        f'columns. Write {{file: {path.name}, decimal: ","}} for the first, or decimal: "." '
        "for the second."
    )


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    else:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _one_mark(rows: Rows) -> Rows:
    """Columns may differ in their decimal mark. Unless one could be for thousands, use points."""
    cells = [cell for _, row in rows for cell in row]
    if any(could_be_thousands(cell.replace(".", ",")) for cell in cells):
        return rows

    def pointed(cell: str) -> str:
        return cell if "." in cell or parse_number(cell, ",") is None else cell.replace(",", ".")

    return [(number, [*map(pointed, row)]) for number, row in rows]


def _decimal_mark(rows: Rows, delimiter: str | None, path: Path) -> str:
    cells = [(number, cell) for number, row in rows for cell in row]
    commas = [(n, cell) for n, cell in cells if "," in cell and parse_number(cell, ",") is not None]
    points = [cell for _, cell in cells if "." in cell and parse_number(cell) is not None]
    if len(commas) <= len(points):
        return "."
    if delimiter != ";" and all(could_be_thousands(cell) for _, cell in commas):
        raise InputError(
            f"{path}, line {commas[0][0]}: the comma in '{commas[0][1]}' could mark decimals or "
            f'thousands. Write {{file: {path.name}, decimal: ","}}, or save it without commas.'
        )
    return ","


def _find_data(rows: Rows, decimal: str, path: Path) -> tuple[int, tuple[int, ...]]:
    """The first row of data, and which cells are numbers in it and in every row after it."""
    layouts = [
        tuple(place for place, cell in enumerate(row) if parse_number(cell, decimal) is not None)
        for _, row in rows
    ]
    usual = Counter(layout for layout in reversed(layouts) if layout).most_common(1)
    if not usual:
        raise InputError(f"{path} has no column of plain numbers. Save it as CSV, without units.")
    numeric = usual[0][0]
    start = layouts.index(numeric)
    for index, (number, row) in enumerate(rows):
        if layouts[index] != numeric and (index > start or _looks_like_data(row, numeric)):
            raise InputError(
                f"{path}, line {number}: '{' '.join(row)[:60]}' does not have its numbers where "
                "the other lines do. Correct it, or start it with # to leave it out."
            )
    return start, numeric


def _looks_like_data(row: list[str], numeric: tuple[int, ...]) -> bool:
    """Whether a row above the data is a mistyped first row, which must not pass for a title."""
    cells = [row[place] for place in numeric if place < len(row)]
    starts = [re.match(r"(?i)[+−-]?\.?\d|nan$|inf$", cell) for cell in cells]
    return any(starts) and len(row) <= numeric[-1] + 1


def _headings(above: list[str], delimiter: str | None, width: int) -> list[str]:
    """The nearest line above the data that has a name for each column; it may be a comment."""
    for text in reversed(above):
        names = _split(_COMMENT.sub("", text, count=1) if _COMMENT.match(text) else text, delimiter)
        if width == 1:
            return [" ".join(names)]
        if delimiter is None:  # "angle (deg)" is one heading
            names = re.findall(r"\S+(?: [(\[]\S+[)\]])?", " ".join(names))
        if len(names) == width:
            return names
    return [""] * width


def _numbers(rows: Rows, place: int, decimal: str) -> np.ndarray:
    return np.array([parse_number(row[place], decimal) for _, row in rows], dtype=float)
