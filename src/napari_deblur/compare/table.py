"""Rows of names and numbers, for a terminal or a CSV file."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Row = dict[str, Any]

_FORMATS = dict.fromkeys(("SSIM", "Coefficient", "Published coefficient", "True coefficient"), ".3f")
_FORMATS |= {"Assumed diameter (px)": "g", "Assumed noise": "g"}
_FORMULA = ("=", "+", "-", "@", "\t", "\r")  # a spreadsheet would run a name that starts so


@dataclass(frozen=True)
class Table:
    """Each cell is a name, a number, or None where there is no figure."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    @classmethod
    def of(cls, rows: Sequence[Row]) -> "Table":
        """From rows that all have the same keys."""
        return cls(tuple(rows[0]) if rows else (), [tuple(row.values()) for row in rows])

    def without(self, name: str) -> "Table":
        """With one column less, if it has that."""
        return self.of([{x: cell for x, cell in zip(self.columns, row, strict=True) if x != name} for row in self.rows])

    def column(self, name: str) -> list[Any]:
        """The cells under a heading."""
        return [row[self.columns.index(name)] for row in self.rows]

    def cells(self) -> list[list[str]]:
        """The rows as text."""
        return [[_text(*cell) for cell in zip(self.columns, row, strict=True)] for row in self.rows]

    def lines(self) -> list[str]:
        """Aligned under their headings: names to the left, and numbers to the right."""
        rows = [list(self.columns), *self.cells()]
        sides = ["<" if any(isinstance(cell, str) for cell in self.column(name)) else ">" for name in self.columns]
        formats = [f"{side}{max(map(len, cells))}" for side, cells in zip(sides, zip(*rows, strict=True), strict=True)]
        return ["  ".join(map(format, row, formats)).rstrip() for row in rows]

    def csv(self) -> bytes:
        """A CSV file's content."""
        text = io.StringIO()
        rows = [[f"'{x}" if isinstance(x, str) and x.startswith(_FORMULA) else x for x in row] for row in self.rows]
        csv.writer(text).writerows([self.columns, *Table(self.columns, rows).cells()])
        return text.getvalue().encode(errors="replace")


def _text(column: str, cell: Any) -> str:
    if isinstance(cell, float):
        return format(cell, _FORMATS.get(column, "z.2f"))
    return "" if cell is None else str(cell)
