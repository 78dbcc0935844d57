"""Finding the columns of a text table, among its titles, headings, units and comments."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

from exosnap.core.errors import InputError
from exosnap.io.columns import Column, counts_rows, text_column
from exosnap.io.headings import bare, is_unit, mentions, with_unit
from exosnap.io.numbers import is_missing, likely_mark, proven_marks, read_numbers, readings
from exosnap.io.rows import TOTAL, Row, read_rows
from exosnap.io.text import parse_number

MAX_CELLS = 2**22

_LIKE_A_VALUE = re.compile(
    r"(?i)(?!\d{4}-\d\d-)[(+−-]?\.?\d.*(?<!,)|[+-]?(nan|inf|infinity)|#?n/?a|#[A-Z/0]+[!?]"
)
_QUANTITY = re.compile(r"([+−-]?[\d.,]+(?:[eE][+-]?\d+)?) ?(\D*)")

Layout = tuple[int, ...]  # the places of a row's numbers


def read_delimited(
    path: Path, decimal: str | None, names: Collection[str], *, single: bool
) -> list[Column]:
    """Every column of a text file.

    ``decimal`` is the decimal mark, or None to detect it for each column. ``names`` are likely
    headings. ``single`` says that one column is wanted.
    """
    rows, delimiter = read_rows(path, decimal, single)
    if len(rows) * max(len(row.cells) for row in rows) > MAX_CELLS:
        raise InputError(f"{path} has over {MAX_CELLS} cells. Check that it is the right file.")
    rows, units = _without_units(rows, delimiter is None)
    data, numeric, widths = _find_data([row for row in rows if not row.comment], names, path)
    above = [row for row in rows if row.line < data[0].line]
    headings = _Headings(data, numeric, widths, delimiter is None, names).among(above)
    places = range(max(len(headings), *(len(row.cells) for row in data)))
    read = [[_readings(row.cell(place), decimal) for row in data] for place in places]
    likely = likely_mark(proven_marks(cell for column in read for cell in column), delimiter)
    columns = [
        text_column(
            with_unit("".join(headings[place : place + 1]), units.get(place, "")),
            place + 1,
            {f"line {row.line}": row.cell(place) for row in data},
            read_numbers(read[place], likely),
        )
        for place in places
    ]
    lines = [row.line for row in rows[len(above) :]]
    gaps = [first + 1 for first, second in pairwise(lines) if second > first + 1]
    gaps += [lines[0] - 1] * (lines[0] - 1 > (above[-1].line if above else 0))
    empty = gaps[0] if gaps and widths[-1] == 1 else None
    return [replace(column, empty_line=empty) for column in columns]


def _without_units(rows: list[Row], spaced: bool) -> tuple[list[Row], dict[int, str]]:
    """Take the unit off the columns in which every number has the same one, as in ``20.5 deg``."""
    if spaced:
        rows = [_rejoined(row) for row in rows]
    found: dict[int, set[str]] = defaultdict(set)
    for row in rows:
        for place, cell in enumerate([] if row.comment else row.cells):
            if parts := _QUANTITY.fullmatch(cell):
                found[place].add(parts[2])
    units = {place: unit for place, (unit, *more) in found.items() if not more and _is_unit(unit)}

    def plain(place: int, cell: str) -> str:
        parts = _QUANTITY.fullmatch(cell) if place in units else None
        return parts[1] if parts else cell

    if units:
        rows = [replace(row, cells=[plain(*each) for each in enumerate(row.cells)]) for row in rows]
    return rows, units


def _is_unit(text: str) -> bool:
    return is_unit(text) and text not in ("%", "a", "H", "M", "D", "S", "A")


def _rejoined(row: Row) -> Row:
    """A number and its unit, that are alone on a line, are one cell."""
    alone = len(row.cells) == 2 and _is_unit(row.cells[1]) and readings(row.cells[0])
    return replace(row, cells=[" ".join(row.cells)]) if alone else row


def _readings(cell: str, decimal: str | None) -> dict[str, str]:
    return {mark: text for mark, text in readings(cell).items() if decimal in (None, mark)}


def _find_data(
    rows: list[Row], names: Collection[str], path: Path
) -> tuple[list[Row], Layout, range]:
    """The rows of data; and of the usual ones, which cells are numbers and how many they have."""
    if TOTAL.fullmatch(next(filter(None, rows[-1].cells), "")):
        rows = rows[:-1]
    layouts = [tuple(k for k, cell in enumerate(row.cells) if readings(cell)) for row in rows]
    if not any(layouts):
        raise InputError(f"{path} has no column of plain numbers. Save it as CSV, without units.")
    top = _below_heading(rows, layouts, names)
    rows, layouts = rows[top:], layouts[top:]
    numeric = Counter(filter(None, reversed(layouts))).most_common(1)[0][0]
    widths = {len(row.cells) for row, own in zip(rows, layouts, strict=True) if own == numeric}
    start = layouts.index(numeric)
    while start and _is_data(rows[start - 1], numeric, max(widths), bool(top)):
        start -= 1
    if top:  # under a heading, nothing that may be data is passed over
        start = next((k for k in range(start) if layouts[k]), start)
    for row, own in zip(rows[start:], layouts[start:], strict=True):
        if own != numeric and len(row.cells) not in widths:  # its cells may be in wrong columns
            raise InputError(
                f"{path}, line {row.line}: '{' '.join(row.cells)[:60]}' has a value missing, or "
                "one too many. Correct it, or start it with # to leave it out."
            )
    return rows[start:], numeric, range(min(widths), max(widths) + 1)


def _below_heading(rows: list[Row], layouts: list[Layout], names: Collection[str]) -> int:
    """The place of the row after one that names a wanted column; or 0. Titles may hold numbers."""
    last = max(k for k, layout in enumerate(layouts) if layout)
    for k, row in enumerate(rows[:last]):
        wide = len(row.cells) > layouts[last][-1] and all(row.cell(p) for p in layouts[last][-1:])
        if wide and not layouts[k] and any(bare(cell) in names for cell in row.cells):
            return k + 1
    return 0


def _is_data(row: Row, numeric: Layout, width: int, under_heading: bool) -> bool:
    """Whether a row is a damaged first row, which must not pass for a title or for units."""
    if len(row.cells) > width + under_heading:
        return False
    cells = [row.cell(place) for place in numeric if row.cell(place)]
    values = sum(_LIKE_A_VALUE.fullmatch(cell) is not None for cell in cells)
    if under_heading and not any(map(is_unit, row.cells)):
        return values > 0 or any(re.search(r"\d", cell) for cell in row.cells)
    return values > 0 and 2 * values >= len(cells) + any(map(is_unit, row.cells))


class _Headings:
    """Tells the line of headings, which may be a comment, from titles and from units."""

    def __init__(
        self, data: list[Row], numeric: Layout, widths: range, spaced: bool, names: Collection[str]
    ) -> None:
        self._numeric, self._widths, self._spaced, self._names = numeric, widths, spaced, names
        self._numbered = counts_rows(parse_number(row.cell(0)) for row in data)

    def among(self, above: list[Row]) -> list[str]:
        """The nearest line that has a name for each column, joined with any units under it."""
        lines = [row for row in reversed(above) if not all(map(is_missing, row.cells))]
        if len(lines) > 1 and (upper := self._aligned(lines[1])) and self._has_units(*lines[:2]):
            units = lines[0].cells
            if self._spaced and len(units) != len(upper):  # it does not show which is whose
                units = [" ".join(units)] * len(upper)
            return [with_unit(name, "".join(units[k : k + 1])) for k, name in enumerate(upper)]
        return next(filter(None, map(self._aligned, lines)), [])

    def _named(self, cells: list[str]) -> bool:
        return any(bare(cell) in self._names and not is_unit(cell) for cell in cells)

    def _has_units(self, row: Row, upper: Row) -> bool:
        cells = self._aligned(row) or row.cells
        units = [is_unit(cell) for cell in cells if not is_missing(cell)]
        if self._named(self._aligned(upper)):
            return any(units) or (len(units) < len(cells) and not self._named(cells))
        return 2 * sum(units) > len(units) and not self._named(cells)

    def _aligned(self, row: Row) -> list[str]:
        """The row's cells, if they stand over the columns."""
        cells = row.cells
        if self._widths[-1] == 1 and (self._spaced or len(cells) == 1):
            return [" ".join(cells)]
        if self._spaced:  # "angle (deg)" is one heading
            if len(cells) not in self._widths or any(cell[:1] in "([" for cell in cells):
                cells = re.findall(r"\S+(?: [(\[]\S+[)\]])?", " ".join(cells))
            return cells if len(cells) in self._widths else []
        last = self._numeric[-1]
        if len(cells) <= last or not (cells[last] or sum(map(bool, cells)) > 1):
            return []
        title = row.comment or (self._numbered and mentions(cells[0], self._names))
        return [] if title and len(cells) > self._widths[-1] else cells
