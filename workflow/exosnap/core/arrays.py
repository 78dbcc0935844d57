"""Plain arrays from what callers hold: lists, quantities, masked arrays and CCDData."""

from typing import Any

import numpy as np
from astropy import units as u
from numpy.typing import ArrayLike

from exosnap.core.errors import InputError


def real_array(
    name: str, values: ArrayLike, unit: str | None = None, mas: float | None = None
) -> np.ndarray:
    """`values` as an array of real numbers, with NaN wherever a mask is set.

    Quantities are converted to `unit`, or else to the first unit among them. Plain numbers are
    taken to be in that unit already. With the pixel scale `mas`, angles convert to pixels.
    """
    first = unit_in(values) if unit is None else u.Unit(unit)
    return _array(name, values, u.one if first == u.percent else first, mas)


def real_pairs(
    name: str, rows: Any, units: tuple[str, str], mas: float | None = None
) -> np.ndarray:
    """Like `real_array`, for rows whose two values each have a unit of their own."""
    if _is_list(rows) and all(_is_list(row) and len(row) == 2 for row in rows):
        columns = [
            real_array(name, [row[k] for row in rows], units[k], None if k else mas)
            for k in range(2)
        ]
        return np.stack(columns, axis=1)
    if unit_in(rows) not in (None, u.one, u.Unit(units[0])):
        raise InputError(f"{name}: one unit cannot suit both columns. Give pairs, or no unit.")
    return real_array(name, rows)


def unit_in(values: Any) -> Any:
    """The unit of the values, or of the first in a list that has one; or None."""
    if _is_list(values):
        return next((unit for each in values if (unit := unit_in(each)) is not None), None)
    if isinstance(values, np.ma.MaskedArray) and not hasattr(values, "unit"):
        values = values.data  # which may be a quantity
    unit = getattr(values, "unit", None)
    return unit if isinstance(unit, u.UnitBase | u.FunctionUnitBase) else None


def _is_list(values: Any) -> bool:
    of_objects = isinstance(values, np.ndarray) and values.dtype == object and values.ndim > 0
    return of_objects or isinstance(values, list | tuple)


def _array(name: str, values: Any, unit: Any, mas: float | None) -> np.ndarray:
    if _is_list(values) and not all(isinstance(each, int | float) for each in values):
        return _regular(name, [_array(name, each, unit, mas) for each in values])
    if hasattr(values, "sec"):  # a TimeDelta
        values = values.to("s")
    held = hasattr(values, "uncertainty")  # NDData
    array = _regular(name, getattr(values, "unmasked", values.data if held else values))
    masked = held or isinstance(values, np.ma.MaskedArray) or hasattr(values, "unmasked")
    if masked and values.mask is not None and np.any(values.mask):
        array = np.where(values.mask, np.nan, array.astype(np.result_type(array, np.float32)))
    own = unit_in(values)
    if own is None or own == unit:
        return array
    if unit == u.pix and own.is_equivalent(u.mas):
        if mas is None:
            raise InputError(
                f"{name}: its unit, '{own}', does not convert to pixels. Give the Sequence a "
                "pixel_scale."
            )
        return np.asarray(own.to(u.mas, array) / mas)
    try:
        return np.asarray(own.to(unit, array))
    except ValueError:
        raise InputError(f"{name}: its unit, '{own}', does not convert to '{unit}'.") from None


def _regular(name: str, values: Any) -> np.ndarray:
    try:
        array = np.asarray(list(values) if _is_list(values) else values)
    except ValueError:
        raise InputError(f"{name}: its parts differ in shape. Give one regular array.") from None
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name}: expected real numbers, not values of type {array.dtype}.")
    return array
