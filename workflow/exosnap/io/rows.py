"""Parting a text table into rows and cells, whatever its delimiter."""

import csv
import re
from dataclasses import dataclass
from pathlib import Path

from exosnap.core.errors import InputError
from exosnap.io.columns import counts_rows
from exosnap.io.headings import bare
from exosnap.io.numbers import readings
from exosnap.io.text import parse_number, read_text

#: The label of a last row that sums up the others.
TOTAL = re.compile(r"(?i)(totals?|sum|mean|average):?")
_COMMENT = re.compile(r"\s*\"?(#(?!DIV/0!|N/A|[A-Z]+[!?])|%|//)")  # not a spreadsheet's errors
_REMARK = re.compile(r'("[^"]*")| #(?!DIV/0!|N/A|[A-Z]+[!?]).*')
_QUOTED = re.compile(r'(?m)(?<![^,;\t|\n]) *+"(?:[^"]++|"")*+"(?= *(?:[,;\t|]|$))')
_BARE_COMMA = re.compile(r"[+−-]?\d+(,\d+([eE][+-]?\d+)?)?")

Lines = list[tuple[int, str]]


@dataclass(frozen=True)
class Row:
    line: int
    cells: list[str]
    comment: bool

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def read_rows(path: Path, decimal: str | None, single: bool) -> tuple[list[Row], str | None]:
    """The rows that are not empty, and their delimiter; None is white space.

    ``single`` says that one column is wanted, so that a line such as ``12,5`` may be one number.
    """
    lines = _lines(read_text(path))
    body = [(number, _uncommented(text)) for number, text in lines if not _COMMENT.match(text)]
    if not any(re.search(r"\d", text) for _, text in body):
        raise InputError(f"{path} holds no numbers. Check that it is the right file.")
    delimiter, rows = _delimiter(body, decimal, single, path), []
    for number, text in lines:
        comment = _COMMENT.match(text)
        try:
            cells = _split(text[comment.end() :] if comment else _uncommented(text), delimiter)
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}. Check the quotes there.") from None
        rows.append(Row(number, cells, bool(comment)))
    return rows, delimiter


def _lines(text: str) -> Lines:
    """Numbered, without empty rows and a ``sep=`` hint. A quoted cell may hold line breaks."""
    lines, number = [], 1
    for line in _QUOTED.sub(lambda cell: cell[0].replace("\n", "\0"), text).split("\n"):
        if line.strip(' \t,;|"') and not re.fullmatch(r"sep=.?", line.strip()):
            lines.append((number, line.replace("\0", " ").rstrip(" ")))
        number += 1 + line.count("\0")
    return lines


def _uncommented(text: str) -> str:
    return _REMARK.sub(r"\1", text) if "#" in text else text


def _delimiter(lines: Lines, decimal: str | None, single: bool, path: Path) -> str | None:
    """The mark between cells, judged on the later lines, which are data."""
    sample = [re.sub(r'"[^"]*"', "0.0", text) for _, text in lines[len(lines) // 2 :]]
    for mark in ";|":
        if 2 * sum(mark in text for text in sample) > len(sample):
            return mark
    spaced = "\t" if all("\t" in text for text in sample) else None
    sample = [text.strip() for text in sample]
    if single and _one_grouped_column(lines, sample):
        return ";"  # which no line has, so that none is parted
    if decimal == "," or not any("," in text for text in sample):
        return spaced
    if spaced and any("\t" in text and not re.search(r",\s*\t", text) for text in sample):
        return spaced
    cells = [text.split() for text in sample]
    if decimal == "." or any(c.count(",") > 1 or c.endswith(",") for row in cells for c in row):
        return ","
    commas_are_decimal = all(_is_one_cell(word) for row in cells for word in row)
    if commas_are_decimal and _has_spaces(lines) and not _headed(lines):
        return None
    if single and all(_BARE_COMMA.fullmatch(text) for text in sample):
        return _lone_comma(lines, path)
    return ","


def _is_one_cell(word: str) -> bool:
    return "," not in word or bool(_BARE_COMMA.fullmatch(word))


def _has_spaces(lines: Lines) -> bool:
    """Whether a number such as ``12,5`` stands apart from another cell in any line."""
    rows = (text.split() for _, text in lines)
    return any(
        len(row) > 1 and any("," in word and _BARE_COMMA.fullmatch(word) for word in row)
        for row in rows
    )


def _headed(lines: Lines) -> bool:
    """Whether a line of headings has commas between them, and as many as the last line."""
    commas = lines[-1][1].count(",")
    return any(text.count(",") == commas and not re.search(r"\d|, ", text) for _, text in lines)


def _one_grouped_column(lines: Lines, sample: list[str]) -> bool:
    """Whether lines such as ``1 234,5`` or ``1.234,5`` stand under a single heading."""
    above = [bare(text) for _, text in lines[:-1] if not re.search(r"\d", text)]
    grouped = any(re.search(r"\d[ .]\d{3},\d", text) for text in sample)
    one_heading = bool(above) and re.fullmatch(r"\w+", above[-1]) is not None
    return grouped and one_heading and all(map(readings, sample))


def _lone_comma(lines: Lines, path: Path) -> str | None:
    """Decide whether lines such as ``12,5`` are one number each, or a row number and a value."""
    start = next(k for k, (_, text) in enumerate(lines) if re.match(r"\s*[+−-]?\d+(,|\s*$)", text))
    above, data = [text for _, text in lines[:start]], lines[start:]
    two_headings = bool(above) and len(_split(above[-1].rstrip(","), ",")) == 2
    numbered = counts_rows(parse_number(text.split(",")[0]) for _, text in data)
    if numbered == two_headings:
        return "," if numbered else None
    number, text = data[-1]
    raise InputError(
        f"{path}, line {number}: '{text.strip()}' could be one number with a decimal comma, or two "
        f'columns. Write {{file: {path.name}, decimal: ","}} for the first, or decimal: "." '
        "for the second."
    )


def _split(text: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', text)]
    else:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]
