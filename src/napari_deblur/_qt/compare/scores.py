"""The Compare panel's table."""

from html import escape
from math import inf
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...compare import METRICS, Table
from ...compare.trials import ERROR, NAMES, SHIFTS, TIME, label_of

_SHORT = dict(zip((*METRICS, TIME, *SHIFTS), ("ISNR", "PSNR", "SSIM", "Edge", "Time", "Down", "Right"), strict=True))
_WIDEST_NAME, _MOST_LINES = 26, 8  # in letters; and beyond these the table scrolls


class _Cell(QTableWidgetItem):
    """Shows rounded text, and sorts by the value."""

    def __init__(self, text: str, value: Any, tip: str = "") -> None:
        super().__init__(text)
        self.value = -inf if value is None else value
        self.setToolTip(f"<qt>{escape(tip or text)}</qt>")
        if not isinstance(value, str):
            self.setTextAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)

    def __lt__(self, other: Any) -> bool:
        return bool(self.value < other.value)


class ScoreTable(QTableWidget):
    """A row for each trial. A click on a heading sorts by it."""

    def __init__(self) -> None:
        super().__init__()
        self.setEditTriggers(QTableWidget.EditTrigger.NoEditTriggers)
        self.setWordWrap(False)
        self.setHorizontalScrollMode(QTableWidget.ScrollMode.ScrollPerPixel)
        rows, self._header = QHeaderView(Qt.Orientation.Vertical), QHeaderView(Qt.Orientation.Horizontal)
        self.setVerticalHeader(rows)
        self.setHorizontalHeader(self._header)
        self._header.setSectionsClickable(True)
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 4)
        self._header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("-00.00") + 8)
        self._header.setSortIndicator(-1, Qt.SortOrder.DescendingOrder)

    def display(self, table: Table) -> None:
        """Show a `score_table`, with its two names in one column to save room."""
        figures = [name for name in table.columns if name in _SHORT]
        self.setSortingEnabled(False)
        self.setRowCount(len(table.rows))
        self.setColumnCount(1 + len(figures))
        for column, name in enumerate(["Method", *figures]):
            heading = QTableWidgetItem(_SHORT.get(name, name))
            heading.setToolTip(name)
            self.setHorizontalHeaderItem(column, heading)
        for row, cells in enumerate(zip(table.cells(), table.rows, strict=True)):
            texts, values = (dict(zip(table.columns, part, strict=True)) for part in cells)
            method, error = label_of(*(texts[name] for name in NAMES)), texts.get(ERROR, "")
            self.setItem(row, 0, _Cell(method, method, error))
            for column, name in enumerate(figures, 1):
                self.setItem(
                    row, column, _Cell("failed" if error and column == 1 else texts[name], values[name], error)
                )
        self.setColumnWidth(0, min(self.sizeHintForColumn(0), _WIDEST_NAME * self.fontMetrics().averageCharWidth()))
        self.setSortingEnabled(True)
        bar: Any = self.horizontalScrollBar()
        lines = min(len(table.rows), _MOST_LINES) * self.rowHeight(0)
        self.setFixedHeight(self._header.sizeHint().height() + lines + bar.sizeHint().height() + 2 * self.frameWidth())
