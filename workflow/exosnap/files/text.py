"""Text and numbers as editors and spreadsheets save them."""

import codecs
import re
from pathlib import Path

from exosnap.errors import InputError
from exosnap.files.paths import require_file

MAX_TEXT_BYTES = 16 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or the Western Windows code page, with plain spaces and line ends."""
    require_file(path)
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise InputError(
            f"{path} is larger than the {MAX_TEXT_BYTES // 2**20} MB allowed for a text file. "
            "Check that it is the right file."
        )
    text = _decode(path.read_bytes())
    if text is None or re.search(r"[\x00-\x08\x0e-\x19]", text):
        raise InputError(f"{path} is not a text file. Save it as plain text or CSV, in UTF-8.")
    text = re.sub(r"[\ufeff\u200b\x1a]", "", text)
    return re.sub(r"\r\n?", "\n", re.sub(r"[\xa0\u202f]", " ", text))


def _decode(raw: bytes) -> str | None:
    encodings = [name for mark, name in _MARKS if raw.startswith(mark)][:1]
    if not encodings and b"\0" in raw:
        encodings = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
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


def could_be_thousands(text: str) -> bool:
    """Whether a comma could group digits as well as mark decimals, as in 1,234."""
    return _GROUPED.fullmatch(text.strip()) is not None
