"""The kind of blur and its size."""

from dataclasses import replace
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QSizePolicy

from ..._napari.actions import kernels, measuring, opening, saving
from ..._napari.easel import RECTANGLE
from ..._napari.session import Session
from ..._napari.state import KERNEL
from ...engine.choices import DRAWN_KERNEL
from ...estimation import ESTIMATORS
from ...files import KERNEL_SUFFIXES
from ...model.psf import Disk, Gaussian, Motion
from ...work import words
from ..widgets.controls import (
    Entry,
    Scale,
    button,
    column,
    drop_down,
    label,
    more_button,
    number_box,
    quietly,
    row,
    select,
    tick_box,
)
from .blur_views import KernelView, SpectrumPlot
from .region_table import SIZE_FIELD
from .section import Section
from .tasks import Tasks

_KINDS = {
    "auto": "Automatic",
    "disk": "Out of focus",
    "motion": "Motion",
    "shake": "Camera shake",
    "gaussian": "Gaussian",
    "autoregressive": "Autoregressive",
    KERNEL: "Kernel from a file…",
}
# Where the size slider starts from, when nothing has been measured.
_STARTS: dict[str, Any] = {"auto": Disk(8), "disk": Disk(8), "motion": Motion(8), "gaussian": Gaussian(2)}
_SIZES = (1.0, 160.0)  # the estimator's range; a larger size can be typed
_SIZE_TIP = (
    "How wide the blur is: the disk's diameter, the movement's length or the Gaussian's σ. Too wide makes ripples."
)
_ANGLE_TIP = "The direction of the movement, anticlockwise from horizontal."
_SOFTNESS_TIP = "How much the disk's edge is softened. Most real lenses need a little."


def _kinds() -> list[tuple[str, str]]:
    kinds = dict.fromkeys([*(kind for kind in _KINDS if kind in ESTIMATORS), *ESTIMATORS, KERNEL])
    return [(_KINDS.get(kind, kind.capitalize()), kind) for kind in kinds]


