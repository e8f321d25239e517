"""The table of regions, each with its own blur."""

from functools import lru_cache, partial
from typing import Any

import numpy as np
from qtpy.QtGui import QColor, QIcon, QPixmap

from ..._napari.actions import masking, opening, restoring, saving, showing
from ..._napari.session import Session
from ...engine.choices import BLUR_REGIONS, Marks
from ...files import LABEL_SUFFIXES
from ...imaging.thumbnail import factor_for
from ...model.psf import PSF, Disk, Gaussian, Motion, as_kernel, width
from ..widgets.controls import button, column, drop_down, more_button, number_box, quietly, row, select, tick_box
from .section import Section
from .tasks import Tasks

SIZE_FIELD: dict[type, str] = {Disk: "diameter", Motion: "length", Gaussian: "sigma"}

_KINDS: dict[str, Any] = {"Automatic": None, "Out of focus": Disk, "Motion": Motion, "Gaussian": Gaussian}
_SAMPLE_PIXELS = 1e5  # finds any label that is large enough to restore, without holding the window
_MOST_ROWS = 32  # a segmentation may have thousands of labels; those beyond are estimated
_START_SIZE = 8.0


@lru_cache(1)
def _labels(marks: Marks) -> set[int]:
    stride = factor_for(marks.shape, _SAMPLE_PIXELS)
    return set(np.unique(marks.read()[::stride, ::stride]).tolist()) - {0}


class _Row:
    """One label: its brush, and its kind of blur, size and angle."""

    def __init__(self, table: "RegionTable", number: int) -> None:
        self._table, self._number = table, number
        self._psf: PSF | None = None
        self.brush = button(str(number), "Paint this region.", partial(table.take_brush, number), checkable=True)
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
        psfs = {number: psf for number, psf in state.settings.psfs.items() if number != self._number}
        if model is not None:
            psfs[self._number] = Motion(size, self.angle.value) if model is Motion else model(size)
        state.change(psfs=psfs)
        if (layer := self._table.session.easel.own(BLUR_REGIONS)) is not None:
            layer.selected_label = self._number
            state.tuned()

    def display(self, layer: Any, measured: PSF | None) -> None:
        state, number = self._table.state, self._number
        chosen = state.settings.psfs.get(number)
        psf = self._psf = measured if chosen is None else chosen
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
        self.blur_map = button(
            "Show blur map",
            "Colour the photo by how wide a blur is undone at each place.",
            lambda: tasks.submit(restoring.show_blur_map, latest=True),
        )
        self.corrects = tick_box(
            "Deblur the rest too",
            "The regions only correct the program. Untick this, and what is in no region is left alone.",
            lambda on: self.state.change(corrects=on),
        )
        self.more = more_button(
            "Open, save or remove the regions.",
            [
                (
                    "Open regions…",
                    "A picture with one label or colour for each blur; black is left alone.",
                    lambda: self.ask_to_open("regions", LABEL_SUFFIXES, opening.open_regions),
                ),
                (
                    "Save regions…",
                    "Save the Blur regions layer.",
                    lambda: self.ask_to_save("regions", LABEL_SUFFIXES, saving.save_regions, "-regions.png"),
                ),
                ("Remove regions", "Go back to one blur, or the program's.", self._remove),
            ],
        )
        self.stack(row(self.blur_map, self.add, self.more), self._rows, self.corrects)

    def _remove(self) -> None:
        self.state.change(psfs={})
        self.tasks.submit(masking.clear, BLUR_REGIONS, latest=True)

    def _add(self) -> None:
        number = max(self._painted(), default=0) + 1
        if number > _MOST_ROWS:
            self.state.say(f"The table holds {_MOST_ROWS} regions at most.", problem=True)
            return
        if not self._painted() and not self.state.settings.psfs:
            self.state.change(corrects=True)
        self.take_brush(number)

    def take_brush(self, number: int) -> None:
        """Select a region, for the brush and the preview."""
        self.session.easel.take_brush(BLUR_REGIONS, number)
        self.state.say(f"Paint region {number}. Its blur is measured, unless you set it.")
        self.refresh()

    def _painted(self) -> set[int]:
        marks = None if self.state.photo is None else self.session.work.marks(BLUR_REGIONS, self.session.plane.page)
        return set() if marks is None else _labels(marks)

    def refresh(self) -> None:
        layer = self.session.easel.own(BLUR_REGIONS)
        numbers = self._painted() | set(self.state.settings.psfs) | {getattr(layer, "selected_label", 0)}
        wanted = sorted(numbers - {0})[:_MOST_ROWS]
        for number in self.rows.keys() - wanted:
            self.rows.pop(number).widget.deleteLater()
        shown = None if self.state.photo is None else showing.shown(self.session)
        for position, number in enumerate(wanted):
            if number not in self.rows:
                self.rows[number] = _Row(self, number)
                self._rows.line.insertWidget(position, self.rows[number].widget)
            self.rows[number].display(layer, shown.result.psfs.get(number) if shown else None)
        self._rows.setVisible(bool(wanted))
        self.corrects.native.setVisible(bool(wanted))
        with quietly(self.corrects):
            self.corrects.value = self.state.settings.corrects
