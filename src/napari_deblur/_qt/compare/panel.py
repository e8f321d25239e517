"""The Compare panel: several methods on one input."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from inspect import getdoc
from itertools import repeat
from pathlib import Path
from typing import Any

from napari.components import ViewerModel
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, QTimer
from qtpy.QtWidgets import QApplication, QFileDialog, QProgressBar, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..._napari import words
from ..._napari.actions.comparing import Gallery, Inputs, show_simulation
from ..._napari.layers.planes import Plane
from ...compare import (
    ERRORS,
    ORACLE,
    RESULTS,
    SPECTRA,
    USUAL_EXTENSIONS,
    USUAL_RESTORERS,
    Case,
    Trial,
    make_view,
    pairings,
    score_table,
)
from ...extension import EXTENSIONS
from ...files import atomic_write
from ...imaging.arrays import Progress
from ...restoration import RESTORERS
from ..widgets.controls import GAP, Scale, button, column, drop_down, label, row, select
from ..widgets.graphics import guard_layer_removal
from ..widgets.worker import Worker, sentence
from .inputs import InputForm, Ticks
from .scores import ScoreTable

_OWN_LAYERS = "My own layers"
_WIDTH = 390
_STYLE = """
QLabel#heading {{ font-weight: bold; }}
QPushButton#main {{ background: {accent}; font-weight: bold; min-height: 1.3em; }}
QProgressBar::chunk {{ background: {accent}; }}
QDoubleSpinBox {{ min-width: 4.5em; max-width: 4.5em; padding: 1px 2px; }}
QHeaderView::section {{ padding: 2px; }}
"""
_PROBLEM = "color: #ee5a52"  # reads on both themes


def _tips(methods: Mapping[str, Callable[..., Any]]) -> dict[str, str]:
    """The first line of each method's docstring, so that a new one needs nothing here."""
    return {name: (getdoc(method) or name).splitlines()[0].replace("`", "") for name, method in methods.items()}


