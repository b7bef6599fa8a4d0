"""Tables as people type and save them; docs/files.md lists what is understood."""

from collections.abc import Sequence

import numpy as np

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.errors import InputError, caution
from critangle.core.table import Table
from critangle.io import numerals
from critangle.io.cells import width
from critangle.io.grid import CellGrid, find_grid
from critangle.io.headings import Heading, factor, read_headings
from critangle.io.text import decode

MAX_TEXT_BYTES = 64 << 20


def parse_table(
    raw: bytes,
    name: str,
    headerless: Sequence[str] = (),
    literal: bool = False,
    geographic: bool = False,
) -> Table:
    """The columns of numbers, in standard units. Columns of remarks are left out.

    `headerless` names the columns of a table that has no headings. With `literal`, synonyms such
    as `density` keep their own names. With `geographic`, coordinates may be angles, and
    then have "deg" in the note `unit_NAME`. A column of no known quantity has its own unit there.
    """
    grid = _find_grid(raw, name)
    headings = read_headings(_headings(grid, name, headerless), literal)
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
        if not field or not (essential or cells.numeric(place)):
            cells.question_left_out(place, field)
            continue
        angular = geographic and heading.in_degrees
        values, deviations = cells.column(place, field, heading, "°" if angular else None)
        for key, column in ((field, values), (f"{field}_sd", deviations)):
            if column is not None and key in columns:
                raise InputError(f"{name} has two columns for {key}; remove or rename one")
            if column is not None:
                columns[key] = column
        if angular or (heading.unit and not essential):
            notes[f"unit_{field}"] = "deg" if angular else heading.unit
        if not literal and not heading.unit:
            _question_radians(field, values, name)
    if not columns:
        raise InputError(f"{name} has no column of numbers under a name; check its first rows")
    return Table.of(columns, notes)


def parse_matrix(raw: bytes, name: str) -> tuple[Sequence[str] | None, Array]:
    """The headings, if there are any, and the rows of a text that holds only numbers."""
    grid = _find_grid(raw, name)
    count = max(width(row) for _, row in grid.rows)
    try:
        return grid.headings, np.array([row[:count] for _, row in grid.rows], float)
    except ValueError:  # decimal commas, or a fault whose line is then named
        cells = _Cells(grid, name, count)
        columns = [cells.column(i, f"column {i + 1}", Heading(""))[0] for i in range(count)]
        return grid.headings, np.column_stack(columns)


def _find_grid(raw: bytes, name: str) -> CellGrid:
    if len(raw) > MAX_TEXT_BYTES:
        raise InputError(f"{name} passes the limit of {MAX_TEXT_BYTES >> 20} MiB for text; use RSF")
    return find_grid(decode(raw, name), name)


def _headings(grid: CellGrid, name: str, headerless: Sequence[str]) -> Sequence[str]:
    if grid.headings is not None:
        return grid.headings
    line, first = grid.rows[0]
    if any(first[len(headerless) :]):
        such = f", such as {' '.join(headerless)}" * bool(headerless)
        raise InputError(f"{name} has no column names above line {line}; add a row of them{such}")
    return headerless[: len(first)]


def _question_radians(field: str, values: Array, name: str) -> None:
    known = np.abs(values[np.isfinite(values)])
    if field.startswith("angle") and not field.endswith("_sd") and 0 < known.max(initial=0) < 1.58:
        caution(f'{field} in {name} is read as degrees; if it is not, head it "{field} (rad)"')


class _Cells:
    """The rows of a grid, checked for their length, and turned into numbers a column at a time."""

    def __init__(self, grid: CellGrid, name: str, width: int) -> None:
        self._grid, self._name = grid, name
        for line, row in grid.rows:
            if any(row[width:]):
                raise self._ragged(line, len(row), width)
        self._width = width
        self._marks = numerals.decimal_marks(
            cell for place in range(width) if self.numeric(place) for cell in self._texts(place)
        )

    def _ragged(self, line: int, count: int, width: int) -> InputError:
        cure = "give each a value, or - if there is none"
        if count > width:
            decimal = self._grid.delimiter == ","
            cure = "write 2.5 and 1500 without commas" if decimal else "name every column"
        return InputError(
            f"line {line} of {self._name} has {count} values for {width} columns; {cure}"
        )

    def _texts(self, place: int) -> list[str]:
        return [row[place] if place < len(row) else "" for _, row in self._grid.rows]

    def numeric(self, place: int) -> bool:
        """Whether a column is not one of remarks; a few stray words in it are then errors."""
        filled = [cell for cell in self._texts(place) if not numerals.is_blank(cell)]
        return 2 * sum(map(numerals.is_quantity, filled)) > len(filled) or not filled

    def question_left_out(self, place: int, field: str) -> None:
        """Warn if a column that is not read holds numbers, other than a count of the rows."""
        filled = [cell for cell in self._texts(place) if not numerals.is_blank(cell)]
        numbers = [cell for cell in filled if numerals.is_quantity(cell)]
        counts = ([str(i + first) for i in range(len(filled))] for first in (0, 1))
        if numbers and 2 * len(numbers) >= len(filled) and filled not in counts:
            why = f"({field}) mixes numbers with words" if field else "has no name"
            caution(f"column {place + 1} of {self._name} {why}, and is left out")

    def column(
        self, place: int, field: str, heading: Heading, standard: str | None = None
    ) -> tuple[Array, Array | None]:
        """The values, and their deviations if any cell has one. `standard` is the unit wanted,
        where it is not the field's own."""
        where = f"the column {heading.written} of {self._name}"
        scale = self._factor(field, heading.unit, where, standard)
        values, deviations = np.full((2, len(self._grid.rows)), np.nan)
        for number, (line, row) in enumerate(self._grid.rows):
            if place >= len(row):
                raise self._ragged(line, len(row), self._width)
            where = f"line {line} of {self._name}: {field}={row[place][:40]}"
            text, deviation = numerals.split_deviation(row[place])
            value, unit = self._number(text, where)
            size, size_unit = self._number(deviation, where) if deviation else (np.nan, "")
            relative = size_unit == "%" and "%" not in (unit, heading.unit)
            unit = unit or ("" if relative else size_unit)  # as in 0.70 ± 0.02 km/s
            own = self._factor(field, unit, where, standard) if unit else scale
            values[number] = value * own
            if relative:
                deviations[number] = abs(values[number]) * size / 100
            elif deviation:
                deviations[number] = size * (
                    self._factor(field, size_unit, where, standard) if size_unit else own
                )
        return values, deviations if np.isfinite(deviations).any() else None

    def _number(self, text: str, where: str) -> tuple[float, str]:
        try:
            return numerals.parse(text, self._marks, self._grid.delimiter != ";")
        except numerals.Ambiguous:
            bare = text.replace(",", "").replace(".", "")
            raise InputError(
                f"{where} may have a decimal mark or a thousands separator; "
                f"write {bare}, or give it a fourth decimal"
            ) from None
        except ValueError:
            raise InputError(f"{where} is not a number; correct it or leave it empty") from None

    @staticmethod
    def _factor(field: str, unit: str, where: str, standard: str | None) -> float:
        if not unit:
            return 1.0
        scale = units.factor(unit, standard) if standard else factor(field, unit)
        if scale is None:
            wanted = standard or units.of_column(field) or "m" * (field in "xy") or "plain numbers"
            raise InputError(f"{where} has the unknown unit {unit}; give it in {wanted}")
        return scale
