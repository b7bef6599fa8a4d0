"""Finding the table in a text: its separator, its heading row and its rows of data."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, repeat

import numpy as np

from critangle.core.errors import InputError, caution
from critangle.io.cells import (
    BLANKS,
    COMMENT,
    SPLITTERS,
    has_numbers,
    readings,
    resembles_row,
    row_cells,
    split,
    width,
)
from critangle.io.headings import read_heading
from critangle.io.numerals import is_blank, is_number, is_quantity
from critangle.io.text import decode

Line = tuple[int, str]  # its number in the file, from 1
Row = tuple[int, list[str]]
MAX_TEXT_BYTES = 64 << 20
_PREAMBLE = 200  # lines in which the headings must lie
_SAMPLE = 20  # rows by which a layout is judged
_LONGEST_LINE = 100_000
_RULE = re.compile(r'[\s,;|:+="_-]*|sep=.', re.IGNORECASE)
_NUMBERED = re.compile(r'\s*"?#\d')  # a label such as #2, or else a row that is commented out
_SUMMARY_WORD = re.compile(r"\b((sub)?totals?|sum|mean|average|avg)\b", re.IGNORECASE)
_SUMMARY = re.compile(
    rf"({_SUMMARY_WORD.pattern}|ave?|median|min(imum)?|max(imum)?|count|range|sd|std?\.? ?(dev)?|σ"
    r"|standard deviation|summe|gesamt|mittel(wert)?|moyenne|somme|media|promedio|итого|среднее)"
    r"[.:]?",
    re.IGNORECASE,
)
_ROUNDING = 0.005  # of a column's range; a typed mean is this near to the true one
_TWO_NUMBERS = re.compile(r"[-+\d.,]+ [-+]?[\d.]")
_PLAIN = re.compile(r"-?\d+\.?\d*")
_FEET = re.compile(r"\b(in|units?:?) (feet|ft)\b", re.IGNORECASE)


@dataclass(frozen=True)
class CellGrid:
    """One way to read a text. `headings` is None for bare numbers.

    The `rows`, each with its line number, come from the lines from place `top` on. Of several
    readings, that with the greatest `merit` is taken.
    """

    delimiter: str
    headings: list[str] | None
    columns: int
    top: int
    merit: tuple[float, ...]
    rows: Sequence[Row] = ()


def find_grid(raw: bytes, name: str) -> CellGrid:
    """One separator serves the file: a mark that fits the headings and the rows, if there is one,
    and otherwise the reading that recognises the most headings and fits the most rows."""
    lines = _lines(raw, name)
    start = lines[: _PREAMBLE + _SAMPLE]
    used = [mark for mark in SPLITTERS if mark in BLANKS or any(mark in text for _, text in start)]
    grids = (grid for delimiter in used for grid in _layouts(start, delimiter))
    best = max(grids, key=lambda grid: grid.merit, default=None)
    if best is None or not (rows := _rows(lines, best, name)):
        raise InputError(f"{name} holds no table; give a row of column names, then rows of numbers")
    feet = [number for number, line in lines[: best.top] if _FEET.search(line)]
    if feet and not any(read_heading(cell).unit for cell in best.headings or ()):
        caution(
            f"line {feet[0]} of {name} speaks of feet, but the columns are read in metres; "
            'put the unit in their headings, as in "thickness (ft)"'
        )
    return replace(best, rows=rows)


def _lines(raw: bytes, name: str) -> list[Line]:
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{name} passes the limit of {MAX_TEXT_BYTES >> 20} MiB for text; use RSF")
    text = unicodedata.normalize("NFKC", decode(raw, name).replace("º", "°"))
    numbered = list(enumerate(re.split(r"\r*\n|\r", text.replace("\u2212", "-")), 1))
    if long := [number for number, line in numbered if len(line) > _LONGEST_LINE]:
        raise InputError(f"line {long[0]} of {name} is too long for a table; give a row a line")
    return [(number, line) for number, line in numbered if not _RULE.fullmatch(line)]


def _uncommented(line: str) -> str:
    return line[comment.end() :] if (comment := COMMENT.match(line)) else line


def _with_unit(heading: str, unit: str) -> str:
    """A heading joined to the unit below it. Two that differ make a unit that is refused."""
    own, unit = read_heading(heading), unit.strip("()[]").lower()
    if is_blank(unit) or unit == own.unit:
        return heading
    return f"{own.written} ({own.unit} or {unit})" if own.unit else f"{heading} ({unit})"


def _layouts(lines: list[Line], delimiter: str) -> Iterator[CellGrid]:
    """Every way to read the start of the text with this delimiter."""
    texts = [line for _, line in lines]
    rows = [split(text, delimiter) for text in texts]
    plain = [i for i, text in enumerate(texts) if not COMMENT.match(text) or _NUMBERED.match(text)]
    typed = "  " if delimiter == "\t" else delimiter
    data = [
        i
        for i in plain
        if any(map(has_numbers, [*readings(texts[i], delimiter), split(texts[i], typed)]))
    ]

    def layout(
        headings: list[str] | None, top: int, start: int, commented: bool = False
    ) -> CellGrid:
        """The headings end before line `top`, and the first row of data is line `start`."""
        count = width(headings or next(readings(texts[start], delimiter)))
        sample = [
            row_cells(texts[i], delimiter, count) for i in [i for i in data if i >= start][:_SAMPLE]
        ]
        fitting = sum(width(row) <= count <= len(row) for row in sample) / len(sample)
        known = len(
            {h.standard for h in map(read_heading, headings or ()) if h.is_quantity} - {None}
        )
        numbers = sum(map(is_quantity, sample[0]))
        # Single blanks may lie inside cells, so any other separator that fits goes before them.
        marked = delimiter != " " and width(headings or []) > 1 and fitting >= 0.5
        marked &= width(rows[start - 1]) > 1 or start - 1 not in plain
        if delimiter == "  ":
            marked &= not any(_TWO_NUMBERS.match(cell) for row in sample for cell in row)
        merit = (
            marked and known > 0,
            known * (numbers > 1 or fitting > 0.5),
            marked and numbers > 1,
            fitting,
            numbers,
            bool(headings),
        )
        return CellGrid(delimiter, headings, count, top, (*merit, not commented, -start))

    for place, text in enumerate(texts[:_PREAMBLE]):
        later = [i for i in plain if i > place][:2]
        commented = place not in plain
        # A mark may start a comment, or be a heading itself, as in "#" and "Shot #".
        for cells in [*readings(_uncommented(text), delimiter), *([rows[place]] * commented)]:
            if any(map(is_number, cells)) or not any(cells):
                continue
            if later and later[0] in data:
                yield layout(cells, place + 1, later[0], commented)
            elif len(later) == 2 and later[1] in data and width(rows[later[0]]) <= width(cells):
                joined = list(map(_with_unit, cells, chain(rows[later[0]], repeat(""))))
                yield layout(joined, later[0] + 1, later[1], commented)
    for start in data:
        cells = next(readings(texts[start], delimiter))
        if all(is_number(cell) or is_blank(cell) for cell in cells):
            while start - 1 in data and _is_spoilt_row(rows[:start], width(cells)):
                start -= 1
            yield layout(None, start, start)
            break


def _is_spoilt_row(above: list[list[str]], count: int) -> bool:
    """Whether the last line is a row with a bad cell, which must not be passed over as a title."""
    figures = sum(any(map(str.isdigit, cell)) for cell in above[-1])
    headed = len(above) > 1 and width(above[-2]) == count and not has_numbers(above[-2])
    return width(above[-1]) == count and (2 * figures > count or headed)


def _rows(lines: list[Line], grid: CellGrid, name: str) -> list[Row]:
    """The rows of data. A line that is left out although it looks like one draws a warning."""
    delimiter, count = grid.delimiter, grid.columns
    headings = [cell.lower() for cell in grid.headings or ()]
    labelled = bool(headings) and not read_heading(headings[0]).is_quantity
    rows: list[Row] = []
    left_out: dict[str, list[int]] = defaultdict(list)
    for number, line in lines[grid.top :]:
        commented = COMMENT.match(line) and not (labelled and _NUMBERED.match(line))
        cells = row_cells(_uncommented(line) if commented else line, delimiter, count)
        if commented:
            if width(cells) == count and 2 * sum(map(is_quantity, cells)) >= count:
                left_out["is commented out"].append(number)
        elif _SUMMARY.fullmatch(next(filter(None, cells), "")) and has_numbers(cells):
            left_out["is a summary"].append(number)
        elif [cell.lower() for cell in cells] != headings:
            rows.append((number, cells))
    # Closing notes go. A line that resembles a row stays, to be refused for its cells.
    while len(rows) > 1 and not has_numbers(cells := rows[-1][1]):
        if resembles_row(delimiter.join(cells), count):
            break
        number, _ = rows.pop()
        if len(cells) >= count > 2 and width(cells) > count / 2:
            left_out["holds no numbers"].append(number)
    while len(rows) > 2 and _is_summary(rows, name):
        left_out["is a summary"].append(rows.pop()[0])
    for why, numbers in left_out.items():
        more = f", like {len(numbers) - 1} more" * (len(numbers) > 1)
        caution(f"line {numbers[0]} of {name} {why} and is left out{more}")
    return rows


def _is_summary(rows: list[Row], name: str) -> bool:
    """Whether the last row sums up the others, by both its label and its numbers.

    With only one of the two signs it may as well be data, and is refused.
    """
    number, cells = rows[-1]
    label = next((cell for cell in cells if cell and not is_quantity(cell)), "")
    if is_quantity(cells[0]):
        return False
    named, matches = bool(_SUMMARY_WORD.search(label)), _columns_summed_up([r for _, r in rows])
    if (named and not matches) or (matches > 1 and not named):
        raise InputError(
            f"line {number} of {name} may sum up the rows above; remove it if it does, and "
            "otherwise put a number in place of its label"
        )
    return named


def _columns_summed_up(rows: list[list[str]]) -> int:
    """The number of varied columns, if each ends in its sum or in a mean; otherwise 0.

    A mean may be arithmetic or harmonic, and weighted by any column, such as the thickness.
    """
    count = len(rows[-1])
    plain = ([cell.replace(",", ".") for cell in row + count * [""]][:count] for row in rows)
    values = np.array([[float(c) if _PLAIN.fullmatch(c) else np.nan for c in row] for row in plain])
    above, last = np.nan_to_num(values[:-1]), values[-1]
    known, span = np.isfinite(values[:-1]), np.ptp(above, axis=0)
    weights = np.column_stack([np.ones(len(above)), above != 0, above]).T
    with np.errstate(all="ignore"):
        means = weights @ above / (weights @ known)
        harmonic = weights @ known / (weights @ np.where(above == 0, 0, 1 / above))
    summaries = np.vstack([above.sum(axis=0), means, harmonic])
    matched = (np.abs(summaries - last) < _ROUNDING * span).any(axis=0)
    varied = np.isfinite(last) & (span > 0)
    return int(varied.sum()) * bool(matched[varied].all())
