"""The columns of a FITS table or vector, which may be an extension of a cube's own file."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from exosnap.core.errors import InputError
from exosnap.io.columns import Column, text_column
from exosnap.io.headings import mentions
from exosnap.io.images import FitsFile, axes
from exosnap.io.numbers import read_numbers, readings

MAX_TABLE_VALUES = 2**22
_WIDEST = 4  # an image with more columns than this is a table only for want of any other


def read_fits_columns(
    path: Path, extension: int | str | None, names: Collection[str]
) -> list[Column]:
    """Those of the extension that is given, or else of the one that has a column in `names`."""
    with FitsFile(path) as file:
        hdu = _likely(file, names) if extension is None else _given(file, extension)
        if hdu.is_image and len(axes(hdu)) > 2:
            raise InputError(f"{path} is a cube, not a table. Check that it is the right file.")
        size = 8 * math.prod(hdu.shape) if hdu.is_image else hdu.size
        if size > 8 * MAX_TABLE_VALUES:
            raise InputError(f"{path} is too large for a table. Check that it is the right file.")
        if hdu.is_image:
            return _image_columns(hdu, np.atleast_2d(file.pixels(hdu)))
        rows = file.rows(hdu)
        return [
            _table_column(spec, place, np.atleast_1d(np.array(rows[spec.name]).squeeze()))
            for place, spec in enumerate(hdu.columns, 1)
        ]


def _given(file: FitsFile, extension: int | str) -> Any:
    for number, hdu in enumerate(file.hdus):
        if str(extension).upper() in (str(number), hdu.name.upper()) and hdu.size:
            return hdu
    raise InputError(
        f"{file.path} has no extension {extension!r} with data. Give one of: {_listed(file)}."
    )


def _likely(file: FitsFile, names: Collection[str]) -> Any:
    tables = [hdu for hdu in file.hdus if hdu.size and _is_table(hdu)]
    if not tables:
        return file.image_hdu()
    named = [hdu for hdu in tables if any(mentions(name, names) for name in _names(hdu))]
    found = tables[:1] if tables[0] is file.hdus[0] else named or tables
    leads = found[0] is next(hdu for hdu in file.hdus if hdu.size)
    if len(found) > 1 and not leads:
        raise InputError(
            f"it is not clear which extension of {file.path} to read; they are: {_listed(file)}. "
            f"Write {{file: {file.path.name}, extension: NAME OR NUMBER}}."
        )
    return found[0]


def _is_table(hdu: Any) -> bool:
    return not hdu.is_image or math.prod(sorted(axes(hdu))[:-1]) <= _WIDEST


def _names(hdu: Any) -> list[str]:
    return [hdu.name, *([] if hdu.is_image else hdu.columns.names)]


def _listed(file: FitsFile) -> str:
    return ", ".join(f"{k} {hdu.name}".strip() for k, hdu in enumerate(file.hdus) if hdu.size)


def _image_columns(hdu: fits.ImageHDU, values: np.ndarray) -> list[Column]:
    rows = values.T if values.shape[0] > values.shape[1] else values  # the long axis runs down
    unit = hdu.header.get("BUNIT")
    return [_column(f"[{unit}]" if unit else "", place, row) for place, row in enumerate(rows, 1)]


def _table_column(spec: fits.Column, place: int, cells: np.ndarray) -> Column:
    name = f"{spec.name} [{spec.unit}]" if spec.unit else spec.name
    if cells.ndim > 1 or cells.dtype.kind not in "iufSU":
        fault = f"row 1: column {place} {name} is not one number"
        return Column(name, place, np.full(len(cells), np.nan), fault, numeric=False)
    if cells.dtype.kind in "SU":
        texts = {f"row {k}": text.strip() for k, text in enumerate(cells.astype(str).tolist(), 1)}
        return text_column(name, place, texts, read_numbers([*map(readings, texts.values())], "."))
    if isinstance(spec.null, int):
        cells = np.where(cells == spec.null * (spec.bscale or 1) + (spec.bzero or 0), np.nan, cells)
    return _column(name, place, cells)


def _column(name: str, place: int, values: np.ndarray) -> Column:
    missing = np.flatnonzero(~np.isfinite(values))
    fault = f"row {missing[0] + 1}: column {place} has no finite value" if missing.size else ""
    return Column(name, place, values.astype(float), fault)
