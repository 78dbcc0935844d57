"""Walking through the headers of a FITS file, without its pixels.

A plan reads the headers of up to 100,000 files, so a card is parsed only if it is asked for.
"""

import math
import re
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, BinaryIO

from astropy.io import fits

from exosnap.core.errors import InputError
from exosnap.io.packed import damaged

BLOCK = 2880  # bytes
MAX_HEADER_BLOCKS = 10_000
SIMPLE = b"SIMPLE"

_CARD = 80
_END = re.compile(rb"(?:.{80})*?END(?![\w-])", re.DOTALL)
_ASCII = bytes(range(128)) + b"?" * 128


class Cards(Mapping[str, Any]):
    """A header's values; None for one that cannot be parsed. HISTORY is all its cards, joined."""

    def __init__(self, text: str) -> None:
        self._cards: dict[str, str] = {}
        self._history, key = "", ""
        for start in range(0, len(text), _CARD):
            card = text[start : start + _CARD]
            if card.startswith("CONTINUE") and key:
                self._cards[key] += card
            elif card.startswith("HISTORY "):
                self._history, key = self._history + card[8:], ""
            elif (key := _keyword(card.partition("=")[0])) in self._cards:
                key = ""  # the first of that name counts
            else:
                self._cards[key] = card
        self._cards["HISTORY"] = ""

    def get(self, key: str, default: Any = None) -> Any:
        card = self._cards.get(name := _keyword(key))
        if card is None or not name:
            return default
        return self._history if name == "HISTORY" else _value(card)

    def __getitem__(self, key: str) -> Any:
        if _keyword(key) not in self._cards:
            raise KeyError(key)
        return self.get(key)

    def __iter__(self) -> Iterator[str]:
        return iter(self._cards)

    def __len__(self) -> int:
        return len(self._cards)


@lru_cache(maxsize=2**13)
def _keyword(text: str) -> str:
    return " ".join(text.upper().split()).removeprefix("HIERARCH ")


@lru_cache(maxsize=2**12)  # most cards are the same in all of a night's files
def _value(card: str) -> Any:
    try:
        with warnings.catch_warnings(action="ignore"):
            value = fits.Card.fromstring(card).rawvalue
    except (fits.VerifyError, ValueError):
        return None
    return value if isinstance(value, str | int | float) else None


@dataclass(frozen=True)
class Hdu:
    """What a header says of its data, under the names that Astropy's HDUs have."""

    header: Cards
    name: str
    is_image: bool
    shape: tuple[int, ...]  # of the image, also if it is tile-compressed
    start: int  # of the data, in bytes
    size: int  # bytes

    @property
    def end(self) -> int:
        """Where the next header would begin."""
        return self.start + self.size + -self.size % BLOCK


def walk(stream: BinaryIO, path: Path) -> Iterator[Hdu]:
    """Each HDU in turn. Its data are passed over only when the next is asked for.

    What cannot be read behind a primary image is ignored: old NIRC2 files end in a stray block.
    """
    place, has_image = 0, False
    while True:
        stream.seek(place)
        block = stream.read(BLOCK)
        if not place and not block.startswith(SIMPLE):
            raise not_fits(path)
        if place and not block.startswith(b"XTENSION"):
            return
        try:
            hdu = _hdu(Cards(_up_to_end(block, stream)), stream.tell(), primary=not place)
        except ValueError as error:
            if has_image:
                return
            raise damaged(path, error) from None
        yield hdu
        place, has_image = hdu.end, has_image or (not place and hdu.size > 0)


def not_fits(path: Path) -> InputError:
    return InputError(f"{path} is not a FITS file. Check the name, or download it again.")


def require_size(path: Path, needed: int, present: int) -> None:
    """Refuse a file that has fewer bytes than its headers promise."""
    if present < needed:
        raise InputError(
            f"{path} is truncated: its headers promise {needed} bytes, and it has {present}. "
            "Copy or download it again."
        )


def _up_to_end(block: bytes, stream: BinaryIO) -> str:
    blocks: list[bytes] = []
    while not (end := _END.match(block)):
        if len(block) < BLOCK or len(blocks) == MAX_HEADER_BLOCKS:
            raise ValueError("a header has no END card")
        blocks.append(block)
        block = stream.read(BLOCK)
    return b"".join([*blocks, block[: end.end() - 3]]).translate(_ASCII).decode()


def _hdu(cards: Cards, start: int, primary: bool) -> Hdu:
    kind, shape = cards.get("XTENSION", "IMAGE"), _shape(cards, "NAXIS")
    if (bits := cards.get("BITPIX")) not in (8, 16, 32, 64, -32, -64):
        raise ValueError("BITPIX is not valid")
    values = math.prod(shape) + _count(cards, "PCOUNT", 0) if shape else 0
    tiled = kind == "BINTABLE" and cards.get("ZIMAGE") is True
    name = str(cards.get("EXTNAME") or ("PRIMARY" if primary else "")).strip().upper()
    shape = _shape(cards, "ZNAXIS") if tiled else shape
    return Hdu(cards, name, tiled or kind == "IMAGE", shape, start, values * abs(int(bits)) // 8)


def _shape(cards: Cards, key: str) -> tuple[int, ...]:
    return tuple(_count(cards, f"{key}{axis}") for axis in range(_count(cards, key), 0, -1))


def _count(cards: Cards, key: str, default: int | None = None) -> int:
    count = cards.get(key, default)
    if not isinstance(count, int) or count < 0:
        raise ValueError(f"{key} is not valid")
    return count
