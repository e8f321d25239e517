"""The Deblur panel: four steps over one button."""

import weakref
from typing import Any

from magicgui.widgets import ProgressBar
from napari.components import ViewerModel
from napari.utils.theme import get_theme
from qtpy.QtCore import QEvent, QSize, Qt, QTimer
from qtpy.QtWidgets import QApplication, QScrollArea, QSizePolicy, QVBoxLayout, QWidget

from ..._napari.actions import restoring
from ..._napari.session import Session
from ...imaging.threads import first_run
from ..widgets.controls import GAP, button, column, label, row
from ..widgets.graphics import guard_layer_removal
from ..widgets.worker import when_destroyed
from .blur_step import BlurStep
from .expert import Expert
from .live import LiveView
from .mask_step import MaskStep
from .photo_step import PhotoStep
from .restore_step import RestoreStep
from .tasks import Tasks

FLIP_KEY = "\\"  # before and after, as in raw converters

_WIDTH = 350
_BESIDE = 2 * GAP + 16  # the margins, and napari's scroll bar
_QUIET_MS = 250  # a task shorter than this shows no progress bar, which would only flicker
_ERROR_COLOUR = {"dark": "#ff8a80", "light": "#b3001b"}  # napari's own is too dark to read as text
_STYLE = """
QLabel#heading {{ font-weight: bold; min-width: 7.4em; }}
QLabel#kernel {{ background: black; color: gray; border-radius: 3px; padding: 0; }}
QLabel#problem {{ color: {error}; }}
QPushButton#main {{ background: {accent}; font-weight: bold; font-size: 12pt; border-radius: 4px; }}
QPushButton#main:hover {{ border: 1px solid {text}; }}
QPushButton#main:disabled {{ background: {foreground}; }}
QPushButton#more {{ min-width: 1.4em; }}
QPushButton#auto, QPushButton#side {{ min-width: 3.4em; padding: 2px 4px; }}
QPushButton#auto:checked {{ background: transparent; color: gray; }}
QDoubleSpinBox {{ min-width: 4em; max-width: 4em; padding: 1px 2px; }}
QProgressBar::chunk {{ background: {accent}; }}
QPushButton#fold {{ background: transparent; text-align: left; padding: 0; }}
"""


