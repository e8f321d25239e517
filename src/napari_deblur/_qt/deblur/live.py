"""Keep the preview and the wipe in step with the settings and the view."""

import time
from typing import Any

from qtpy.QtCore import QObject, QTimer

from ..._napari.actions import previewing, restoring
from ..._napari.layers.wipe import Wipe
from ..._napari.session import Session, Task
from ..widgets.worker import Worker
from .tasks import Tasks

_SETTLE_MS = 80  # a pan or a zoom is a burst of events; wait for a gap in it
# A stale job may have this long to show its quick pass, or dragging a slider would cancel every one before it showed.
_GRACE_SECONDS = 0.4


class LiveView(QObject):
    """Draws what the state asks for. Call `update` after anything has changed; it does nothing if nothing is stale."""

    def __init__(self, session: Session, tasks: Tasks, parent: Any) -> None:
        super().__init__(parent)
        self._session, self._tasks = session, tasks
        self._layer, self._wipe = previewing.PreviewLayer(session), Wipe(session.viewer)
        self._drawn: object = None
        self._wiped: object = None
        self._patient_until = 0.0
        self.worker = Worker(self)
        self.worker.failed.connect(self._on_failure)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        tasks.doing.connect(self.update)
        tasks.stopped.connect(self._on_task_stopped)
        session.redrawn.connect(self._settle)
        session.photo_changed.connect(self._forget)

    @property
    def busy(self) -> bool:
        """Whether the screen may still change."""
        return self._timer.isActive() or self.worker.busy

    def follow_view(self, verb: str) -> None:
        """``"connect"`` to or ``"disconnect"`` from the viewer's camera and sliders."""
        viewer = self._session.viewer
        for events in (viewer.scene.camera.events, viewer.dims.events, viewer.canvas.events.size):
            getattr(events, verb)(self._settle)

    def update(self, _: object = None) -> None:
        """Bring the screen up to date, as soon as the present event is over."""
        self._timer.start(0)

    def _settle(self, _: object = None) -> None:
        if not self._timer.isActive():
            self._timer.start(_SETTLE_MS)

    def close(self) -> None:
        """Stop working, and take the preview and the wipe away."""
        state = self._session.state
        state.preview, state.wipe, state.before = False, 0.0, False
        self._update_preview()
        self._wipe.close()

    def _forget(self) -> None:
        self.worker.cancel()
        self._layer.forget()
        self._drawn = self._wiped = None
        self.update()

    def _on_task_stopped(self) -> None:
        if not previewing.is_prepared(self._session):  # or it would be tried again for ever
            self._session.state.preview = False

    def _on_failure(self, message: str) -> None:
        self._session.state.say(message, problem=True)
        self._layer.hide()

    def _update(self) -> None:
        self._update_preview()
        self._update_wipe()

    def _update_preview(self) -> None:
        session = self._session
        if not session.state.preview or session.state.photo is None:
            self.worker.cancel()
            self._layer.close()
            self._drawn = None
        elif self._tasks.busy:  # leave it the cores; its end calls `update`
            if self.worker.busy:
                self.worker.cancel()
                self._drawn = None
        elif not previewing.is_prepared(session):
            self._tasks.submit(_prepare)
        elif (signature := self._layer.signature()) != self._drawn:
            if self.worker.busy and time.monotonic() < self._patient_until:
                self._settle()
                return
            self._drawn, self._patient_until = signature, time.monotonic() + _GRACE_SECONDS
            self.worker.cancel()
            try:
                if (work := self._layer.work()) is not None:
                    self.worker.stream(work, self._show)
            except ValueError as error:
                self._on_failure(str(error))

    def _show(self, frame: Any) -> None:
        self._patient_until = 0.0
        self._layer.show(frame)
        if self._session.state.problem:
            self._session.state.say("")
        self.update()

    def _update_wipe(self) -> None:
        session, state = self._session, self._session.state
        if state.photo is None or not (state.preview or restoring.result_layer(session) is not None):
            self._wipe.close()
            self._wiped = None
            return
        plane, share = session.plane, 1.0 if state.before else state.wipe
        wanted = plane, plane.view(session.viewer), plane.zoomed_out(session.viewer), share, len(session.viewer.layers)
        if wanted != self._wiped:
            self._wiped = wanted
            self._wipe.show(plane.layer, share)


def _prepare(session: Session) -> Task:
    if not (yield from previewing.prepare(session)):
        session.state.preview = False