class ComparePanel(QWidget):
    """Plugins > Compare."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer: ViewerModel = getattr(napari_viewer, "__wrapped__", napari_viewer)
        guard_layer_removal(self.viewer)
        self.gallery, self.worker = Gallery(self.viewer), Worker(self)
        self.case: Case | None = None
        self.trials: list[Trial] = []
        self._source: tuple[Plane, Any] | None = None  # what the trials, or the running job, were made from
        self._attached = False
        self._build()
        self._lay_out()
        self._rewipe_soon = QTimer(self)
        self._rewipe_soon.setSingleShot(True)
        self._rewipe_soon.timeout.connect(self._wipe)
        self.worker.progressed.connect(lambda done: self.progress.setValue(round(100 * done)))
        self.worker.failed.connect(partial(self._say, problem=True))
        self.worker.finished.connect(self._refresh)
        QApplication.instance().aboutToQuit.connect(self.detach)
        self.attach()
        if (active := self.viewer.layers.selection.active) in self.form.photo.choices:
            select(self.form.photo, active)
        self._say("Compare a blurred photo, or press Simulate on a sharp one first.")

    def _build(self) -> None:
        self.form = InputForm(self.viewer, lambda: self._guarded(self._simulate), self._refresh)
        oracle = {ORACLE: "The best that a restorer can do: the simulation without any boundary."}
        self.extensions = Ticks(_tips(EXTENSIONS) | oracle, [*USUAL_EXTENSIONS, ORACLE])
        self.restorers = Ticks(_tips(RESTORERS), USUAL_RESTORERS)
        self.run = button("Compare", "Run each ticked extension with each ticked restorer.", self._on_run)
        self.run.native.setObjectName("main")
        self.progress = QProgressBar()
        self.cancel = button("Cancel", "Stop, and leave the layers as they are.", self._cancel)
        self.table, self.message = ScoreTable(), label(wrap=True)
        views = [(name, name) for name in (RESULTS, ERRORS, SPECTRA, _OWN_LAYERS)]
        self.view = drop_down(lambda: views, "What the grid shows. Spectra are of the extended canvases.", self._show)
        self.export = button("Export CSV…", "Save the table.", lambda: self._guarded(self._export))
        self.wiping = button("Wipe", "Split the view between two of the pictures.", self._toggle_wipe, checkable=True)
        self.left, self.right = (
            drop_down(lambda: [(x.name, x) for x in self.gallery.shown], f"Shown on the {side}.", self._start_wipe)
            for side in ("left", "right")
        )
        self.split = Scale("", (0, 1), "Where the two pictures meet.", self._start_wipe)
        self.split.display(0.5)

    def _lay_out(self) -> None:
        self._running = row(self.progress, self.cancel)
        wipe = row(self.wiping, self.left, self.right)
        self._results = column(self.table, row(label("Show"), self.view, self.export), wipe, self.split)
        methods = label("Extensions", "heading"), self.extensions, label("Restorers", "heading"), self.restorers
        content = column(self.form, *methods, self.run, self._running, self.message, self._results)
        stack: Any = content.layout()
        stack.setStretchFactor(self._results, 100)
        stack.addStretch(1)
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setWidget(content)
        layout = QVBoxLayout(self)
        layout.addWidget(self.scroll_area)
        layout.setContentsMargins(GAP, 0, GAP, GAP)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        self.setMinimumWidth(_WIDTH)

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 600)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange:  # all that a closing dock sends
            (self.detach if self.parent() is None else self.attach)()
        return bool(super().event(event))

    def attach(self) -> None:
        """Start following the viewer."""
        if not self._attached:
            self._link("connect")
            self._use_theme()
            self.form.refresh()

    def detach(self) -> None:
        """Stop all work, and give the canvas back. The results stay among the layers."""
        if self._attached:
            self._link("disconnect")
            self.worker.cancel()
            self._leave()

    def _link(self, verb: str) -> None:
        self._attached, viewer = verb == "connect", self.viewer
        for event in (viewer.layers.events.inserted, viewer.layers.events.removed, viewer.layers.events.renamed):
            getattr(event, verb)(self._on_layers)
        for event in (viewer.scene.camera.events, viewer.canvas.events.size):
            getattr(event, verb)(self._on_view_moved)
        getattr(viewer.events.theme, verb)(self._use_theme)

    def _use_theme(self) -> None:
        self.setStyleSheet(_STYLE.format(accent=get_theme(self.viewer.theme).current.as_hex()))

    def _on_layers(self) -> None:
        if self._source is not None and self._source[0].layer not in self.viewer.layers:
            self.worker.cancel()
            self._source = None
            self._say("The photo was removed.")
        self.form.refresh()
        self._on_view_moved()

    def _on_view_moved(self) -> None:
        if self.wiping.native.isChecked() and not self._rewipe_soon.isActive():
            self._rewipe_soon.start(30)

    def _say(self, text: str, *, problem: bool = False) -> None:
        self.message.setText(text)
        self.message.setStyleSheet(_PROBLEM if problem else "")

    def _guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            self._say(sentence(error), problem=True)
        self._refresh()

    def _refresh(self) -> None:
        busy = self.worker.busy
        self.extensions.boxes[ORACLE].enabled = self.form.simulated
        self.run.native.setVisible(not busy)
        self._running.setVisible(busy)
        self._results.setVisible(bool(self.trials))
        for widget in (self.view, self.left, self.right):
            select(widget, widget.value)
        for part in (self.view.native, self.left.native, self.right.native, self.wiping.native, self.split):
            part.setEnabled(not busy and self._source is not None)

    def _cancel(self) -> None:
        self.worker.cancel()
        self._say("Cancelled.")
        self._refresh()

    def _simulate(self) -> None:
        sharp = self.form.inputs().sharp()
        work, plane = sharp.simulation(*self.form.for_simulation(), self.form.occlude.value), sharp.plane

        def receive(case: Case) -> None:
            self._leave()
            self.form.choose(show_simulation(self.viewer, plane, case))
            self._say(f"Simulated: {_described(case)}. Press Compare.")

        self._start(plane, None, "Simulating…")
        self.worker.start(work, receive)

    def _on_run(self) -> None:
        self._guarded(lambda: self._compare(self.form.inputs()))

    def _compare(self, inputs: Inputs) -> None:
        methods = self.extensions.ticked(), self.restorers.ticked()
        count = sum(map(len, pairings(*methods).values()))
        work = inputs.trials(self.form.settings(), *methods)

        def receive(value: Case | Trial) -> None:
            if isinstance(value, Case):
                self.case = value
                self._say(f"{'Simulated' if value.circular is not None else 'Blur'}: {_described(value)}.")
                return
            self.trials.append(value)
            self.table.display(score_table(self.trials))
            self._refresh()
            if len(self.trials) == count:
                select(self.view, RESULTS)
                self._show(RESULTS)

        self._start(inputs.plane, inputs.reference, "Measuring the blur…")
        self.worker.stream(work, receive)

    def _start(self, plane: Plane, reference: Any, doing: str) -> None:
        self._source, self.case, self.trials = (plane, reference), None, []
        self.progress.setValue(0)
        self._say(doing)

    def _show(self, kind: str) -> None:
        if kind == _OWN_LAYERS or self._source is None or self.case is None:
            self._leave()
            return
        (plane, reference), case, trials = self._source, self.case, list(self.trials)

        def work(progress: Progress) -> Iterator[Iterator[None]]:
            view = make_view(kind, case, trials)
            # Making the generator touches no layer; each time that it arrives, the GUI thread takes one step of it.
            return repeat(self.gallery.showing(plane, reference, kind, view), len(view.pictures) + 1)

        def receive(steps: Iterator[None]) -> None:
            if next(steps, "done"):
                select(self.left, self.gallery.shown[0])
                select(self.right, self.gallery.shown[-1])

        self.wiping.native.setChecked(False)
        self.worker.stream(work, receive)
        self._refresh()

    def _leave(self) -> None:
        self.wiping.native.setChecked(False)
        self.gallery.leave()
        select(self.view, _OWN_LAYERS)

    def _start_wipe(self, _: object = None) -> None:
        self.wiping.native.setChecked(True)
        self._wipe()

    def _toggle_wipe(self) -> None:
        self._wipe() if self.wiping.native.isChecked() else self.gallery.grid()

    def _wipe(self) -> None:
        if self.wiping.native.isChecked() and self.left.value is not None:
            self.gallery.wipe(self.left.value, self.right.value, self.split.value)

    def _export(self) -> None:
        chosen, _ = QFileDialog.getSaveFileName(self, "Export the table", "comparison.csv", "Tables (*.csv)")
        if chosen:
            path = Path(chosen if chosen.lower().endswith(".csv") else f"{chosen}.csv")
            # The dialog has asked about replacing only the name that was typed.
            with atomic_write(path, overwrite=path == Path(chosen)) as file:
                file.write(score_table(self.trials).csv())
            self._say(f"Saved {path.name}.")


def _described(case: Case) -> str:
    assert case.settings.psf is not None
    return f"{words.describe(case.settings.psf)}, with noise of {float(case.settings.noise or 0):.3g}"
