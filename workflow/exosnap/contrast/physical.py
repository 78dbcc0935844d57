"""From contrasts to magnitudes, and through the user's evolutionary table to masses."""

import re
from dataclasses import dataclass

import numpy as np

from exosnap.core.errors import InputError, located
from exosnap.io.columns import Column
from exosnap.io.tables import Table, checked, choose_column, named_columns, read_columns

_JUPITERS = {"mjup": 1.0, "mj": 1.0, "jup": 1.0, "msun": 1047.57, "ms": 1047.57, "sun": 1047.57}
_MASS, _AGE, _MAGNITUDE = ("mass", "mjup", "msun"), ("age",), ("magnitude", "mag")
_MYR = {"myr": 1.0, "gyr": 1e3, "yr": 1e-6}


@dataclass(frozen=True)
class Host:
    """What is known of the star."""

    distance_pc: float | None = None
    magnitude: float | None = None  # apparent, in the band of the observation
    age_myr: float | None = None
    evolution: Table | None = None

    def physical(self, separation_mas: np.ndarray, contrast: np.ndarray) -> dict[str, np.ndarray]:
        """Table columns: those that the known facts allow."""
        delta = -2.5 * np.log10(np.where(contrast > 0, contrast, np.nan))
        found = {"delta_mag": delta}
        if self.distance_pc is not None:
            found["separation_au"] = separation_mas / 1000 * self.distance_pc
        if self.distance_pc is not None and self.magnitude is not None:
            found["absolute_mag"] = self.magnitude + delta - 5 * np.log10(self.distance_pc / 10)
            if self.evolution is not None:
                masses, magnitudes = isochrone(self.evolution, self.age_myr)
                logs = np.interp(
                    -found["absolute_mag"], -magnitudes, np.log(masses), np.nan, np.nan
                )
                found["mass_mjup"] = np.exp(logs)
        return found


def isochrone(table: Table, age_myr: float | None) -> tuple[np.ndarray, np.ndarray]:
    """Rising masses in Jupiters, and their absolute magnitudes at the star's age."""
    columns = read_columns(table, (*_MASS, *_AGE, *_MAGNITUDE))
    mass = [checked(each, table, small=True) for each in named_columns(columns, _MASS)]
    ages = [checked(each, table) for each in named_columns(columns, _AGE)]
    with located(str(table.file)):
        if len(mass) != 1:
            raise InputError("it needs one column headed 'mass (Mjup)' or 'mass (Msun)'.")
        masses = _converted(mass[0], _JUPITERS, "'mass (Mjup)' or 'mass (Msun)'")
    rest = [each for each in columns if not any(each is other for other in (*mass, *ages))]
    if not any(each.numeric for each in rest):
        raise InputError(f"{table.file} has no column of absolute magnitudes. Add one.")
    magnitudes = checked(choose_column(rest, table, _MAGNITUDE), table, small=True).values
    with located(str(table.file)):
        if ages:
            years = _converted(ages[0], _MYR, "'age (Myr)' or 'age (Gyr)'")
            masses, magnitudes = _at_age(masses, years, magnitudes, age_myr)
        order = np.argsort(masses)
        if len(order) < 2 or not (np.diff(masses[order]) > 0).all():
            raise InputError(
                "it needs two or more masses, each once. With ages, add an 'age' column."
            )
        if not (np.diff(magnitudes[order]) < 0).all():
            raise InputError(
                "its objects do not all brighten with mass, so a magnitude has no one mass. "
                "Check the column, or leave out the rows that turn back."
            )
    return masses[order], magnitudes[order]


def _converted(column: Column, units: dict[str, float], wanted: str) -> np.ndarray:
    words = [word for word in re.findall(r"[a-z]+", column.name.lower()) if word in units]
    if not words or not (column.values > 0).all():
        raise InputError(f"'{column.name}' needs values above zero and a unit, as in {wanted}.")
    return column.values * units[words[0]]


def _at_age(
    masses: np.ndarray, ages: np.ndarray, magnitudes: np.ndarray, age: float | None
) -> tuple[np.ndarray, np.ndarray]:
    """Each mass's magnitude, linear in the logarithm of age. Nothing is extrapolated."""
    age = ages[0] if age is None and np.ptp(ages) == 0 else age
    if age is None or not ages.min() * (1 - 1e-9) <= age <= ages.max() * (1 + 1e-9):
        raise InputError(
            f"it runs from {ages.min():g} to {ages.max():g} Myr. Give an 'age' in that range."
        )
    found = []
    for mass in np.unique(masses):
        rows = np.flatnonzero(masses == mass)[np.argsort(ages[masses == mass])]
        if ages[rows[0]] * (1 - 1e-9) <= age <= ages[rows[-1]] * (1 + 1e-9):
            found.append((mass, np.interp(np.log(age), np.log(ages[rows]), magnitudes[rows])))
    return np.array(found).reshape(-1, 2).T[0], np.array(found).reshape(-1, 2).T[1]
