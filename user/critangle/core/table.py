"""Named columns of numbers."""

import textwrap
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from critangle.core import units
from critangle.core.arrays import Array
from critangle.core.drawing import Drawing, draw
from critangle.core.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_END_ROWS = 5  # shown from each end of a long table
_LINE = 100  # characters in a line of the repr


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Named columns of numbers, which is what most functions return. Unknown is NaN.

    `table["angle"]` is a column, in whatever case its name is written. `len(table)` counts the
    rows, and `print(table)` shows all of them.

    Parameters
    ----------
    fields : tuple of str
        The columns' names.
    values : array
        The numbers, as `[row, column]`.
    notes : mapping, optional
        Facts about the whole table. They travel in the RSF header.
    drawing : Drawing, optional
        The evidence behind a result, which `plot` draws.

    Examples
    --------
    >>> import critangle as ca
    >>> table = ca.Table.of({"azimuth": [0, 90], "angle": [41.5, 44.0], "angle_sd": 0.2})
    >>> table
    Table: 2 rows, 3 columns
    azimuth  angle  angle_sd
          0   41.5       0.2
         90     44       0.2
    >>> table.select(table["angle"] > 42)["azimuth"].tolist()
    [90.0]
    """

    fields: tuple[str, ...]
    values: Array
    notes: Mapping[str, str | float] = field(default_factory=dict)
    drawing: Drawing | None = None

    @classmethod
    def of(
        cls, columns: Mapping[str, ArrayLike], notes: Mapping[str, str | float] | None = None
    ) -> "Table":
        """Make a table from its columns.

        Parameters
        ----------
        columns : mapping
            The values of each column by its name. A single number fills its column.
        notes : mapping, optional
            Facts about the whole table.

        Examples
        --------
        >>> import critangle as ca
        >>> ca.Table.of({"offset": [10, 20], "time": 0.05})["time"].tolist()
        [0.05, 0.05]
        """
        arrays = np.broadcast_arrays(*(np.asarray(c, float).ravel() for c in columns.values()))
        return cls(tuple(columns), np.stack(arrays, axis=1), notes or {})

    @classmethod
    def of_rows(
        cls, rows: Iterable[Mapping[str, float]], notes: Mapping[str, str | float] | None = None
    ) -> "Table":
        """Make a table from its rows. A name that a row lacks is NaN there."""
        rows = list(rows)
        names = dict.fromkeys(name for row in rows for name in row)
        return cls.of({name: [row.get(name, np.nan) for row in rows] for name in names}, notes)

    @classmethod
    def joined(cls, parts: Sequence["Table"], notes: Mapping[str, str | float]) -> "Table":
        """The rows of tables that have the same columns, one table after another."""
        return cls(parts[0].fields, np.vstack([part.values for part in parts]), notes)

    def __len__(self) -> int:
        return len(self.values)

    def __contains__(self, name: str) -> bool:
        return name.lower() in map(str.lower, self.fields)

    def __getitem__(self, name: str) -> Array:
        if name not in self:
            raise InputError(f"the table has no column {name}; it has {', '.join(self.fields)}")
        if name not in self.fields:
            name = next(field for field in self.fields if field.lower() == name.lower())
        return self.values[:, self.fields.index(name)]

    def get(self, name: str, default: float = np.nan) -> Array:
        """The column `name`, or one filled with `default` if there is none."""
        return self[name] if name in self else np.full(len(self), default)

    def columns(self) -> dict[str, Array]:
        """Every column by its name."""
        return {name: self[name] for name in self.fields}

    def select(self, rows: Array | slice) -> "Table":
        """The rows named by a mask, indices or a slice."""
        return Table(self.fields, self.values[rows], self.notes)

    def with_drawing(self, function: str, *arguments: Any) -> "Table":
        """The same table, whose `plot` calls "module:function" of `critangle.plotting`."""
        return replace(self, drawing=Drawing(function, arguments))

    def plot(self) -> "Figure":
        """Draw the evidence behind a result, as the program's `plot=` does.

        Any other table, such as one read from a file, is drawn as `critplot` draws it.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it; elsewhere call its `savefig`.

        Examples
        --------
        >>> import critangle as ca
        >>> ca.incidence(range(0, 100, 5), depth=20).plot().savefig("angles.png")
        """
        return self.drawing.figure() if self.drawing else draw("critplot:critplot", self)

    def to_pandas(self) -> Any:
        """Copy the table into a `pandas.DataFrame`, with the notes as its `attrs`.

        Examples
        --------
        >>> import critangle as ca
        >>> ca.Table.of({"offset": [10, 20]}).to_pandas().shape
        (2, 1)
        """
        from critangle.core.interchange import to_pandas

        return to_pandas(self)

    @staticmethod
    def from_pandas(frame: Any) -> "Table":
        """Make a table from a data frame.

        Parameters
        ----------
        frame : pandas.DataFrame
            In m, s, m/s, kg/m³ and degrees. A named index becomes a column. A column of text is
            left out, with a `Caution`.

        Examples
        --------
        >>> import pandas
        >>> import critangle as ca
        >>> ca.Table.from_pandas(pandas.DataFrame({"azimuth": [0, 90], "angle": [41, 44]})).fields
        ('azimuth', 'angle')
        """
        from critangle.core.interchange import from_pandas

        return from_pandas(frame)

    def __str__(self) -> str:
        return _aligned([self.fields, *_cells(self.values)])

    def __repr__(self) -> str:
        rows = [self.fields, *self._end_rows()]
        ends = np.cumsum([max(map(len, column)) + 2 for column in zip(*rows, strict=True)])
        shown = max(int(np.sum(ends <= _LINE)), 1)
        lines = [f"Table: {self._size()}", _aligned([row[:shown] for row in rows])]
        if rest := self.fields[shown:]:
            lines += textwrap.wrap(f"and {', '.join(rest)}", _LINE)
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        names = (f"{name} ({u})" if (u := units.of_column(name)) else name for name in self.fields)
        head = "".join(f"<th>{escape(name)}</th>" for name in names)
        body = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in self._end_rows())
        return (
            f'<div style="overflow-x:auto"><table><thead><tr>{head}</tr></thead>'
            f"<tbody>{body}</tbody></table></div><p>{self._size()}</p>"
        )

    def _size(self) -> str:
        return f"{counted(len(self), 'row')}, {counted(len(self.fields), 'column')}"

    def _end_rows(self) -> list[list[str]]:
        if len(self) <= 2 * _END_ROWS + 1:
            return _cells(self.values)
        first, last = _cells(self.values[:_END_ROWS]), _cells(self.values[-_END_ROWS:])
        return [*first, ["..."] * len(self.fields), *last]


class HasTable(Protocol):
    """A result that holds its numbers as a table."""

    @property
    def table(self) -> Any: ...


TableLike = Table | HasTable


def as_table(data: Any, name: str) -> Table:
    """A `Table` from itself, a data frame, or a result that holds one. `name` is the argument's."""
    if type(data).__module__.startswith("pandas") and hasattr(data, "columns"):
        return Table.from_pandas(data)
    table = getattr(data, "table", data)
    table = table() if callable(table) else table
    if not isinstance(table, Table):
        raise InputError(f"{name} must be a table, not {type(data).__name__}; load reads a file")
    return table


def counted(count: int, noun: str) -> str:
    """Such as "1 row" or "2 rows"."""
    return f"{count} {noun}{'s' * (count != 1)}"


def _cells(values: Array) -> list[list[str]]:
    return [[f"{value:.5g}" for value in row] for row in values]


def _aligned(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in rows)
