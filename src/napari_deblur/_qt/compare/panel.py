"""The Compare panel: several methods on one input."""

from collections.abc import Callable
from functools import partial
from itertools import chain
from typing import Any

from napari.components import ViewerModel
from napari.layers import Image
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, QTimer
from qtpy.QtWidgets import QApplication, QDockWidget, QProgressBar, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..._napari.actions.comparing import add_picture, photo_behind, show_simulation
from ..._napari.actions.lending import clear_canvas
from ..._napari.layers.planes import Plane
from ..._napari.reader import LayerData, photo_layer_data
from ..._napari.session import Session
from ...compare import ORACLE, Case, Trial, failures, pairings
from ...engine.describe import describe_error
from ...work import words
from ..widgets.controls import GAP, button, column, label, row, select
from ..widgets.docking import neighbours, share_dock
from ..widgets.graphics import mend_canvas
from ..widgets.worker import Worker
from .files import ask_for_picture
from .inputs import InputForm
from .methods import Methods
from .results import Results

_WIDTH, _LEAST_HEIGHT = 400, 150
_STYLE = """
QLabel#heading {{ font-weight: bold; }}
QPushButton#main {{ background: {accent}; font-weight: bold; min-height: 1.3em; }}
QProgressBar::chunk {{ background: {accent}; }}
QDoubleSpinBox {{ min-width: 4.5em; max-width: 4.5em; padding: 1px 2px; }}
QHeaderView::section {{ padding: 2px; }}
"""
_PROBLEM = "color: #ee5a52"  # reads on both themes


