"""One column of a table. What is wrong with it matters only if it is the one to be read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from exosnap.io.numbers import Number, is_missing

_WITH_UNIT = re.compile(r"[(+−-]?\d[\d.,]*\s*([)%°]|deg).*")


@dataclass(frozen=True)
class Column:
    name: str  # its heading, or ''
    position: int  # from 1
    values: np.ndarray  # NaN where a cell is no number
    fault: str = ""  # where the first such cell is, and what it holds
    doubt: str = ""  # likewise, of the first whose decimal mark could group thousands
    numeric: bool = True  # whether any cell is a number, or was meant for one
    dates: bool = False  # whether it holds dates or times of day
    empty_line: int | None = None  # the first among the rows, which may be a missing value


def counts_rows(numbers: Iterable[float | None]) -> bool:
    """Whether the values only number the rows: 0, 1, 2, ... or 1, 2, 3, ..."""
    values = np.array(list(numbers), dtype=float)
    return len(values) > 1 and values[0] in (0, 1) and bool(np.all(np.diff(values) == 1))


def text_column(
    name: str, position: int, cells: dict[str, str], numbers: list[Number | None]
) -> Column:
    """`cells` are by their place in the file, as in 'line 3'."""
    values = np.array([float(each.text) if each else np.nan for each in numbers])
    places, texts = list(cells), list(cells.values())
    label, fault, doubt = f"column {position} {name}".strip(), "", ""
    if not np.isfinite(values).all():
        first = int(np.argmin(np.isfinite(values)))
        cause = "has no value" if is_missing(texts[first]) else "is not a finite number"
        shown = f" ('{texts[first][:40]}')" if texts[first] else ""
        fault = f"{places[first]}: {label} {cause}{shown}"
    if doubtful := [k for k, each in enumerate(numbers) if each and each.doubtful]:
        doubt = f"{places[doubtful[0]]}: the mark in '{texts[doubtful[0]]}'"
    numeric = any(numbers) or all(_WITH_UNIT.fullmatch(text) for text in texts)
    dates = not numeric and re.search(r"\d:\d\d|\d[-/.]\d\d?[-/.]\d", texts[0]) is not None
    return Column(name, position, values, fault, doubt, numeric, dates)
