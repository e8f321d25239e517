"""The Compare panel's table."""

from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QHeaderView, QTableWidget, QTableWidgetItem

from ...compare import METRICS, Table

_SHORT = dict(zip((*METRICS, "Time (s)"), ("ISNR", "PSNR", "SSIM", "Edge", "Time"), strict=True))


class _Cell(QTableWidgetItem):
    """Shows rounded text, and sorts by the value."""

    def __init__(self, text: str, value: Any) -> None:
        super().__init__(text)
        self.value = value
        self.setToolTip(text)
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
        self.setMinimumHeight(130)
        self.setToolTip("<qt>Higher is better, except for time. Edge is the PSNR near the frame and the subject.</qt>")
        rows, self._header = QHeaderView(Qt.Orientation.Vertical), QHeaderView(Qt.Orientation.Horizontal)
        self.setVerticalHeader(rows)
        self.setHorizontalHeader(self._header)
        self._header.setSectionsClickable(True)
        rows.hide()
        rows.setDefaultSectionSize(self.fontMetrics().height() + 4)
        self._header.setDefaultSectionSize(self.fontMetrics().horizontalAdvance("-00.00") + 10)
        self._header.setSortIndicator(-1, Qt.SortOrder.DescendingOrder)

    def display(self, table: Table) -> None:
        """Show a `score_table`, with its two names in one column to save room."""
        self.setSortingEnabled(False)
        self.setRowCount(len(table.rows))
        self.setColumnCount(len(table.columns) - 1)
        self._header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
        for column, name in enumerate(["Method", *table.columns[2:]]):
            heading = QTableWidgetItem(_SHORT.get(name, name))
            heading.setToolTip(name)
            self.setHorizontalHeaderItem(column, heading)
        for row, (texts, values) in enumerate(zip(table.cells(), table.rows, strict=True)):
            method = " + ".join(texts[:2])
            for column, cell in enumerate([(method, method), *zip(texts[2:], values[2:], strict=True)]):
                self.setItem(row, column, _Cell(*cell))
        self.setSortingEnabled(True)
