"""The Deblur panel: a first screen for anyone, over sections for those who want more."""

import time
import weakref
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from magicgui.widgets import ProgressBar
from napari.components import ViewerModel
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QApplication, QScrollArea, QSizePolicy, QSlider, QVBoxLayout, QWidget

from ..._napari.actions import looking, measuring, painting, restoring, shoots, showing
from ..._napari.session import Session
from ...engine.compiling import compile_kernels
from ...imaging.threads import first_run
from ..widgets.controls import GAP, button, column, label, row
from ..widgets.docking import share_dock
from ..widgets.graphics import mend_canvas
from ..widgets.worker import Worker, when_destroyed
from .blur_step import BlurStep
from .closing import CloseGuard
from .expert import Expert
from .finish_step import FinishStep
from .live import LiveView
from .mask_step import MaskStep
from .photo_step import PhotoStep
from .readings import Readings
from .region_table import RegionTable
from .restore_step import RestoreStep
from .section import Fold, store_folder
from .sharpen_step import SharpenStep
from .tasks import Tasks
from .view_bar import ViewBar

_WIDTH = 350
_BESIDE = 2 * GAP + 16  # the margins, and napari's scroll bar
_MESSAGE_LINES = 3  # are always kept free, so that the controls below stay where they are
_QUIET_MS = 250  # a task shorter than this shows no progress bar, which would only flicker
_KEEP_MS = 500  # the most work that a crash can take
_ERROR_COLOUR = {"dark": "#ff8a80", "light": "#b3001b"}  # napari's own is too dark to read as text
_STYLE = """
QLabel#heading {{ font-weight: bold; min-width: 4.5em; }}
QLabel#kernel {{ background: black; color: gray; border-radius: 3px; padding: 0; }}
QLabel#problem {{ color: {error}; }}
QPushButton#main {{ background: {accent}; font-weight: bold; font-size: 12pt; border-radius: 4px; }}
QPushButton#main:hover {{ border: 1px solid {text}; }}
QPushButton#main:disabled {{ background: {foreground}; }}
QPushButton#more {{ min-width: 1.4em; }}
QPushButton#view {{ min-width: 2.2em; padding: 3px 6px; }}
QListWidget {{ background: transparent; font-size: 8pt; }}
QListWidget::item:selected {{ background: {accent}; color: {text}; }}
QPushButton#choice:checked, QPushButton#view:checked {{ background: {accent}; }}
QPushButton#auto {{ min-width: 3.4em; padding: 2px 4px; }}
QPushButton#auto:checked {{ background: transparent; color: gray; }}
QDoubleSpinBox {{ min-width: 4em; max-width: 4em; padding: 1px 2px; }}
QProgressBar::chunk {{ background: {accent}; }}
QPushButton#fold {{ background: transparent; text-align: left; padding: 1px 0; font-weight: bold; }}
"""