class DeblurPanel(QWidget):
    """Plugins > Deblur."""

    def __init__(self, napari_viewer: ViewerModel) -> None:
        super().__init__()
        self.session = session = Session(napari_viewer)
        self.state = session.state
        guard_layer_removal(session.viewer)
        self.tasks = tasks = Tasks(session, self)
        self.live = LiveView(session, tasks, self)
        self.photo_step, self.mask_step = PhotoStep(session, tasks), MaskStep(session, tasks)
        self.blur_step, self.restore_step = BlurStep(session, tasks), RestoreStep(session, tasks)
        self.expert = Expert(session, tasks)
        self.deblur = button(
            "Deblur", "Restore the photo at full size. Whatever you have not set is chosen for you.", self._deblur
        )
        self.progress = ProgressBar(min=0, max=100, tooltip="How much of the work is done.")
        self.cancel = button("Cancel", "Stop, and leave everything as it was.", self._cancel)
        self.message = label(wrap=True)
        self._doing, self._deblurring = "", False
        self._lay_out()
        self._refresh_soon, self._show_progress_soon = self._timer(self._refresh), self._timer(self._refresh)
        self.state.events.connect(self._on_change)
        session.layers_changed.connect(self._on_change)
        session.photo_changed.connect(tasks.cancel)
        session.photo_changed.connect(self._refresh)
        tasks.doing.connect(self._on_doing)
        tasks.worker.progressed.connect(self._on_progress)
        QApplication.instance().aboutToQuit.connect(self.detach)
        when_destroyed(self, _detach, weakref.ref(session))  # the viewer can outlive its window
        self.attach()

    def _timer(self, action: Any) -> QTimer:
        timer = QTimer(self)
        timer.setSingleShot(True)
        timer.timeout.connect(action)
        return timer

    def _lay_out(self) -> None:
        self.fold = button("", "The methods of the papers, and exact numbers.", self._toggle_expert, checkable=True)
        self.fold.native.setObjectName("fold")
        steps = column(self.photo_step, self.mask_step, self.blur_step, self.restore_step, self.fold, self.expert)
        steps.line.setSpacing(3 * GAP)
        steps.line.addStretch()
        self.scroll_area = QScrollArea()
        self.scroll_area.setWidgetResizable(True)
        self.scroll_area.setWidget(steps)
        self.scroll_area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.deblur.native.setObjectName("main")
        self._running = row(self.progress, self.cancel)
        for widget in (self.deblur.native, self._running):
            widget.setFixedHeight(34)
        self.message.setAlignment(Qt.AlignmentFlag.AlignBottom)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        layout = QVBoxLayout(self)
        layout.setContentsMargins(GAP, GAP, GAP, GAP)
        layout.setSpacing(GAP)
        layout.addWidget(self.scroll_area, 1)
        for widget in (self.message, self.deblur.native, self._running):
            layout.addWidget(widget)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

    def minimumSizeHint(self) -> QSize:
        # Wide enough for the widest row in any font, beside a scroll bar.
        return QSize(self.mask_step.minimumSizeHint().width() + _BESIDE, super().minimumSizeHint().height())

    def sizeHint(self) -> QSize:
        return QSize(_WIDTH, 600)

    def event(self, event: QEvent | None) -> bool:
        # Closing a dock sends no closeEvent; napari only takes the widget out of it.
        if event is not None and event.type() == QEvent.Type.ParentChange:
            (self.detach if self.parent() is None else self.attach)()
        return bool(super().event(event))

    def attach(self) -> None:
        """Start following the viewer."""
        if not self.session.attached:
            self.session.attach()
            self.live.follow_view("connect")
            self.session.viewer.events.theme.connect(self._use_theme)
            self.session.viewer.bind_key(FLIP_KEY, _flip_with(self.restore_step), overwrite=True)
            self._use_theme()
            self._refresh()

    def detach(self) -> None:
        """Stop all work, and let go of the viewer. Results and masks stay in it."""
        if self.session.attached:
            self.tasks.cancel()
            self.session.detach()
            self.live.follow_view("disconnect")
            self.live.close()
            self.session.viewer.events.theme.disconnect(self._use_theme)
            self.session.viewer.bind_key(FLIP_KEY, None, overwrite=True)

    def _use_theme(self) -> None:
        theme = get_theme(self.session.viewer.theme)
        colours = {"accent": theme.current, "text": theme.text, "foreground": theme.foreground}
        self.setStyleSheet(
            _STYLE.format(error=_ERROR_COLOUR[theme.type], **{k: v.as_hex() for k, v in colours.items()})
        )
        self.blur_step.plot.use_theme(theme)

    def _toggle_expert(self) -> None:
        self._refresh()
        QTimer.singleShot(50, self._scroll_to_end)  # once the layout has made room

    def _scroll_to_end(self) -> None:
        self.scroll_area.ensureWidgetVisible(self.expert.stages.native)

    def _deblur(self) -> None:
        if not self._deblurring:  # a double click is one click
            self._deblurring = True
            self.mask_step.close_tool()
            self.tasks.submit(restoring.deblur)

    def _cancel(self) -> None:
        self.tasks.cancel()
        self.state.say("Cancelled.")

    def _on_change(self, _: object = None) -> None:
        self._refresh_soon.start(0)  # once for a burst of changes
        self.live.update()

    def _on_doing(self, doing: str) -> None:
        if doing and not self._doing:
            self._show_progress_soon.start(_QUIET_MS)
        self._doing, self._deblurring = doing, self._deblurring and bool(doing)
        self._refresh_soon.start(0)

    def _on_progress(self, fraction: float) -> None:
        bar = self.progress.native
        bar.setMaximum(100 if fraction else 0)  # with no maximum, the bar only shows that work goes on
        bar.setValue(round(100 * fraction))

    def _news(self, working: bool) -> str:
        state = self.state
        if working or (self.live.worker.busy and first_run()):
            compiling = " Compiling for this computer, which happens only once." if first_run() else ""
            return f"{self._doing or 'Previewing'}…{compiling}"
        if state.problem:
            return state.message
        if state.photo is None:
            return "Open a photo, or try File > Open Sample > Deblur."
        if state.preview and not state.message:
            return "This is a preview of the part on screen. Press Deblur when it looks right."
        return state.message or "Press Deblur. The steps above are only for refining the result."

    def _refresh(self) -> None:
        ready = self.state.photo is not None
        self.photo_step.refresh()
        for section in (self.mask_step, self.blur_step, self.restore_step, self.expert):
            section.setEnabled(ready)
            section.refresh()
        unfolded = self.fold.native.isChecked()
        self.fold.text = f"{'▾' if unfolded else '▸'}  Expert settings"
        self.expert.setVisible(unfolded)
        working = bool(self._doing) and not self._show_progress_soon.isActive()
        self._running.setVisible(working)
        self.deblur.native.setVisible(not working)
        self.deblur.enabled = ready
        self.message.setText(self._news(working))
        name = "problem" if self.state.problem and not working else ""
        if name != self.message.objectName():
            self.message.setObjectName(name)
            self.message.setStyleSheet(f"/* {name} */")  # a new sheet makes Qt look the name up again


def _flip_with(step: RestoreStep) -> Any:
    def flip_before_and_after(viewer: ViewerModel) -> None:
        """Flip between the original and the deblurred photo."""
        step.flip()

    return flip_before_and_after


def _detach(reference: weakref.ref[Session]) -> None:
    if session := reference():
        session.detach()
