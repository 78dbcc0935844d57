"""What the heading of a column says: the name of a quantity, and its unit."""

import re
from collections.abc import Collection

from exosnap.io.text import narrow

UNIT_WORDS = {
    "deg": ("deg", "degs", "degree", "degrees", "°"),
    "rad": ("rad", "radian", "radians"),
    "mrad": ("mrad",),
    "ms": ("ms", "msec", "millisecond", "milliseconds"),
    "s": ("s", "sec", "second", "seconds"),
    "min": ("min", "minute", "minutes"),
    "h": ("h", "hr", "hour", "hours"),
    "d": ("d", "day", "days", "mjd", "jd"),
    "mas": ("mas", "milliarcsec"),
    "arcsec": ("arcsec", "arcsecond", "arcseconds"),
    "arcmin": ("arcmin", "arcminute", "arcminutes"),
    "px": ("px", "pix", "pixel", "pixels"),
    "lambda/D": ("lambda/d", "λ/d", "lod"),
    "um": ("um", "µm", "μm", "micron", "microns", "micrometre", "micrometer"),
    "nm": ("nm", "nanometre", "nanometres", "nanometer", "nanometers"),
    "Angstrom": ("angstrom", "angstroms", "ångström", "angström", "angstroem", "å", "aa", "a"),
    "m": ("m", "metre", "metres", "meter", "meters"),
}
#: Units that also say what a column holds.
_TELLING = {"mjd", "jd", "mag", "mjup", "msun"}
_ALL_UNITS = {word for words in UNIT_WORDS.values() for word in words} | _TELLING
_ALL_UNITS |= {"myr", "gyr", "yr", "pc", "counts", "adu", "%"}
_BRACKETED = re.compile(r"[(\[]([^()\[\]]*)[)\]]")


def words(heading: str) -> set[str]:
    return set(re.findall(r"lambda/d|λ/d|°|[^\W\d_]+", narrow(heading).lower()))


def bare(heading: str) -> str:
    """In lower case, and without its unit."""
    return " ".join(_BRACKETED.sub(" ", narrow(heading)).lower().split())


def bracketed(heading: str) -> set[str]:
    return {text.strip().lower() for text in _BRACKETED.findall(narrow(heading))}


def mentions(heading: str, names: Collection[str]) -> bool:
    """Whether a word of the heading is among the names. A pressure in (Pa) is no angle."""
    return bool((words(bare(heading)) | words(heading) & _TELLING) & set(names))


def stated_units(heading: str, units: Collection[str]) -> list[str]:
    """Those of `units` that the heading gives. Brackets come first, and M and A need them."""
    for found in (bracketed(heading), words(heading) - {"m", "a"}):
        if stated := [unit for unit in units if found & set(UNIT_WORDS[unit])]:
            return stated
    return []


def is_unit(cell: str) -> bool:
    """Whether a cell holds a unit and nothing else."""
    return cell.lower() in _ALL_UNITS or bool(bracketed(cell) and not bare(cell))


def with_unit(heading: str, unit: str) -> str:
    """The heading, joined with its cell in a row of units."""
    unit = unit.strip("()[]-–— ")
    return f"{heading} ({unit})" if unit else heading