class ComparePanel(QWidget):
    """Plugins > Compare."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self.viewer: ViewerModel = getattr(napari_viewer, "__wrapped__", napari_viewer)
        mend_canvas(self.viewer)
        self.worker = Worker(self)
        self._attached = False
        self._taken: object = None  # the `unique_id` of the Deblur panel's photo, when this one was last in view
        self._put_away = False  # whether the grid only made way for that panel
        self._build()
        self._lay_out()
        self._follow_tabs_soon = QTimer(self)
        self._follow_tabs_soon.setSingleShot(True)
        self._follow_tabs_soon.timeout.connect(self._follow_tabs)
        self.results.said.connect(self._say)
        self.results.showing.connect(self._on_showing)
        self.results.shown.connect(self._on_shown)
        self.worker.progressed.connect(lambda done: self.progress.setValue(round(100 * done)))
        self.worker.failed.connect(partial(self._say, problem=True))
        self.worker.finished.connect(self._refresh)
        QApplication.instance().aboutToQuit.connect(self.detach)
        self.attach()
        select(self.form.photo, photo_behind(self.viewer, self.viewer.layers.selection.active))
        self._say("Compare a blurred photo, or press Simulate on a sharp one first.")

    def _build(self) -> None:
        def guarded(action: Callable[..., object], *arguments: object) -> Callable[[], None]:
            return partial(self._guarded, partial(action, *arguments))

        open_reference = guarded(self._open, "the reference", lambda layer: select(self.form.reference, layer))
        add_file = guarded(self._open, "another result", lambda layer: self.methods.toggle(layer))
        self.form: InputForm = InputForm(
            self.viewer, self._session, guarded(self._simulate), open_reference, self._refresh
        )
        self.methods: Methods = Methods(self.form.images, add_file)
        self.run = button("Compare", "Run each ticked extension with each ticked restorer.", guarded(self._compare))
        self.run.native.setObjectName("main")
        self.progress = QProgressBar()
        self.cancel = button("Cancel", "Stop, and leave the layers as they are.", self._cancel)
        self.results, self.message = Results(self.viewer, self.worker, guarded), label(wrap=True)

    def _lay_out(self) -> None:
        self._running = row(self.progress, self.cancel)
        choices = column(self.form, self.methods)
        choices.line.addStretch()
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setWidget(choices)
        layout = QVBoxLayout(self)
        layout.addWidget(self.scroll_area, 1)
        layout.addWidget(column(self.run, self._running, self.message, self.results))
        layout.setContentsMargins(GAP, 0, GAP, GAP)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)
        # napari stacks a new dock before it can become a tab, and would make the window tall enough for both.
        self.setMinimumSize(_WIDTH, _LEAST_HEIGHT)

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 600)

    def event(self, event: Any) -> bool:
        if event.type() == QEvent.Type.ParentChange:  # all that a closing dock sends
            (self.detach if self.parent() is None else self.attach)()
            if isinstance(dock := self.parent(), QDockWidget):
                share_dock(self)
                dock.visibilityChanged.connect(self._on_tab)
                self._on_tab()
        return bool(super().event(event))

    def _session(self) -> Session | None:
        """The Deblur panel's, if that is open."""
        return next((other.session for other in neighbours(self) if hasattr(other, "session")), None)

    def _on_tab(self, _: object = None) -> None:
        self._follow_tabs_soon.start(0)  # once both tabs are where they will be

    def _follow_tabs(self) -> None:
        """Give the canvas to the Deblur panel while its tab is in front, and on coming back take up its photo."""
        if not self._attached:
            return
        if self.results.plane is None:
            self.results.leave()
        photo = None if (session := self._session()) is None else session.state.photo
        if not self._behind_deblur():
            if photo is not None and photo.unique_id != self._taken and not self.worker.busy:
                self.form.take_over(photo)
                self._say("It starts from the Deblur panel's photo, mask and blur. Press Compare.")
            elif self._put_away and not self.worker.busy:
                self.results.look_at()
            self._put_away = False
            self.form.refresh()
        else:
            self._put_away = self._put_away or self.results.on_canvas
            self.results.leave()
            if self._taken is None:  # it has yet to be in view beside that panel
                return
        self._taken = getattr(photo, "unique_id", None)

    def _on_showing(self) -> None:
        if (session := self._session()) is not None:
            clear_canvas(session)
        self._refresh()

    def _on_shown(self) -> None:
        if self._behind_deblur():  # the tab was changed meanwhile
            self._follow_tabs()

    def _behind_deblur(self) -> bool:
        return self.visibleRegion().isEmpty() and any(not x.visibleRegion().isEmpty() for x in neighbours(self))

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
            self.results.leave()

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
        if self.results.plane is not None and self.results.plane.layer not in self.viewer.layers:
            self.worker.cancel()
            self.results.plane = None
            self._say("The photo was removed.")
            self._on_tab()  # which gives the canvas back, once napari has finished with the layers
        self.form.refresh()
        self.results.follow_view()

    def _on_view_moved(self) -> None:
        self.results.follow_view()

    def _say(self, text: str, *, problem: bool = False) -> None:
        self.message.setText(text)
        self.message.setStyleSheet(_PROBLEM if problem else "")

    def _guarded(self, action: Callable[[], object]) -> None:
        try:
            action()
        except Exception as error:
            self._say(describe_error(error), problem=True)
        self._refresh()

    def _refresh(self) -> None:
        busy = self.worker.busy
        self.methods.extensions.boxes[ORACLE].enabled = self.form.simulated
        self.methods.refresh()
        self.run.native.setVisible(not busy)
        self._running.setVisible(busy)
        self.form.open_reference.enabled = self.methods.others.enabled = not busy
        self.results.refresh()

    def _cancel(self) -> None:
        self.worker.cancel()
        self._say("Cancelled.")
        self._refresh()

    def _simulate(self) -> None:
        sharp = self.form.inputs().sharp()
        work, plane = sharp.simulation(*self.form.for_simulation(), self.form.occlude.value), sharp.plane

        def receive(case: Case) -> None:
            self.results.leave()
            self.form.choose(show_simulation(self.viewer, plane, case))
            self._say(f"Simulated: {_described(case)}. Press Compare.")

        self._start(plane, None, "Simulating…")
        self.worker.start(work, receive)

    def _open(self, what: str, use: Callable[[Image], object]) -> None:
        plane = self.form.inputs().plane
        if (path := ask_for_picture(self, what, plane.layer)) is not None:

            def receive(found: list[LayerData]) -> None:
                use(add_picture(self.viewer, plane, found[0]))
                self.form.refresh()
                self._say(f"Opened {path.name}.")

            self.worker.start(lambda _: photo_layer_data(path), receive)

    def _compare(self) -> None:
        self.form.refresh()
        inputs, results = self.form.inputs(self.methods.other_results()), self.results
        methods = self.methods.extensions.ticked(), self.methods.restorers.ticked()
        pairings(*methods)  # which refuses an empty choice
        if inputs.photo is not getattr(results.plane, "layer", None):
            results.leave()
        trials = inputs.trials(self.form.start(), *methods)

        def receive(value: Case | Trial | None) -> None:
            if isinstance(value, Case):
                results.case = value
                self._say(_news(value, []))
            elif value is not None:
                results.add(value)
            elif results.case is not None:
                problems = failures(trial.row() for trial in results.trials)
                self._say(" ".join(problems) or _news(results.case, results.trials), problem=bool(problems))
                self._put_away = self._behind_deblur()
                if not self._put_away:
                    results.look_at()

        self._start(inputs.plane, inputs.reference, "Measuring the blur…")
        self.worker.stream(lambda progress: chain(trials(progress), [None]), receive)

    def _start(self, plane: Plane, reference: Image | None, doing: str) -> None:
        self.results.start(plane, reference)
        self.progress.setValue(0)
        self._say(doing)


def _news(case: Case, trials: list[Trial]) -> str:
    news = f"{'Simulated' if case.circular is not None else 'Blur'}: {_described(case)}."
    if case.reference is None:
        return f"{news} Scores need a reference."
    shifts = [(trial.scores, trial.shift) for trial in trials if trial.shift is not None]
    if not shifts:
        return news
    down, right = max(shifts)[1]
    if max(abs(down), abs(right)) < 0.05:
        return f"{news} The reference fits the best result where it lies."
    moves = f"{abs(down):.1f} px {'up' if down < 0 else 'down'} and {abs(right):.1f} {'left' if right < 0 else 'right'}"
    return f"{news} To fit the best result, the reference was moved {moves}."


def _described(case: Case) -> str:
    assert case.settings.psf is not None
    return f"{words.describe(case.settings.psf)}, with noise of {float(case.settings.noise or 0):.3g}"
