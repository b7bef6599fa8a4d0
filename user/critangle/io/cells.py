"""One line of a typed table: its cells, and whether it is a comment, a note or data."""

import csv
import re
from collections.abc import Callable, Iterator
from functools import partial

from critangle.io.numerals import PLUS_MINUS, is_quantity

BLANKS = ("  ", " ")  # runs of blanks come in two kinds, since a cell may hold a single space
_HASH = r"#(?!n/a|[a-z/0]+[!?]|##+[,;\t]\d)"  # but not a spreadsheet's #N/A, #DIV/0! or ####
COMMENT = re.compile(rf'\s*"?({_HASH}|%|//|!)+', re.IGNORECASE)
_REMARK = re.compile(rf'(?<=\s)({_HASH}|//|!)(?=[^"]*$)', re.IGNORECASE)
_TWO_WORD_NAME = r"(?:critical|apparent|bulk|shear|[ps](?:-?wave)?) (?:angle|velocity|density)\b"
_WORD = re.compile(
    rf'"[^"]*"|(?:{_TWO_WORD_NAME})?\S*(?:\s*(?:{PLUS_MINUS})\s*\S+)?(?<=\S)'
    r"(?:\s+[(\[][^()\[\]]*[)\]](?!\S))?",
    re.IGNORECASE,
)


def _split_at(separator: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(separator)
    return next(csv.reader([line], delimiter=separator, skipinitialspace=True))


# By preference.
SPLITTERS: dict[str, Callable[[str], list[str]]] = {
    **{separator: partial(_split_at, separator) for separator in "\t;,"},
    "|": lambda line: line.strip().removeprefix("|").removesuffix("|").split("|"),
    "  ": lambda line: re.split(r"\s{2,}|\t", line.strip()),
    " ": lambda line: [word for word in _WORD.findall(line) if word],
}


def split(line: str, separator: str) -> list[str]:
    return [cell.strip().strip("\"'").strip() for cell in SPLITTERS[separator](line)]


def readings(line: str, separator: str) -> Iterator[list[str]]:
    """The cells if a remark starts at each mark such as # in turn, and then if none does."""
    for mark in _REMARK.finditer(line):
        yield split(line[: mark.start()].rstrip(" "), separator)
    yield split(line, separator)


def row_cells(line: str, separator: str, count: int) -> list[str]:
    """The cells of a row of `count` columns. A mark starts a remark only after the last of them."""
    whole = (cells for cells in readings(line, separator) if len(cells) >= count)
    cells = next(whole, None) or split(line, separator)
    if len(cells) < count and separator == "\t":  # tabs and blanks look alike to who types them
        retyped = (split(line, blanks) for blanks in BLANKS)
        if any(len(cell.split()) > 1 and not is_quantity(cell) for cell in cells[-1:] + cells[1:]):
            return next((other for other in retyped if len(other) == count), cells)
    return cells


def width(cells: list[str]) -> int:
    """Without the empty cells that spreadsheets leave at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def has_numbers(cells: list[str]) -> bool:
    return any(is_quantity(cell) or cell.lower() == "nan" for cell in cells)


def resembles_row(line: str, count: int) -> bool:
    """Whether the line holds figures for half of `count` columns, and fewer other words."""
    figures = len(re.findall(r"\d+(?:\.\d+)?", line))
    words = len(re.findall(r"\b(?!ca\b|circa|about|approx)[^\W\d]{2,}\b(?!/)", line))
    return figures >= max(count / 2, min(count, 2), words)
