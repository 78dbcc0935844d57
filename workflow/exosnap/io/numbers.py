"""Columns of numbers as spreadsheets save them. Each column has its own decimal mark."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from exosnap.io.text import narrow, parse_number

_MISSING = re.compile(r"(?i)|[-–—?]+|-?nan|#?n/?a|n\.a\.|<na>|nat|null|none")
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other} '\u2019])\d{{3}}(\1\d{{3}})*([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Number:
    """One cell, in digits and a decimal point."""

    text: str
    doubtful: bool = False  # its mark was taken for a decimal one, but could group thousands


def is_missing(cell: str) -> bool:
    """Whether the cell is empty, or says that it has no value."""
    return _MISSING.fullmatch(cell) is not None


def readings(cell: str) -> dict[str, str]:
    """For each decimal mark with which the cell is a number, that number in plain form."""
    if not cell.isascii():
        cell = narrow(cell).replace("−", "-").replace("–", "-").replace("\u2009", " ")
    if cell.endswith(","):
        return {}
    if cell.endswith("-"):
        cell = "-" + cell[:-1]
    found = {}
    for mark, pattern in _GROUPED.items():
        grouped = pattern.fullmatch(cell)
        digits = cell.replace(grouped[1], "") if grouped else cell
        if parse_number(digits, mark) is not None:
            found[mark] = digits.replace(",", ".").replace("D", "e").replace("d", "e")
    return found


def proven_marks(cells: Iterable[dict[str, str]]) -> set[str]:
    """The decimal marks that some cell cannot be read without."""
    return {mark for cell in cells if len(cell) == 1 for mark in cell}


def likely_mark(proven: set[str], delimiter: str | None) -> str:
    """The marks that are taken for decimal in a column that does not show its own, as in 1.250.

    `proven` are those of the whole file. Semicolons part cells where commas mark decimals.
    """
    if proven:
        return "".join(proven) if len(proven) == 1 else ""
    return ".," if delimiter == ";" else "."


def read_numbers(cells: list[dict[str, str]], likely: str) -> list[Number | None]:
    """One column, from the `readings` of its cells. None stands for a cell that is no number."""
    own = proven_marks(cells)
    plain = [next(iter(cell.values())) for cell in cells if len(set(cell.values())) == 1]
    largest = max((abs(float(text)) for text in plain), default=0.0)
    return [_number(cell, own, likely, largest) for cell in cells]


def _number(cell: dict[str, str], own: set[str], likely: str, largest: float) -> Number | None:
    if len(set(cell.values())) < 2:
        return Number(next(iter(cell.values()))) if cell else None
    decimal, grouping = sorted(cell, key=lambda mark: "." not in cell[mark])
    # A mark groups thousands only if the column's other marks and its other values both say so.
    if own == {grouping} and abs(float(cell[grouping])) < math.sqrt(1000) * largest:
        return Number(cell[grouping])
    return Number(cell[decimal], doubtful=own != {decimal} if own else decimal not in likely)
