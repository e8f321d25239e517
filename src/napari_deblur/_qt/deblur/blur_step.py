"""Step 3: the kind of blur and its size."""

from dataclasses import replace
from typing import Any

from napari.layers import Layer
from qtpy.QtWidgets import QSizePolicy

from ..._napari import words
from ..._napari.actions import files, measuring
from ..._napari.layers import owned
from ..._napari.session import RECTANGLE, Session, Task
from ..._napari.state import GAUSSIAN, KERNEL, REGIONS
from ...estimation import ESTIMATORS
from ...files import KERNEL_SUFFIXES, LABEL_SUFFIXES
from ...model.psf import Disk, Gaussian, Motion
from ..widgets.controls import (
    Scale,
    Section,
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
from .region_table import SIZE_FIELD, RegionTable
from .tasks import Tasks

_KINDS = {
    "auto": "Automatic",
    "disk": "Out of focus",
    "motion": "Motion",
    GAUSSIAN: "Gaussian",
    "autoregressive": "Autoregressive",
    KERNEL: "Kernel from a file…",
    REGIONS: "Several regions",
}
# Where the size slider starts from, when nothing has been measured.
_STARTS: dict[str, Any] = {"auto": Disk(8), "disk": Disk(8), "motion": Motion(8), GAUSSIAN: Gaussian(2)}
_SIZES = (1.0, 160.0)  # the estimator's range; a larger size can be typed
_SIZE_TIP = (
    "How wide the blur is: the disk's diameter, the movement's length or the Gaussian's σ. Too wide makes ripples."
)
_ANGLE_TIP = "The direction of the movement, anticlockwise from horizontal."
_SOFTNESS_TIP = "How much the disk's edge is softened. Most real lenses need a little."


def _kinds() -> list[tuple[str, str]]:
    kinds = [kind for kind in _KINDS if kind in (*ESTIMATORS, GAUSSIAN, KERNEL, REGIONS)]
    kinds += [kind for kind in ESTIMATORS if kind not in _KINDS]
    return [(_KINDS.get(kind, kind.capitalize()), kind) for kind in kinds]


class BlurStep(Section):
    """Measure the blur, or set it."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.kind = drop_down(
            _kinds, "What blurred the photo. Automatic chooses between defocus and motion.", self._choose_kind
        )
        self.thumbnail, self.plot = KernelView(), SpectrumPlot()
        self.size_box = number_box(0, 2000, 0.1, " px", _SIZE_TIP, self._resize)
        self.size_box.native.setSpecialValueText("auto")
        self.size_scale = Scale(
            "Size", _SIZES, _SIZE_TIP, lambda size: self._resize(round(size, 1)), self.size_box, ratios=True
        )
        self.angle_box = number_box(0, 180, 0.1, "°", _ANGLE_TIP, lambda angle: self._adjust(angle=angle))
        self.angle = Scale("Angle", (0, 180), _ANGLE_TIP, lambda angle: self._adjust(angle=angle), self.angle_box)
        self.softness_box = number_box(0, 100, 1, " %", _SOFTNESS_TIP, lambda share: self._adjust(softness=share / 100))
        self.softness = Scale(
            "Soft", (0, 0.3), _SOFTNESS_TIP, lambda share: self._adjust(softness=share), self.softness_box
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
        self.regions = RegionTable(session, tasks)
        self.more = more_button("Map the blur, and open or save a kernel or regions.", self._menu())
        self._editor = row(self.thumbnail, column(self.size_scale, self.angle, self.softness, self.description))
        self.stack(
            row(label("3  Blur", "heading"), self.kind, self.more),
            self._editor,
            self.regions,
            row(self.estimate, self.rectangle, self.refined),
            self.plot,
            self.verdict,
        )
        session.drawn.connect(self._on_drawn)

    def _menu(self) -> list[Any]:
        return [
            (
                "Show blur map",
                "Colour the photo by how blurred each part is.",
                lambda: self.tasks.submit(measuring.show_blur_map),
            ),
            ("Open kernel…", "Use a blur that was saved from another photo, or measured.", self._open_kernel),
            (
                "Save kernel…",
                "Keep this blur for other photos taken with the same lens and focus.",
                lambda: self.ask_to_save("kernel", KERNEL_SUFFIXES, files.save_kernel, "-kernel.tif"),
            ),
            (
                "Open regions…",
                "A picture with one label or colour for each blur; black is left alone.",
                lambda: self.ask_to_open("regions", LABEL_SUFFIXES, files.open_regions),
            ),
            (
                "Save regions…",
                "Save the Blur regions layer.",
                lambda: self.ask_to_save("regions", LABEL_SUFFIXES, files.save_regions, "-regions.png"),
            ),
        ]

    def _open_kernel(self) -> None:
        self.ask_to_open("kernel", (*KERNEL_SUFFIXES, ".png"), files.open_kernel)

    def _choose_kind(self, kind: str) -> None:
        if kind == KERNEL:
            self._open_kernel()
            self.refresh()  # back to the old kind, until a kernel has been read
        elif kind != self.state.kind or self.state.settings.psf is not None:
            self.state.preview = self.state.preview and kind != REGIONS
            self.state.choose_kind(kind)
            self.state.say("Add regions and paint them, or press Deblur to have them found." if kind == REGIONS else "")

    def _plain(self) -> Any:
        """The blur that the sliders stand for: the chosen one, or the plain shape behind a refined kernel."""
        state = self.state
        return state.settings.psf if state.settings.psf is not None else getattr(state.estimate, "psf", None)

    def _base(self) -> Any:
        return _STARTS.get(self.state.kind) if (plain := self._plain()) is None else plain

    def _resize(self, size: float) -> None:
        if size > 0:
            self._adjust(**{SIZE_FIELD[type(self._base())]: size})
        else:
            self.state.change(psf=None)

    def _adjust(self, **changes: float) -> None:
        self.state.choose_psf(replace(self._base(), **changes))
        self.state.tuned()

    def _use_refined(self, on: bool) -> None:
        self.state.change(psf=None if on else self._plain())
        self.state.tuned()

    def _toggle_rectangle(self) -> None:
        if self.session.own(RECTANGLE) is None:
            measuring.draw_rectangle(self.session)
        else:
            owned.remove(self.session.viewer, self.session.plane.layer, RECTANGLE)

    def _on_drawn(self, layer: Layer) -> None:
        if layer is self.session.own(RECTANGLE):
            self.tasks.submit(_measure_rectangle, latest=True)

    def refresh(self) -> None:
        state, estimate, single = self.state, self.state.estimate, not self.state.by_region
        select(self.kind, state.kind)
        self._editor.setVisible(single)
        self.regions.setVisible(not single)
        self.regions.refresh()
        self._show_editor()
        self.rectangle.native.setVisible(single)
        self.refined.native.setVisible(single and estimate is not None and estimate.refined)
        with quietly(self.refined, self.rectangle):
            self.refined.value = state.settings.psf is None
            self.rectangle.native.setChecked(self.session.own(RECTANGLE) is not None)
        measured = single and estimate is not None and (estimate.psf is not None or state.settings.psf is None)
        self.verdict.setVisible(measured)
        self.plot.setVisible(measured and estimate is not None and len(estimate.fitted) > 0)
        if measured and estimate is not None:
            self.verdict.setText(words.verdict(estimate))
            if len(estimate.fitted):
                self.plot.display(estimate)

    def _show_editor(self) -> None:
        base, known, psf = self._base(), self._plain() is not None, self.state.shown.psf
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


def _measure_rectangle(session: Session) -> Task:
    session.put_tool_down()
    yield from measuring.estimate(session)
