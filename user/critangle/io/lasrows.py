"""The data section of a LAS file.

lasio reads the headers, but not these rows: it mixes up the columns of comma-delimited files, and
leaves a curve empty, rather than failing, when the rows are short of a value.
"""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.io import numerals

Line = tuple[int, str]  # its number in the file, and its text
_WORD = re.compile(r'"[^"]*"|\S+')
_RUN_ON = re.compile(r"(?<=\d)(?=-\d+\.\d)")  # a fixed-width column that a null has filled
_TWO_NUMBERS = re.compile(r"\s*[-+\d.]+(\s+[-+\d.]+)+\s*")
_NO_VALUE = re.compile(r"\*+|\(null\)|-?1\.#\w+", re.IGNORECASE)
_WORD_FOR_NONE = re.compile(r"\D+|#\S+|err\W*\d+", re.IGNORECASE)  # ERR, absent, #DIV/0!, Err:502


def read_columns(lines: Sequence[Line], count: int, wanted: Sequence[int], name: str) -> Array:
    """The `wanted` columns, as [column, row], of data that hold `count` curves."""
    first = next((i for i, (_, text) in enumerate(lines) if re.match(r"\s*[-+.]?\d", text)), None)
    if first is None:
        raise InputError(f"{name} has no rows of numbers under ~A; export it again")
    lines = lines[first:]  # past any repeated names and units
    rows = _rows(lines, _splitter(lines[0][1], count), count, name)
    words: dict[str, int] = {}
    values = [[_number(row[i], line, name, words) for i in wanted] for line, row in rows]
    for word, line in list(words.items())[:1]:
        caution(f"{name}, line {line}: words such as {word[:20]} are taken as missing samples")
    return np.array(values).T


def _splitter(text: str, count: int) -> Callable[[str], list[str]]:
    """Blanks separate values, unless this first row falls into `count` of them at some mark."""
    for mark in ";\t,":
        cells = _cells(text, mark, count)
        if len(cells) == count and not any(_TWO_NUMBERS.fullmatch(cell) for cell in cells):
            return partial(_cells, mark=mark, count=count)
    return _words


def _cells(text: str, mark: str, count: int) -> list[str]:
    cells = re.sub(r'"[^"]*"', "text", text).split(mark)
    return cells if "".join(cells[count:]).strip() else cells[:count]


def _words(text: str) -> list[str]:
    text = _RUN_ON.sub(" ", text)
    return _WORD.findall(text) if '"' in text else text.split()


def _rows(
    lines: Sequence[Line], split: Callable[[str], list[str]], count: int, name: str
) -> Iterator[tuple[int, list[str]]]:
    """Each depth's line number and values. Wrapping is told from the rows, since WRAP can lie."""
    depth_alone = len(split(lines[0][1])) == 1
    start, row = 0, list[str]()
    for number, text in lines:
        cells = split(text)
        if not row and depth_alone and len(cells) > 1:
            break
        start, row = start if row else number, row + cells
        if len(row) > count:
            break
        if len(row) == count:
            yield start, row
            row = []
    else:
        if not row:
            return
    raise InputError(
        f"{name}, line {start}: the row does not hold the {count} values that ~Curve lists; "
        "correct it, or if the file is cut short, export it again"
    )


def _number(cell: str, line: int, name: str, words: dict[str, int]) -> float:
    """`words` collects those that stand for a sample, with the line of each."""
    try:
        return value if math.isfinite(value := float(cell)) else math.nan
    except ValueError:
        cell = cell.strip()
    if numerals.is_blank(cell) or _NO_VALUE.fullmatch(cell):
        return math.nan
    if _WORD_FOR_NONE.fullmatch(cell):
        words.setdefault(cell, line)
        return math.nan
    try:
        return float(cell.replace(",", ".").lower().replace("d", "e"))
    except ValueError:
        raise InputError(
            f"{name}, line {line}: {cell[:20]} is not a number; write one or the NULL value"
        ) from None
