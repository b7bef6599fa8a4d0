"""Tables as people type and save them; docs/files.md lists what is understood."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.table import Table
from critangle.io import numerals
from critangle.io.cells import width
from critangle.io.grid import CellGrid, find_grid
from critangle.io.headings import Heading, factor, read_headings

_RIGHT_ANGLE = 1.58  # in radians, rounded up


def parse_table(
    raw: bytes,
    name: str,
    headerless: Sequence[str] = (),
    literal: bool = False,
    geographic: bool = False,
) -> Table:
    """The columns of numbers, in standard units. Columns of remarks are left out.

    `headerless` names the columns of a table that has no headings. With `literal`, synonyms such
    as `density` keep their own names. With `geographic`, coordinates may be angles, and then have
    "deg" in the note `unit_NAME`. A column of no known quantity has its own unit there.
    """
    grid = find_grid(raw, name)
    line, first = grid.rows[0]
    if grid.headings is None and any(first[len(headerless) :]):
        such = f", such as {' '.join(headerless)}" * bool(headerless)
        raise InputError(f"{name} has no column names above line {line}; add a row of them{such}")
    headings = read_headings(grid.headings or headerless[: len(first)], literal)
    cells = _Cells(grid, name, len(headings))
    written = {heading.written for heading in headings}
    columns: dict[str, Array] = {}
    notes: dict[str, str] = {}
    for place, heading in enumerate(headings):
        # A synonym yields to the real thing: `distance` beside `offset` is another quantity.
        known = heading.standard not in written - {heading.written}
        known &= geographic or not heading.in_degrees
        field = heading.standard if heading.standard and known else heading.written
        essential = heading.is_quantity and known
        if not field or not (essential or cells.numbers[place] > 0.5):
            cells.question_left_out(place, field)
            continue
        if heading.in_degrees:  # it stays an angle, and is converted as one
            heading = replace(heading, standard="azimuth", unit=heading.unit or "deg")
            notes[f"unit_{field}"] = "deg"
        elif heading.unit and not essential:
            notes[f"unit_{field}"] = heading.unit
        for key, column in cells.column(place, field, heading).items():
            if columns.setdefault(key, column) is not column:
                raise InputError(f"{name} has two columns for {key}; remove or rename one")
        bare_angle = field.startswith("angle") and not (literal or heading.unit or "_sd" in field)
        if bare_angle and 0 < np.abs(np.nan_to_num(columns[field])).max() < _RIGHT_ANGLE:
            caution(f'{field} in {name} is read as degrees; if it is not, head it "{field} (rad)"')
    if not columns:
        raise InputError(f"{name} has no column of numbers under a name; check its first rows")
    return Table.of(columns, notes)


def parse_matrix(raw: bytes, name: str) -> tuple[list[Heading], Array]:
    """The headings, if there are any, and the rows of a text that holds only numbers.

    Times with a unit are in s.
    """
    grid = find_grid(raw, name)
    count = max(width(row) for _, row in grid.rows)
    headings = read_headings(grid.headings or ())[:count]
    timed = {i: each.unit for i, each in enumerate(headings) if each.standard == "time"}
    try:
        values = np.array([row[:count] for _, row in grid.rows], float)
    except ValueError:  # decimal commas, units, or a fault whose line is then named
        cells = _Cells(grid, name, count)
        named = [Heading(f"column {i + 1}", unit=timed.get(i, "")) for i in range(count)]
        columns = [
            cells.column(i, each.written, each)[each.written] for i, each in enumerate(named)
        ]
        return headings, np.column_stack(columns)
    return headings, values * [factor("time", timed.get(i, ""), name) for i in range(count)]


class _Cells:
    """The rows of a grid, turned into numbers a column at a time.

    `numbers` is the share of each column's filled cells that hold one. Where that is over half, the
    column is not one of remarks, and the other words in it are errors.
    """

    def __init__(self, grid: CellGrid, name: str, width: int) -> None:
        self._grid, self._name, self._width = grid, name, width
        self._filled = [
            [row[i] for _, row in grid.rows if i < len(row) and not numerals.is_blank(row[i])]
            for i in range(width)
        ]
        self.numbers = [
            np.mean([*map(numerals.is_quantity, cells)] or [True]) for cells in self._filled
        ]
        numeric = (
            cells for cells, share in zip(self._filled, self.numbers, strict=True) if share > 0.5
        )
        self._marks = numerals.decimal_marks(cell for cells in numeric for cell in cells)

    def question_left_out(self, place: int, field: str) -> None:
        """Warn if a column that is not read holds numbers, other than a count of the rows."""
        filled = self._filled[place]
        counts = ([str(i + first) for i in range(len(filled))] for first in (0, 1))
        if self.numbers[place] >= 0.5 and filled not in counts:
            why = f"({field}) mixes numbers with words" if field else "has no name"
            caution(f"column {place + 1} of {self._name} {why}, and is left out")

    def column(self, place: int, field: str, heading: Heading) -> dict[str, Array]:
        """The values under the name `field`, and their deviations if any cell has one."""
        quantity = heading.standard or field
        factor(quantity, heading.unit, f"the column {heading.written} of {self._name}")
        values, deviations = np.full((2, len(self._grid.rows)), np.nan)
        for number, (line, row) in enumerate(self._grid.rows):
            where = f"line {line} of {self._name}"
            self._check_length(row, place, where)
            where += f": {field}={row[place][:40]}"
            (value, unit), (size, size_unit) = (
                numerals.parse(text, self._marks, self._grid.delimiter != ";", where)
                for text in numerals.split_deviation(row[place])
            )
            if size_unit == "%" and "%" not in (unit, heading.unit):
                size, size_unit = abs(value) * size / 100, unit
            unit = unit or size_unit or heading.unit  # as in 0.70 ± 0.02 km/s
            values[number] = value * factor(quantity, unit, where)
            deviations[number] = size * factor(quantity, size_unit or unit, where)
        return {field: values} | (
            {f"{field}_sd": deviations} if np.isfinite(deviations).any() else {}
        )

    def _check_length(self, row: list[str], place: int, where: str) -> None:
        """A row may lack remarks at its end, but must reach the column at `place`."""
        if place >= len(row):
            cure = "give each a value, or - if there is none"
        elif any(row[self._width :]):
            decimal = self._grid.delimiter == ","
            cure = "write 2.5 and 1500 without commas" if decimal else "name every column"
        else:
            return
        raise InputError(f"{where} has {len(row)} values for {self._width} columns; {cure}")
