"""Columns of numbers with units, from FITS, CSV or plain text."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from exosnap.core.errors import InputError
from exosnap.io.columns import Column, counts_rows
from exosnap.io.delimited import read_delimited
from exosnap.io.fits_tables import read_fits_columns
from exosnap.io.headings import UNIT_WORDS, bare, bracketed, mentions, stated_units, words
from exosnap.io.images import is_fits
from exosnap.io.text import narrow

_NUMBERING = {"frame", "channel", "index", "idx", "number", "no", "n", "i", "id", "row"}
#: Headings under which a column is never read merely because it is the only one.
_QUANTITIES = {"airmass", "seeing", "temperature", "temp", "humidity", "wind", "error", "exposure"}
_QUANTITIES |= {"exptime", "time", "mjd", "angle", "parang", "wavelength"}
_MICRONS = {"um": 1.0, "nm": 1e3, "Angstrom": 1e4, "m": 1e-6}  # one of them, in each unit


@dataclass(frozen=True)
class Table:
    """A file of numbers, and what the user said to settle any doubt about it."""

    file: Path
    column: int | str | None = None
    unit: str | None = None
    decimal: Literal[".", ","] | None = None
    sign: Literal[1, -1] | None = None
    extension: int | str | None = None


def read_column(table: Table, names: Collection[str], *, small: bool = False) -> Column:
    """The one column that is meant: the chosen one, one headed as in ``names``, or the only one.

    ``small`` says that its values are below 1000, so that no mark in them groups thousands.
    """
    columns = read_columns(table, names, single=True)
    numeric = [column for column in columns if column.numeric]
    named = table.column is not None or len(named_columns(columns, names)) == 1
    if not named and len(numeric) > 1 and len(numeric[0].values) == 1:  # all in a row
        return Column("", 1, np.concatenate([checked(c, table, small).values for c in numeric]))
    return checked(choose_column(columns, table, names), table, small)


def read_curve(table: Table, x_names: Collection[str], y_names: Collection[str]) -> list[Column]:
    """Two columns, x and y. Without headings that say otherwise, x is the first."""
    names = (*x_names, *y_names)
    columns = [c for c in read_columns(table, names) if c.numeric or mentions(c.name, names)]
    if len(columns) > 2 and counts_rows(columns[0].values):
        columns = columns if mentions(columns[0].name, x_names) else columns[1:]
    if len(columns) < 2:
        raise InputError(f"{table.file} has one column of numbers, and two are needed.")
    others = [column for column in columns if not mentions(column.name, y_names)]
    x = (named_columns(columns, x_names) or others or columns)[0]
    y = choose_column([column for column in columns if column is not x], table, y_names)
    return [checked(x, table), checked(y, table, small=True)]


def read_columns(table: Table, names: Collection[str], *, single: bool = False) -> list[Column]:
    """Every column, of numbers or not. ``names`` are the likely headings of those wanted."""
    if isinstance(table.column, str):
        names = (*names, bare(table.column))
    if is_fits(table.file):
        return read_fits_columns(table.file, table.extension, names)
    if table.extension is not None:
        raise InputError(f"{table.file} is not a FITS file, so it has no 'extension'. Remove that.")
    return read_delimited(table.file, table.decimal, names, single=single)


def named_columns(columns: list[Column], names: Collection[str]) -> list[Column]:
    """Those headed as in ``names``. Dates and remarks give way to numbers that are named too."""
    named = [column for column in columns if mentions(column.name, names)]
    if not any(column.numeric and bare(column.name) in names for column in named):
        return named
    return [c for c in named if c.numeric or (bare(c.name) in names and not c.dates)]


def choose_column(columns: list[Column], table: Table, names: Collection[str]) -> Column:
    """A column that is named is the one, whatever it holds."""
    if isinstance(table.column, int):
        chosen = [column for column in columns if column.position == table.column]
    elif table.column is not None:
        wanted = narrow(table.column).lower()
        chosen = [c for c in columns if wanted == c.name.lower()]
        chosen = chosen or [c for c in columns if wanted == bare(c.name)]
    else:
        chosen = named_columns(columns, names) or _unnamed(columns, names)
    if len(chosen) != 1:
        shown = [c for c in columns if c.numeric or c.name][:12]
        listed = ", ".join(f"{c.position} {c.name}".strip() for c in shown)
        raise InputError(
            f"it is not clear which column of {table.file} to read; they are: {listed}. "
            f"Write {{file: {table.file.name}, column: NAME OR NUMBER}}."
        )
    return chosen[0]


def _unnamed(columns: list[Column], names: Collection[str]) -> list[Column]:
    """The columns of numbers, but for one that numbers the rows."""
    numeric = [column for column in columns if column.numeric]
    counting = [column for column in numeric if counts_rows(column.values)]
    numbering = [column for column in counting if words(column.name) & _NUMBERING]
    if not numbering and len(numeric) > 1:
        numbering = [column for column in counting if column is numeric[0]]
    left = [column for column in numeric if not any(column is each for each in numbering)]
    return [] if names and any(bare(column.name) in _QUANTITIES for column in left) else left


def checked(column: Column, table: Table, small: bool = False) -> Column:
    """The column, once each of its cells is known to be one finite number."""
    if column.fault:
        raise InputError(
            f"{table.file}, {column.fault}. Give a plain number there, or say which column to read."
        )
    if column.doubt and not small:
        raise InputError(
            f"{table.file}, {column.doubt} could be for decimals or for thousands. Write "
            f'{{file: {table.file.name}, decimal: ","}}, or decimal: ".".'
        )
    return column


def unit_of(column: Column, table: Table, units: Collection[str]) -> str | None:
    """Which of ``units`` the user or the heading gives; None if neither does."""
    stated = stated_units(column.name, units)
    heading = stated[0] if len(stated) == 1 else None
    if table.unit is None:
        known = {word for spellings in UNIT_WORDS.values() for word in spellings}
        if heading is None and bracketed(column.name) & known:
            raise InputError(
                f"{table.file} is headed '{column.name}', which must give just one of the units "
                f"{', '.join(units)}. Correct it, or choose another column."
            )
        return heading
    given = next((unit for unit in units if table.unit.lower() in UNIT_WORDS[unit]), None)
    if given is None:
        raise InputError(f"the unit '{table.unit}' is not one of {', '.join(units)}.")
    if heading not in (None, given):
        raise InputError(
            f"{table.file} is headed '{column.name}', but its unit is given as {table.unit}. "
            "Correct one of them."
        )
    return given


def in_microns(column: Column, table: Table) -> np.ndarray:
    """A column of wavelengths. With no unit, it takes the only one that gives 0.3 to 30 microns."""
    stated, values = unit_of(column, table, _MICRONS), column.values
    tried = {unit: values / _MICRONS[unit] for unit in ([stated] if stated else _MICRONS)}
    fit = [unit for unit, microns in tried.items() if 0.3 <= microns.min() <= microns.max() <= 30]
    if len(fit) == 1:
        return tried[fit[0]]
    cause = f"could be in {' or in '.join(fit)}"
    if not fit:
        cause = f"are no wavelengths from 0.3 to 30 microns in {' or '.join(tried)}"
    raise InputError(
        f"{table.file}: values from {values.min():g} to {values.max():g} {cause}. Check them, "
        f"and write {{file: {table.file.name}, unit: UNIT}} with one of {', '.join(_MICRONS)}."
    )