class BlurStep(Section):
    """Measure the blur, or set it."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.kind = drop_down(_kinds, "What blurred the photo. Automatic finds that out.", self._choose_kind)
        self.thumbnail, self.plot = KernelView(), SpectrumPlot()
        self.size_box = number_box(0, 2000, 0.1, " px", _SIZE_TIP, self._resize)
        self.size_box.native.setSpecialValueText("auto")
        self.size_scale = Scale(
            "Size",
            _SIZES,
            _SIZE_TIP,
            lambda size: self._resize(round(size, 1)),
            self.size_box,
            ratios=True,
            nudge=0.015,
        )
        self.angle_box = number_box(0, 180, 0.1, "°", _ANGLE_TIP, lambda angle: self._adjust(angle=angle))
        self.angle = Scale("Angle", (0, 180), _ANGLE_TIP, lambda angle: self._adjust(angle=angle), self.angle_box)
        self.softness_box = number_box(0, 100, 1, " %", _SOFTNESS_TIP, lambda share: self._adjust(softness=share / 100))
        self.softness = Scale(
            "Soft", (0, 0.3), _SOFTNESS_TIP, lambda x: self._adjust(softness=x), self.softness_box, nudge=1 / 30
        )
        self.description = label(name="note", wrap=True)
        self.estimate = button(
            "Estimate",
            "Measure the blur: inside the rectangle if there is one, else in all of the background.",
            lambda: tasks.submit(measuring.estimate, latest=True),
        )
        self.rectangle = button(
            "In a rectangle",
            "Drag a rectangle over the part that matters, and measure the blur there. Press again to remove it.",
            self._toggle_rectangle,
            checkable=True,
        )
        self.refined = tick_box(
            "Refined", "Use the blur's shape as measured from this photo, not the plain one.", self._use_refined
        )
        self.refined.native.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.verdict = label(name="note", wrap=True)
        self.more = more_button("Open, save, retouch or trace a kernel.", self._menu())
        self.stack(
            row(self.kind, self.more),
            row(self.thumbnail, column(self.size_scale, self.angle, self.softness, self.description)),
            row(self.estimate, self.rectangle, self.refined),
            self.plot,
            self.verdict,
        )
        session.easel.drawn.connect(self._on_drawn)

    def _menu(self) -> list[Entry]:
        return [
            ("Open kernel…", "Use a blur that was saved from another photo, or measured.", self._open_kernel),
            (
                "Save kernel…",
                "Keep this blur for other photos taken with the same lens and focus.",
                lambda: self.ask_to_save("kernel", KERNEL_SUFFIXES, saving.save_kernel, "-kernel.tif"),
            ),
            ("Retouch kernel", "Paint and erase this blur in a layer.", lambda: self.tasks.submit(kernels.retouch)),
            (
                "Trace a streak",
                "Draw the blur, by painting over what a point of light has become.",
                lambda: self.tasks.submit(kernels.trace),
            ),
        ]

    def _open_kernel(self) -> None:
        self.ask_to_open("kernel", (*KERNEL_SUFFIXES, ".png"), opening.open_kernel)

    def _choose_kind(self, kind: str) -> None:
        if kind == KERNEL:
            self._open_kernel()
            self.refresh()  # back to the old kind, until a kernel has been read
        elif kind != self.state.kind or self.state.settings.psf is not None:
            self.state.choose_kind(kind)
            self.state.say("")

    def _base(self) -> Any:
        return _STARTS.get(self.state.kind) if (plain := self.state.plain) is None else plain

    def _resize(self, size: float) -> None:
        if size > 0:
            self._adjust(**{SIZE_FIELD[type(self._base())]: size})
        else:
            self.state.change(psf=None)

    def _adjust(self, **changes: float) -> None:
        self.state.change(psf=replace(self._base(), **changes))
        self.state.tuned()

    def _use_refined(self, on: bool) -> None:
        measured = self.state.automatic.psf if self.state.in_rectangle else None
        self.state.change(psf=measured if on else self.state.plain)
        self.state.tuned()

    def _toggle_rectangle(self) -> None:
        if self.session.easel.own(RECTANGLE) is None:
            self.tasks.submit(measuring.draw_rectangle, latest=True)
        else:
            self.session.easel.remove(RECTANGLE)

    def _on_drawn(self, layer: Layer) -> None:
        if layer is self.session.easel.own(RECTANGLE):
            self.tasks.submit(measuring.measure_drawn, latest=True)
        elif layer is self.session.easel.own(DRAWN_KERNEL):
            self.tasks.submit(kernels.use_drawn, latest=True)

    def refresh(self) -> None:
        state, estimate = self.state, self.state.estimate
        select(self.kind, state.kind)
        self._show_editor()
        self.refined.native.setVisible(estimate is not None and estimate.refined and estimate.psf is not None)
        with quietly(self.refined, self.rectangle):
            self.refined.value = state.shown.psf is state.automatic.psf
            self.rectangle.native.setChecked(self.session.easel.own(RECTANGLE) is not None)
        measured = estimate is not None and (estimate.psf is not None or state.settings.psf is None)
        self.verdict.setVisible(measured)
        self.plot.setVisible(measured and estimate is not None and len(estimate.fitted) > 0)
        if measured and estimate is not None:
            self.verdict.setText(words.verdict(estimate))
            if len(estimate.fitted):
                self.plot.display(estimate)

    def _show_editor(self) -> None:
        base, known, psf = self._base(), self.state.plain is not None, self.state.shown.psf
        self.thumbnail.display(psf)
        sized = type(base) in SIZE_FIELD
        size = getattr(base, SIZE_FIELD[type(base)]) if sized else 0
        angle, softness = getattr(base, "angle", 0) % 180, getattr(base, "softness", 0)
        for scale, shown, value in (
            (self.size_scale, sized, size),
            (self.angle, isinstance(base, Motion), angle),
            (self.softness, isinstance(base, Disk), softness),
        ):
            scale.setVisible(shown)
            scale.display(value)
        with quietly(self.size_box, self.angle_box, self.softness_box):
            self.size_box.value = min(size, self.size_box.max) if known else 0
            self.angle_box.value, self.softness_box.value = angle, min(100 * softness, 100)
        if sized:
            in_units = self.session.plane.in_units(size) if known and self.state.photo is not None else ""
            self.description.setText(in_units and f"That is {in_units}.")
        else:
            self.description.setText(
                "Press Estimate to measure it." if psf is None else f"{words.describe(psf).capitalize()}."
            )
        self.description.setVisible(bool(self.description.text()))