class DeblurPanel(QWidget):
    """Plugins > Deblur."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self.session = session = Session(napari_viewer, store_folder())
        self.state = session.state
        mend_canvas(session.viewer)
        self.tasks = tasks = Tasks(session, self)
        self.live = LiveView(session, tasks, self)
        self.bar = ViewBar(session, tasks, self.live.views)
        self.photo_step, self.sharpen_step = PhotoStep(session, tasks), SharpenStep(session, tasks)
        self.finish_step, self.mask_step = FinishStep(session, tasks), MaskStep(session, tasks)
        self.blur_step, self.regions = BlurStep(session, tasks), RegionTable(session, tasks)
        self.restore_step, self.expert = RestoreStep(session, tasks), Expert(session, tasks)
        self.readings = Readings(session, tasks)
        self.folds = [
            Fold("Detail and noise", "Crisper or calmer, with a live preview.", self.restore_step),
            Fold("Keep sharp", "Draw, threshold or mend the mask of what is left alone.", self.mask_step),
            Fold("Blur", "Choose its kind and size, or measure it in a rectangle.", self.blur_step),
            Fold("Regions", "See the blur at each place, and give parts a blur of their own.", self.regions),
            Fold("Methods", "The extension, the restorer, and exact numbers.", self.expert),
        ]
        self.deblur = button(
            "Deblur", "Restore the photo at full size. Whatever you have not set is chosen for you.", self._deblur
        )
        self.progress = ProgressBar(min=0, max=100, tooltip="How much of the work is done.")
        self.cancel = button("Cancel", "Stop, and leave everything as it was.", partial(tasks.cancel, "Cancelled."))
        self.message = label(wrap=True)
        self.close_guard, self.compiler = CloseGuard(self.photo_step, self), Worker(self)
        self._doing, self._deblurring, self._began = "", False, 0.0
        self._window: Any = None
        self._lay_out()
        self._refresh_soon, self._show_progress_soon = self._timer(self._refresh), self._timer(self._refresh)
        self._keep_soon = self._timer(self._keep)
        self._take_bar_back()
        self._connect()
        when_destroyed(self, _detach, weakref.ref(session), weakref.ref(self.bar))  # the viewer can outlive its window
        self.attach()
        if first_run():  # while the user is still choosing a photo
            self.compiler.start(compile_kernels, lambda _: None)

    def _connect(self) -> None:
        session, tasks = self.session, self.tasks
        for signal in (self.state.events, session.changed):
            signal.connect(self._on_change)
        session.photo_changed.connect(self._on_photo_changed)
        self.live.moved_on.connect(self._refresh)
        self.live.looked.connect(self.bar.show_zoom)
        tasks.doing.connect(self._on_doing)
        tasks.worker.progressed.connect(self._on_progress)
        for slider in self.findChildren(QSlider):  # one drag is one step to undo
            slider.sliderPressed.connect(partial(setattr, self.state, "dragging", True))
            slider.sliderReleased.connect(partial(setattr, self.state, "dragging", False))
        for key, by in ((QKeySequence.StandardKey.Undo, -1), ("Ctrl+Shift+Z", 1)):
            QShortcut(QKeySequence(key), self).activated.connect(partial(self.finish_step.travel_by_key, by))
        self.setAcceptDrops(True)
        QApplication.instance().aboutToQuit.connect(self.detach)

    def _timer(self, action: Any) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(action)
        return timer

    def _lay_out(self) -> None:
        folds = column(*self.folds)
        folds.line.addStretch()
        for fold in self.folds:  # once the layout has made room
            fold.opened.connect(partial(self._timer(partial(self._scroll_to, fold)).start, 50))
        self.scroll_area: Any = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setWidget(folds)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.deblur.native.setObjectName("main")
        self._running = row(self.progress, self.cancel)
        for widget in (self.deblur.native, self._running):
            widget.setFixedHeight(34)
        self.message.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(2 * GAP)
        running = column(self.deblur, self._running, self.message, self.readings)
        for widget in (self.photo_step, self.sharpen_step, running, self.finish_step):
            layout.addWidget(widget)
        layout.addWidget(self.scroll_area, 1)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        # Wide enough for the widest row in any font, beside a scroll bar.
        return QSize(self.mask_step.minimumSizeHint().width() + _BESIDE, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 600)

    def event(self, event: QEvent | None) -> bool:
        # Closing a dock sends no closeEvent; napari only takes the widget out of it.
        if event is not None and event.type() == QEvent.Type.ParentChange:
            (self._on_undocked if self.parent() is None else self.attach)()
            share_dock(self)
        elif event is not None and event.type() == QEvent.Type.Show and self.parent() is not None:
            self._guard_window()
        return bool(super().event(event))

    def _guard_window(self) -> None:
        window: Any = self.window()
        while window.parentWidget() is not None:  # a floating dock is a window of its own
            window = window.parentWidget().window()
        self._window = weakref.ref(window)
        window.installEventFilter(self.close_guard)
        self.bar.go_under_canvas(window)

    def _take_bar_back(self) -> None:
        QWidget.setParent(self.bar, self)
        self.bar.hide()

    def _keep(self) -> None:
        if self.session.attached:
            if not self.state.dragging:
                self.session.keep()
            self.bar.filmstrip.refresh()
            self._keep_soon.start(_KEEP_MS)

    def _on_undocked(self) -> None:
        self.detach()
        self._take_bar_back()
        if (window := self._window and self._window()) is not None:
            window.removeEventFilter(self.close_guard)
            if self.session.unsaved():  # a dock's closing cannot be refused, but it can be taken back
                QTimer.singleShot(0, lambda: self._ask_after_closing(window))

    def _ask_after_closing(self, window: Any) -> None:
        docks = self.session.viewer.window
        if not self.close_guard.may_close(window, partial(docks.remove_dock_widget, self)):
            docks.add_dock_widget(self, name="Deblur")

    def dragEnterEvent(self, event: Any) -> None:
        event.setAccepted(any(url.isLocalFile() for url in event.mimeData().urls()))

    def dropEvent(self, event: Any) -> None:
        self.photo_step.open_paths([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])

    def attach(self) -> None:
        """Start following the viewer."""
        if not self.session.attached:
            self.session.attach()
            self.live.follow_view("connect")
            self.session.viewer.events.theme.connect(self._use_theme)
            self.bar.bind(True)
            self.session.viewer.mouse_drag_callbacks.append(self._on_press)
            self._use_theme()
            self._refresh()
            self.live.update()
            self._keep_soon.start(_KEEP_MS)

    def detach(self) -> None:
        """Stop all work, and let go of the viewer. Results and masks stay in it."""
        if self.session.attached:
            self.tasks.cancel()
            self.compiler.cancel()
            self.bar.filmstrip.worker.cancel()
            self.live.follow_view("disconnect")
            self.live.close()
            self.session.detach()
            self.session.viewer.events.theme.disconnect(self._use_theme)
            self.bar.bind(False)
            self.session.viewer.mouse_drag_callbacks.remove(self._on_press)

    def _use_theme(self) -> None:
        theme = get_theme(self.session.viewer.theme)
        colours = {"accent": theme.current, "text": theme.text, "foreground": theme.foreground}
        self.setStyleSheet(
            _STYLE.format(error=_ERROR_COLOUR[theme.type], **{k: v.as_hex() for k, v in colours.items()})
        )
        self.bar.setStyleSheet(self.styleSheet())
        self.blur_step.plot.use_theme(theme)

    def _scroll_to(self, fold: Fold) -> None:
        self.scroll_area.verticalScrollBar().setValue(fold.y())

    def _on_press(self, viewer: ViewerModel, event: Any) -> Any:
        if event.button == 1 and not event.modifiers and self.state.photo is not None:
            mode = getattr(viewer.layers.selection.active, "mode", "pan_zoom")
            if (mode == "pan_zoom" or painting.held(self.session)) and (
                drag := looking.drag_split(self.session, event)
            ):
                return drag
            if painting.held(self.session):
                return painting.stroke(self.session, event)
            if self.state.clicking:
                return self.sharpen_step.press(event)
        return None

    def _on_photo_changed(self) -> None:
        self.tasks.cancel()
        if shoots.needs_examining(self.session) or restoring.can_resume(self.session):
            self.tasks.submit(restoring.resume, latest=True)
        self._refresh()

    def _deblur(self) -> None:
        if not self._deblurring:  # a double click is one click
            self._deblurring = True
            self.mask_step.close_tool()
            self.tasks.submit(restoring.deblur)

    def _on_change(self, _: object = None) -> None:
        self._refresh_soon.start(0)  # once for a burst of changes
        self.live.update()

    def _on_doing(self, doing: str) -> None:
        if doing and not self._doing:
            self._began = time.monotonic()
            self._show_progress_soon.start(_QUIET_MS)
        self._doing, self._deblurring = doing, self._deblurring and bool(doing)
        self._refresh_soon.start(0)

    def _on_progress(self, fraction: float) -> None:
        bar = self.progress.native
        # Qt's own sign of work is animated, and without a graphics card each frame of that redraws the whole window.
        bar.setFormat("%p%" if fraction else f"{time.monotonic() - self._began:.0f} s")
        bar.setValue(round(100 * fraction))

    def _news(self, working: bool, out_of_date: bool) -> str:
        state = self.state
        if working or (self.live.worker.busy and first_run()):
            compiling = " Compiling for this computer, which happens only once." if first_run() else ""
            return f"{self._doing or 'Previewing'}…{compiling}"
        if state.problem:
            return state.message
        if state.photo is None:
            if self.session.strip:
                return "Click a photo in the filmstrip. Each still has its work."
            return "Open a photo, or try File > Open Sample > Deblur."
        shown = showing.shown(self.session)
        if out_of_date and (not state.message or (shown and state.message == shown.sentence)):
            previewed = " The part on screen is a preview." * state.preview
            return f"The result is out of date: it no longer matches the controls.{previewed}"
        if state.preview and not state.message and not shown:
            return "This is a preview of the part on screen. Press Deblur when it looks right."
        return state.message or (shown.sentence if shown else "Press Deblur.")

    def _refresh(self) -> None:
        if not self.session.attached:
            return
        measuring.follow_rectangle(self.session)
        ready, out_of_date = self.state.photo is not None, showing.is_out_of_date(self.session)
        self.photo_step.refresh()
        self.bar.refresh()
        for section in (self.sharpen_step, self.readings, self.finish_step, *(fold.section for fold in self.folds)):
            section.setEnabled(ready)
            section.refresh()
        working = bool(self._doing) and not self._show_progress_soon.isActive()
        self._running.setVisible(working)
        self.cancel.enabled = not self.tasks.is_final
        self.deblur.native.setVisible(not working)
        self.deblur.enabled, self.deblur.text = ready, "Out of date: Deblur again" if out_of_date else "Deblur"
        self.message.setText(self._news(working, out_of_date))
        padding = self.message.height() - self.message.contentsRect().height()  # known only once it is styled
        self.message.setMinimumHeight(_MESSAGE_LINES * (self.message.fontMetrics().lineSpacing() + 1) + padding)
        name = "problem" if self.state.problem and not working else ""
        if name != self.message.objectName():
            self.message.setObjectName(name)
            self.message.setStyleSheet(f"/* {name} */")  # a new sheet makes Qt look the name up again


def _detach(session: weakref.ref[Session], bar: weakref.ref[ViewBar]) -> None:
    if (alive := session()) and alive.attached:
        alive.detach()
    with suppress(RuntimeError):  # it has gone with the window
        if widget := bar():
            widget.deleteLater()
