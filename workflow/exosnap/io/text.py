"""Text and numbers as editors and spreadsheets save them."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from exosnap.core.errors import InputError
from exosnap.io.packed import open_unpacked

MAX_TEXT_BYTES = 16 * 2**20

_MARKS = {  # in this order, because one of UTF-32 begins as one of UTF-16 does
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}
_FULL_WIDTH = {code + 0xFEE0: code for code in range(0x21, 0x7F)}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or the Western Windows code page, with plain spaces and line ends.

    The file may be packed. The limit of size holds for the unpacked text.
    """
    with open_unpacked(path) as stream:
        raw = stream.read(MAX_TEXT_BYTES + 1)
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is larger than the {MAX_TEXT_BYTES // 2**20} MB allowed for a text file. "
            "Check that it is the right file."
        )
    text = _decode(raw)
    if text is None or re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise InputError(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
    text = re.sub(r"[\ufeff\u200b\x1a]", "", text)
    text = re.sub(r"\r\n?", "\n", re.sub(r"[\xa0\u202f]", " ", text))
    return re.sub(r"(?m)^```\w* *$", "", text)  # as copied from a page of Markdown


def narrow(text: str) -> str:
    """With plain letters, digits and signs for the full-width ones of East Asian keyboards."""
    return text.translate(_FULL_WIDTH)


def _decode(raw: bytes) -> str | None:
    encodings = [name for name, marks in _MARKS.items() if raw.startswith(marks)][:1]
    if not encodings and b"\0" in raw:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        with suppress(UnicodeDecodeError):
            return raw.decode(encoding)
    return None


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number in ``text``, written with the given decimal mark; None if there is none."""
    text = text.strip().replace("−", "-").replace("–", "-")
    if decimal == ",":
        if "." in text:
            return None
        text = text.replace(",", ".")
    text = re.sub(r"(?<=[\d.])[dD](?=[+-]\d)", "e", text)  # as Fortran and IDL print exponents
    return float(text) if _NUMBER.fullmatch(text) else None
