"""Dates as people and spreadsheets write them. A day is never taken for a month."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from itertools import product

ORDERS = ("dmy", "mdy", "ymd")

_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})(?:(?:T|,? )(.+))?", re.ASCII)
_NAMED = ("%d %b %Y", "%d %B %Y", "%d-%b-%Y", "%d-%b-%y", "%b %d %Y", "%B %d %Y", "%Y %b %d")
_CLOCKS = ("", " %H:%M", " %H:%M:%S", " %H:%M:%S.%f", " %I:%M %p", " %I:%M:%S %p")


def date_readings(text: str) -> dict[str, datetime]:
    """For each order of day, month and year in which the text is a recent date, that moment."""
    if parts := _NUMERIC.fullmatch(text):
        found = {order: _in_order(parts, order) for order in ORDERS}
        if any(found.values()):
            return {order: moment for order, moment in found.items() if moment}
    moment = _iso(text) or _parsed(text.replace(",", ""), _NAMED)
    return dict.fromkeys(ORDERS, moment) if moment else {}


def column_orders(cells: Iterable[str]) -> set[str]:
    """The orders that suit every date of a column. One that starts with its year tells nothing."""
    found = [date_readings(cell) for cell in cells if not re.match(r"\d{4}", cell)]
    return set(ORDERS).intersection(*filter(None, found))


def _in_order(parts: re.Match[str], order: str) -> datetime | None:
    fields = dict(zip(order, parts.group(1, 3, 4), strict=True))
    form = {2: "%y-%m-%d", 4: "%Y-%m-%d"}.get(len(fields["y"]))
    text = f"{fields['y']}-{fields['m']}-{fields['d']} {parts[5] or ''}".strip()
    return _parsed(text, [form]) if form else None


def _parsed(text: str, forms: Iterable[str]) -> datetime | None:
    for form, clock in product(forms, _CLOCKS):
        with suppress(ValueError):
            return _recent(datetime.strptime(text, form + clock))
    return None


def _iso(text: str) -> datetime | None:
    with suppress(ValueError):
        return _recent(datetime.fromisoformat(text))
    return None


def _recent(moment: datetime) -> datetime | None:
    if not 1970 <= moment.year < 2130:
        return None
    return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
