"""Finding the table in a text: its delimiter, its heading row and its rows of data."""

import csv
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, repeat

from critangle.core.errors import InputError
from critangle.io.headings import read_heading
from critangle.io.numerals import is_blank, is_number, is_quantity

Line = tuple[int, str]  # its number in the file, from 1
_PREAMBLE = 200  # lines in which the headings must lie
_SAMPLE = 20  # rows by which a layout is judged
_LONGEST_LINE = 100_000
_HASH = r"#(?!n/a|[a-z/0]+[!?]|##+[,;\t]\d)"  # but not a spreadsheet's #N/A, #DIV/0! or ####
_COMMENT = re.compile(rf'\s*"?({_HASH}|%|//|!)+', re.IGNORECASE)
_REMARK = re.compile(rf'(?<=\s)({_HASH}|//|!)[^"]*$', re.IGNORECASE)
_SUMMARY = re.compile(r"(grand |sub)?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
_RULE = re.compile(r'[\s,;|:+="_-]*|sep=.', re.IGNORECASE)
_WORD = re.compile(r'"[^"]*"|\S+(?:\s+[(\[][^()\[\]]*[)\]](?!\S))?')


def _split_at(delimiter: str, line: str) -> list[str]:
    if '"' not in line:
        return line.split(delimiter)
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))


# By preference. Runs of blanks come in two kinds, since a heading may hold a single space.
_SPLITTERS: dict[str, Callable[[str], list[str]]] = {
    **{delimiter: partial(_split_at, delimiter) for delimiter in "\t;,"},
    "|": lambda line: line.strip().removeprefix("|").removesuffix("|").split("|"),
    "  ": lambda line: re.split(r"\s{2,}|\t", line.strip()),
    " ": _WORD.findall,
}


def _cells(line: str, delimiter: str) -> list[str]:
    return [cell.strip().strip("\"'").strip() for cell in _SPLITTERS[delimiter](line)]


def _is_data(cells: list[str]) -> bool:
    return any(is_quantity(cell) or cell.lower() == "nan" for cell in cells)


def _width(cells: list[str]) -> int:
    """Without the empty cells that spreadsheets leave at the end."""
    return max((i + 1 for i, cell in enumerate(cells) if cell), default=0)


def _is_footer(cells: list[str]) -> bool:
    """A spreadsheet's totals, or a note."""
    return not _is_data(cells) or bool(_SUMMARY.fullmatch(next(filter(None, cells))))


@dataclass(frozen=True)
class Grid:
    """`headings` is None for bare numbers. Each row has its line number."""

    delimiter: str
    headings: list[str] | None
    rows: list[tuple[int, list[str]]]


@dataclass(frozen=True)
class _Layout:
    delimiter: str
    headings: list[str] | None
    start: int  # place of the first row among the lines
    merit: tuple[float, ...]


def _lines(text: str, name: str) -> list[Line]:
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).replace("\u2212", "-")
    numbered = list(enumerate(re.split(r"\r*\n|\r", text), 1))
    for number, line in numbered:
        if len(line) > _LONGEST_LINE:
            raise InputError(f"line {number} of {name} is too long for a table; give a row a line")
    return [(number, line) for number, line in numbered if not _RULE.fullmatch(line)]


def _row(line: str, delimiter: str) -> list[str]:
    """The cells, without a mark that makes the line a comment or a remark at its end."""
    comment = _COMMENT.match(line)
    return _cells(_REMARK.sub("", line[comment.end() if comment else 0 :]), delimiter)


def _with_unit(heading: str, unit: str) -> str:
    """A heading joined to the unit below it. Two that differ make a unit that is refused."""
    own, unit = read_heading(heading), unit.strip("()[]").lower()
    if is_blank(unit) or unit == own.unit:
        return heading
    return f"{own.written} ({own.unit} or {unit})" if own.unit else f"{heading} ({unit})"


def _layouts(lines: list[Line], delimiter: str) -> Iterator[_Layout]:
    """Every way to read the start of the text with this delimiter."""
    rows = [_row(line, delimiter) for _, line in lines]
    plain = [i for i, (_, line) in enumerate(lines) if not _COMMENT.match(line)]
    data = [i for i in plain if _is_data(rows[i])]

    def layout(headings: list[str] | None, start: int, commented: bool = False) -> _Layout:
        sample = [rows[i] for i in data if i >= start][:_SAMPLE]
        width = _width(headings or sample[0])
        fitting = sum(_width(row) <= width <= len(row) for row in sample) / len(sample)
        known = len({read_heading(cell).standard for cell in headings or ()} - {None})
        numbers = sum(map(is_quantity, sample[0]))
        merit = (known * (numbers > 1 or fitting > 0.5), fitting, numbers, bool(headings))
        return _Layout(delimiter, headings, start, (*merit, not commented, -start))

    for place, cells in enumerate(rows[:_PREAMBLE]):
        if any(map(is_number, cells)) or not any(cells):
            continue
        later = [i for i in plain if i > place][:2]
        commented = place not in plain
        if later and later[0] in data:
            yield layout(cells, later[0], commented)
        elif len(later) == 2 and later[1] in data and _width(rows[later[0]]) <= _width(cells):
            joined = list(map(_with_unit, cells, chain(rows[later[0]], repeat(""))))
            yield layout(joined, later[1], commented)
    for start in data:
        if all(is_number(cell) or is_blank(cell) for cell in rows[start]):
            while start - 1 in data and _is_spoilt_row(rows[:start], _width(rows[start])):
                start -= 1
            yield layout(None, start)
            break


def _is_spoilt_row(above: list[list[str]], width: int) -> bool:
    """Whether the last line is a row with a bad cell, which must not be passed over as a title."""
    figures = sum(any(map(str.isdigit, cell)) for cell in above[-1])
    headed = len(above) > 1 and _width(above[-2]) == width and not _is_data(above[-2])
    return _width(above[-1]) == width and (2 * figures > width or headed)


def find_grid(text: str, name: str) -> Grid:
    """The reading that recognises the most headings, and then fits the most rows."""
    lines = _lines(text, name)
    start = lines[: _PREAMBLE + _SAMPLE]
    layouts = [layout for delimiter in _SPLITTERS for layout in _layouts(start, delimiter)]
    if not layouts:
        raise InputError(f"{name} holds no table; give a row of column names, then rows of numbers")
    best = max(layouts, key=lambda layout: layout.merit)
    body = (line for line in lines[best.start :] if not _COMMENT.match(line[1]))
    rows = [(number, _row(line, best.delimiter)) for number, line in body]
    while len(rows) > 1 and _is_footer(rows[-1][1]):
        rows.pop()
    repeated = [cell.lower() for cell in best.headings or ()]
    rows = [row for row in rows if [cell.lower() for cell in row[1]] != repeated]
    return Grid(best.delimiter, best.headings, rows)
