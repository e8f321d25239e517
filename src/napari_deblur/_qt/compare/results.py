"""The foot of the Compare panel: the scores, the ways to look at the results, and their export."""

from collections.abc import Callable, Iterator
from itertools import repeat

from napari.components import ViewerModel
from napari.layers import Image
from qtpy.QtCore import QTimer, Signal
from qtpy.QtWidgets import QBoxLayout

from ..._napari.layers.gallery import Gallery
from ..._napari.layers.planes import Plane
from ...compare import ERRORS, RESULTS, SPECTRA, Case, Trial, make_view, score_table
from ...imaging.arrays import Progress
from ..widgets.controls import Box, Scale, button, drop_down, label, row, select
from ..widgets.worker import Worker
from .files import ask_to_export
from .scores import ScoreTable

_OWN_LAYERS = "My own layers"


class Results(Box):
    """The trials of one case. `guarded` wraps an action, so that its error is told to the user.

    Attributes
    ----------
    plane, reference
        What they were made from. The plane is None once its layer has gone.

    Signals
    -------
    said
        A line of news.
    showing, shown
        Before and after the canvas is filled.
    """

    said, showing, shown = Signal(str), Signal(), Signal()

    def __init__(
        self, viewer: ViewerModel, worker: Worker, guarded: Callable[[Callable[[], object]], Callable[[], None]]
    ) -> None:
        super().__init__(QBoxLayout.Direction.TopToBottom)
        self._viewer, self._worker, self.gallery = viewer, worker, Gallery(viewer)
        self.plane: Plane | None = None
        self.reference: Image | None = None
        self.case: Case | None = None
        self.trials: list[Trial] = []
        self.table = ScoreTable()
        views = [(name, name) for name in (RESULTS, ERRORS, SPECTRA, _OWN_LAYERS)]
        self.view = drop_down(lambda: views, "What the grid shows. Spectra are of the extended canvases.", self.look_at)
        self.wiping = button("Wipe", "Split the view between two of the pictures.", self._toggle_wipe, checkable=True)
        self.left, self.right = (
            drop_down(lambda: [(x.name, x) for x in self.gallery.shown], f"Shown on the {side}.", self._start_wipe)
            for side in ("left", "right")
        )
        self.split = Scale("", (0, 1), "Where the two pictures meet.", self._start_wipe)
        self.split.display(0.5)
        self.export = button("Export CSV…", "Save the table, with every score.", guarded(self._export_table))
        self.figure = button(
            "Export figure…",
            "Save the results in lettered cells, as PNG or PDF. Zoom in first to choose what the insets enlarge.",
            guarded(self._export_figure),
        )
        wipe = row(self.wiping, self.left, self.right)
        self.stack(self.table, row(label("Show"), self.view), wipe, self.split, row(self.export, self.figure))
        self._rewipe_soon = QTimer(self)
        self._rewipe_soon.setSingleShot(True)
        self._rewipe_soon.timeout.connect(self._wipe)

    @property
    def on_canvas(self) -> bool:
        """Whether they have taken the place of the user's own layers."""
        return bool(self.trials) and self.view.value != _OWN_LAYERS

    def start(self, plane: Plane, reference: Image | None) -> None:
        """Forget the trials, to make way for those of a new job."""
        self.plane, self.reference, self.case, self.trials = plane, reference, None, []

    def add(self, trial: Trial) -> None:
        """Give a trial its row."""
        self.trials.append(trial)
        self.table.display(score_table(self.trials))
        self.refresh()

    def refresh(self) -> None:
        """Follow the layers, and allow what can be done now."""
        self.setVisible(bool(self.trials))
        for widget in (self.view, self.left, self.right):
            select(widget, widget.value)
        self.export.enabled = not self._worker.busy
        for part in (self.split, *(x.native for x in (self.view, self.left, self.right, self.wiping, self.figure))):
            part.setEnabled(not self._worker.busy and self.plane is not None)

    def look_at(self, kind: str = RESULTS) -> None:
        """Fill the grid with one of the views."""
        plane, reference, case, trials = self.plane, self.reference, self.case, list(self.trials)
        if kind == _OWN_LAYERS or plane is None or case is None or all(trial.error for trial in trials):
            self.leave()
            return

        def work(progress: Progress) -> Iterator[Iterator[None]]:
            view = make_view(kind, case, trials)
            # Making the generator touches no layer; each time that it arrives, the GUI thread takes one step of it.
            return repeat(self.gallery.showing(plane, reference, kind, view), len(view.pictures) + 1)

        def receive(steps: Iterator[None]) -> None:
            if next(steps, "done"):
                select(self.left, self.gallery.shown[0])
                select(self.right, self.gallery.shown[-1])
                self.shown.emit()

        select(self.view, kind)
        self.wiping.native.setChecked(False)
        self._worker.stream(work, receive)
        self.showing.emit()

    def leave(self) -> None:
        """Give the canvas back."""
        self.wiping.native.setChecked(False)
        self.gallery.leave()
        select(self.view, _OWN_LAYERS)

    def follow_view(self) -> None:
        """Call this when the view has moved."""
        if self.wiping.native.isChecked() and not self._rewipe_soon.isActive():
            self._rewipe_soon.start(30)

    def _start_wipe(self, _: object = None) -> None:
        self.wiping.native.setChecked(True)
        self._wipe()

    def _toggle_wipe(self) -> None:
        self._wipe() if self.wiping.native.isChecked() else self.gallery.grid()

    def _wipe(self) -> None:
        if self.wiping.native.isChecked() and self.left.value is not None:
            self.gallery.wipe(self.left.value, self.right.value, self.split.value)

    def _export_table(self) -> None:
        if asked := ask_to_export(self, self._viewer, "the table", getattr(self.plane, "layer", None), ["csv"]):
            path, write = asked
            write(score_table(self.trials).csv())
            self.said.emit(f"Saved {path.name}.")

    def _export_figure(self) -> None:
        from ...compare import sheet  # matplotlib is slow to import

        plane, case, trials = self.plane, self.case, [trial for trial in self.trials if trial.error is None]
        assert plane is not None
        assert case is not None
        zoom = sheet.inset_of(plane.view(self._viewer), plane.shape)
        if asked := ask_to_export(self, self._viewer, "the figure", plane.layer, sheet.FORMATS):
            path, write = asked

            def receive(content: bytes) -> None:
                write(content)
                advice = " Its insets show where the results differ most; zoom in to choose another place."
                self.said.emit(f"Saved {path.name}.{advice * (zoom is None)}")

            self.said.emit("Drawing the figure…")
            format = path.suffix[1:].lower()
            self._worker.start(lambda _: sheet.encoded(sheet.trial_sheet(case, trials, zoom), format), receive)
