"""Named columns of numbers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from critangle.core.arrays import Array
from critangle.core.errors import InputError


@dataclass(frozen=True, eq=False)
class Table:
    """`values[row, column]` under the names in `fields`. Unknown is NaN.

    `notes` are facts about the whole table; they travel in the RSF header.
    """

    fields: tuple[str, ...]
    values: Array
    notes: Mapping[str, str | float] = field(default_factory=dict)

    @classmethod
    def of(
        cls, columns: Mapping[str, ArrayLike], notes: Mapping[str, str | float] | None = None
    ) -> "Table":
        """From columns; a single number fills its column."""
        arrays = np.broadcast_arrays(*(np.asarray(c, float).ravel() for c in columns.values()))
        return cls(tuple(columns), np.stack(arrays, axis=1), notes or {})

    @classmethod
    def of_rows(
        cls, rows: Iterable[Mapping[str, float]], notes: Mapping[str, str | float] | None = None
    ) -> "Table":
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
        return name in self.fields

    def __getitem__(self, name: str) -> Array:
        if name not in self.fields:
            raise InputError(f"the table has no column {name}; it has {', '.join(self.fields)}")
        return self.values[:, self.fields.index(name)]

    def get(self, name: str, default: float = np.nan) -> Array:
        return self[name] if name in self else np.full(len(self), default)

    def columns(self) -> dict[str, Array]:
        return {name: self[name] for name in self.fields}

    def select(self, rows: Array | slice) -> "Table":
        return Table(self.fields, self.values[rows], self.notes)

    def __str__(self) -> str:
        cells = [list(self.fields), *([f"{v:.5g}" for v in row] for row in self.values)]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)
