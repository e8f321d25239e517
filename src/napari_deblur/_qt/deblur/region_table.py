"""The table of regions, each with its own blur."""

from functools import partial
from typing import Any

import numpy as np
from napari.layers import Layer
from qtpy.QtGui import QColor, QIcon, QPixmap

from ..._napari.session import BLUR_REGIONS, Session
from ...imaging.thumbnail import factor_for
from ...model.psf import PSF, Disk, Gaussian, Motion, as_kernel, width
from ..widgets.controls import Section, button, column, drop_down, number_box, quietly, row, select
from .tasks import Tasks

SIZE_FIELD: dict[type, str] = {Disk: "diameter", Motion: "length", Gaussian: "sigma"}

_KINDS: dict[str, Any] = {"Automatic": None, "Out of focus": Disk, "Motion": Motion, "Gaussian": Gaussian}
_SAMPLE_PIXELS = 1e5  # finds any label that is large enough to restore, without holding the window
_MOST_ROWS = 32  # a segmentation may have thousands of labels; those beyond are estimated
_START_SIZE = 8.0


class _Row:
    """One label: its brush, and its kind of blur, size and angle."""

    def __init__(self, table: "RegionTable", number: int) -> None:
        self._table, self._number = table, number
        self._psf: PSF | None = None
        self.brush = button(
            str(number), "Paint this region, and preview it.", partial(table.take_brush, number), checkable=True
        )
        self.kind = drop_down(lambda: [(x, x) for x in _KINDS], "What blurred this region.", self._set)
        self.size = number_box(0, 2000, 0.1, " px", "How wide this region's blur is.", self._set_number)
        self.size.native.setSpecialValueText("auto")
        self.angle = number_box(0, 180, 1, "°", "The direction of the movement.", self._set_number)
        self.widget = row(self.brush, self.kind, self.size, self.angle)

    def _set_number(self, _: float) -> None:
        kind = next((name for name, model in _KINDS.items() if model is type(self._psf)), "Out of focus")
        self._set(kind if self.size.value else "Automatic")

    def _set(self, kind: str) -> None:
        state, model, size = self._table.state, _KINDS[kind], self.size.value or _START_SIZE
        psfs = {number: psf for number, psf in state.region_psfs.items() if number != self._number}
        if model is not None:
            psfs[self._number] = Motion(size, self.angle.value) if model is Motion else model(size)
        state.region_psfs, state.regions_found = psfs, False
        if (layer := self._table.session.named(BLUR_REGIONS)) is not None:
            layer.selected_label = self._number
            state.tuned()

    def display(self, layer: Any) -> None:
        state, number = self._table.state, self._number
        chosen = state.region_psfs.get(number)
        psf = self._psf = state.region_estimates.get(number) if chosen is None else chosen
        select(self.kind, next((name for name, model in _KINDS.items() if model is type(chosen)), "Automatic"))
        with quietly(self.brush, self.size, self.angle):
            self.brush.native.setChecked(layer is not None and layer.selected_label == number)
            size = 0 if psf is None else getattr(psf, SIZE_FIELD.get(type(psf), ""), None) or width(as_kernel(psf))
            self.size.value, self.angle.value = min(size, self.size.max), getattr(psf, "angle", 0) % 180
        self.angle.native.setVisible(isinstance(psf, Motion))
        if layer is not None:
            swatch = QPixmap(12, 12)
            swatch.fill(QColor.fromRgbF(*map(float, layer.colormap.map(np.array([number]))[0][:3])))
            self.brush.native.setIcon(QIcon(swatch))


class RegionTable(Section):
    """A row for each label of the Blur regions layer."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.rows: dict[int, _Row] = {}
        self._rows = column()
        self.add = button("Add a region", "Paint a part of the photo that has a blur of its own.", self._add)
        self.stack(self._rows, self.add)
        session.redrawn.connect(self._on_drawn)

    def _on_drawn(self, _: Layer) -> None:
        self.refresh()

    def _add(self) -> None:
        number = max(self._painted(), default=0) + 1
        if number > _MOST_ROWS:
            self.state.say(f"The table holds {_MOST_ROWS} regions at most.", problem=True)
            return
        self.take_brush(number)

    def take_brush(self, number: int) -> None:
        """Select a region, for the brush and the preview."""
        self.session.take_brush(BLUR_REGIONS, number)
        self.state.say(f"Paint region {number}. What is in no region is left alone.")
        self.refresh()

    def _painted(self) -> set[int]:
        if (layer := self.session.named(BLUR_REGIONS)) is None:
            return set()
        plane = self.session.plane
        stride = factor_for(plane.shape, _SAMPLE_PIXELS)
        return set(np.unique(np.asarray(layer.data[plane.index][::stride, ::stride])).tolist()) - {0}

    def refresh(self) -> None:
        if not self.state.by_region:
            return
        layer = self.session.named(BLUR_REGIONS)
        numbers = self._painted() | set(self.state.region_psfs) | {getattr(layer, "selected_label", 0)}
        wanted = sorted(numbers - {0})[:_MOST_ROWS]
        for number in self.rows.keys() - wanted:
            self.rows.pop(number).widget.deleteLater()
        for position, number in enumerate(wanted):
            if number not in self.rows:
                self.rows[number] = _Row(self, number)
                self._rows.line.insertWidget(position, self.rows[number].widget)
            self.rows[number].display(layer)
        self._rows.setVisible(bool(wanted))
