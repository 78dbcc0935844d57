"""Columns of numbers with units, from FITS, CSV or plain text."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np
from astropy.io import fits

from exosnap.errors import InputError
from exosnap.files.delimited import Column, counts_rows, read_delimited
from exosnap.files.images import FitsFile, is_fits

MAX_TABLE_VALUES = 2**22

_NUMBERING = {"frame", "index", "idx", "number", "no", "n", "i", "id", "row"}
_UNIT_WORDS = {
    "deg": ("deg", "degs", "degree", "degrees", "°"),
    "rad": ("rad", "radian", "radians"),
    "s": ("s", "sec", "second", "seconds"),
    "min": ("min", "minute", "minutes"),
    "h": ("h", "hr", "hour", "hours"),
    "d": ("d", "day", "days", "mjd", "jd"),
    "mas": ("mas", "milliarcsec"),
    "arcsec": ("arcsec", "arcsecond", "arcseconds"),
    "px": ("px", "pix", "pixel", "pixels"),
    "lambda/D": ("lambda/d", "λ/d", "lod"),
    "um": ("um", "µm", "μm", "micron", "microns"),
    "nm": ("nm", "nanometre", "nanometres", "nanometer", "nanometers"),
}


@dataclass(frozen=True)
class Table:
    """A file of numbers, and what the user said to settle any doubt about it."""

    file: Path
    column: int | str | None = None
    unit: str | None = None
    decimal: Literal[".", ","] | None = None
    sign: Literal[1, -1] | None = None


def read_column(table: Table, names: Collection[str]) -> Column:
    """The one column that is meant: the chosen one, the only one, or one headed as in ``names``."""
    columns = _read(table, single=True)
    if table.column is None and len(columns) > 1 and len(columns[0].values) == 1:  # all in a row
        return _finite(Column("", 1, np.concatenate([c.values for c in columns])), table)
    return _finite(choose_column(columns, table, names), table)


def read_curve(table: Table, x_names: Collection[str], y_names: Collection[str]) -> list[Column]:
    """Two columns, x and y. Without headings that say otherwise, x is the first."""
    columns = _read(table, single=False)
    if (
        len(columns) > 2
        and counts_rows(columns[0].values)
        and not named_columns(columns[:1], x_names)
    ):
        columns = columns[1:]
    if len(columns) < 2:
        raise InputError(f"{table.file} has one column of numbers, and two are needed.")
    x = (
        named_columns(columns, x_names)
        or [c for c in columns if not named_columns([c], y_names)]
        or columns
    )[0]
    y = choose_column([column for column in columns if column is not x], table, y_names)
    return [_finite(x, table), _finite(y, table)]


def read_columns(table: Table) -> list[Column]:
    """Every column of numbers."""
    return [_finite(column, table) for column in _read(table, single=False)]


def unit_of(column: Column, table: Table, units: Collection[str]) -> str | None:
    """Which of ``units`` the user or the heading gives; None if neither does."""
    stated = [unit for unit in units if set(_UNIT_WORDS[unit]) & _words(column.name)]
    heading = stated[0] if len(stated) == 1 else None
    if table.unit is None:
        return heading
    given = next((unit for unit in units if table.unit.lower() in _UNIT_WORDS[unit]), None)
    if given is None:
        raise InputError(f"the unit '{table.unit}' is not one of {', '.join(units)}.")
    if heading not in (None, given):
        raise InputError(
            f"{table.file} is headed '{column.name}', but its unit is given as {table.unit}. "
            "Correct one of them."
        )
    return given


def _words(heading: str) -> set[str]:
    return set(re.findall(r"lambda/d|λ/d|°|[^\W\d_]+", heading.lower()))


def named_columns(columns: list[Column], names: Collection[str]) -> list[Column]:
    return [column for column in columns if _words(column.name) & set(names)]


def choose_column(columns: list[Column], table: Table, names: Collection[str]) -> Column:
    if isinstance(table.column, int):
        chosen = [column for column in columns if column.position == table.column]
    elif table.column is not None:
        wanted = table.column.lower()
        chosen = [c for c in columns if wanted in (c.name.lower(), c.name.lower().split(" [")[0])]
    elif len(columns) == 1:  # unless it only numbers the rows, beside a column that is empty
        numbering = _words(columns[0].name) & _NUMBERING and counts_rows(columns[0].values)
        chosen = [] if numbering else columns
    else:
        chosen = named_columns(columns, names)
        if not chosen and counts_rows(columns[0].values):
            chosen = columns[1:]
    if len(chosen) != 1:
        listed = ", ".join(f"{c.position} {c.name}".strip() for c in columns[:12])
        raise InputError(
            f"it is not clear which column of {table.file} to read; those with numbers are: "
            f"{listed}. Write {{file: {table.file.name}, column: NAME OR NUMBER}}."
        )
    return chosen[0]


def _finite(column: Column, table: Table) -> Column:
    missing = np.flatnonzero(~np.isfinite(column.values))
    if missing.size:
        raise InputError(f"{table.file}: row {missing[0] + 1} is not a finite number. Fill it in.")
    return replace(column, values=column.values.astype(float))


def _read(table: Table, *, single: bool) -> list[Column]:
    if is_fits(table.file):
        return _read_fits(table.file)
    return read_delimited(table.file, table.decimal, single=single)


def _read_fits(path: Path) -> list[Column]:
    with FitsFile(path) as file:
        tables = [hdu for hdu in file.hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]
        hdu = tables[0] if tables and not file.hdus[0].size else file.image_hdu()
        if hdu.size > 8 * MAX_TABLE_VALUES:
            raise InputError(f"{path} is too large for a table. Check that it is the right file.")
        if hdu.is_image:
            return _image_columns(hdu, np.atleast_2d(file.pixels(hdu)), path)
        return _table_columns(hdu, file.rows(hdu))


def _image_columns(hdu: fits.ImageHDU, values: np.ndarray, path: Path) -> list[Column]:
    if values.ndim > 2:
        raise InputError(f"{path} is a cube, not a table. Check that it is the right file.")
    rows = values.T if values.shape[0] > values.shape[1] else values  # the long axis runs down
    unit = hdu.header.get("BUNIT")
    return [Column(f"[{unit}]" if unit else "", place, row) for place, row in enumerate(rows, 1)]


def _table_columns(hdu: fits.BinTableHDU, rows: fits.FITS_rec) -> list[Column]:
    return [
        Column(f"{spec.name} [{spec.unit}]" if spec.unit else spec.name, place, values)
        for place, spec in enumerate(hdu.columns, 1)
        if (values := np.array(rows[spec.name]).squeeze()).dtype.kind in "iuf" and values.ndim == 1
    ]


def in_microns(column: Column, table: Table) -> np.ndarray:
    """A column of wavelengths. With no unit, only values from 0.3 to 30 are beyond doubt."""
    unit, values = unit_of(column, table, ("um", "nm")), column.values
    microns = values / 1000 if unit == "nm" else values
    if microns.min() < 0.3 or microns.max() > 30:
        doubt = f"are no wavelengths of light in {unit}" if unit else "could be in nm or in um"
        raise InputError(
            f"{table.file}: values from {values.min():g} to {values.max():g} {doubt}. Write "
            f"{{file: {table.file.name}, unit: nm}}, or unit: um."
        )
    return microns
