"""Rows of names and numbers, for a terminal or a CSV file."""

import csv
import io
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

_DECIMALS = {"SSIM": 3, "Coefficient": 3, "Published coefficient": 3, "True coefficient": 3}


@dataclass(frozen=True)
class Table:
    """Each cell is a name of the program's own, a number, or None where there is no figure."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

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
        csv.writer(text).writerows([self.columns, *self.cells()])
        return text.getvalue().encode()


def _text(column: str, cell: Any) -> str:
    if isinstance(cell, float):
        return f"{cell:.{_DECIMALS.get(column, 2)}f}"
    return "" if cell is None else str(cell)
