"""Looking up values in the headers of one file."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from exosnap.core.errors import InputError
from exosnap.io.images import Extension, axes, choose_image, read_headers
from exosnap.io.text import parse_number

DAY_S = 86400.0
_MJD_ZERO = datetime(1858, 11, 17)


@dataclass(frozen=True)
class Header:
    """The cards of the data's HDU and of the primary. Of several keys, the first found counts."""

    path: Path
    shape: tuple[int, ...]  # without axes of length 1
    parts: tuple[Mapping[str, Any], ...]
    number_in_file: int = 0  # of the data's HDU
    name: str = ""  # likewise

    @classmethod
    def read(cls, path: Path, extension: Extension = None) -> "Header":
        hdus = read_headers(path, extension)
        hdu = hdus[number := choose_image(path, hdus, extension)]
        parts = (hdu.header, hdus[0].header) if number else (hdu.header,)
        return cls(path, axes(hdu), parts, number, hdu.name)

    def value(self, *keys: str) -> Any:
        """A card's value; None if it is missing, blank or cannot be parsed."""
        for key in keys:
            for part in self.parts:
                value = part.get(key)
                if isinstance(value, int | float) or (isinstance(value, str) and value.strip()):
                    return value
        return None

    def has(self, *keys: str) -> bool:
        return self.value(*keys) is not None

    def text(self, *keys: str) -> str:
        value = self.value(*keys)
        return "" if value is None else str(value).strip()

    def number(self, *keys: str) -> float | None:
        numbers = (parse_number(self.text(key)) for key in keys)
        return next((each for each in numbers if each is not None and math.isfinite(each)), None)

    def required(self, *keys: str) -> float:
        """A number that the file cannot be understood without."""
        number = self.number(*keys)
        if number is None:
            raise self.refusal(
                f"has no number under {' or '.join(keys)} in its header. Check the file; or write "
                "instrument: generic, and give its values in the configuration."
            )
        return number

    def degrees(self, key: str, hours: bool = False) -> float | None:
        """An angle. A number is in degrees; sexagesimal text may be in hours."""
        parts = [parse_number(part) for part in self.text(key).split(":")]
        known = [part for part in parts if part is not None]
        if len(parts) == 1 or len(known) < len(parts):
            return self.number(key)
        size = sum(abs(part) / 60**place for place, part in enumerate(known))
        return math.copysign(size, known[0]) * (15 if hours else 1)

    def mjd(self, key: str, date_key: str = "DATE-OBS") -> float | None:
        """A time as an MJD, from a Julian date, an ISO stamp, or a time of day and a date."""
        if (number := self.number(key)) is not None:
            return number - 2400000.5 if number > 2e6 else number
        text = self.text(key).removesuffix("Z")
        stamp = text if "T" in text else f"{self.text(date_key)[:10]}T{text}"
        try:
            return (datetime.fromisoformat(stamp) - _MJD_ZERO) / timedelta(days=1)
        except (ValueError, TypeError):
            return None

    def seconds_between(self, start: str, end: str) -> float | None:
        """From one stamp to another, also across midnight."""
        first, last = self.mjd(start), self.mjd(end)
        return None if first is None or last is None else (last - first) % 1 * DAY_S

    def refusal(self, reason: str) -> InputError:
        return InputError(f"{self.path} {reason}")


def iso_time(mjd: float) -> str:
    """An MJD as an ISO stamp, to the second."""
    return (_MJD_ZERO + timedelta(seconds=round(mjd * DAY_S))).isoformat()
