"""Keep the layers, the preview and the view in step with the work and the camera."""

import time
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ..._napari.actions import looking, painting, previewing, shoots, showing
from ..._napari.easel import PREVIEW
from ..._napari.layers import owned
from ..._napari.session import Session
from ...engine.choices import same
from ..widgets.worker import Worker
from .tasks import Tasks

_SETTLE_MS = 80  # a pan or a zoom is a burst of events; wait for a gap in it
# A stale job may have this long to show its quick pass, or dragging a slider would cancel every one before it showed.
_GRACE_SECONDS = 0.4


class LiveView(QObject):
    """Draws what the state asks for. Call `update` after anything has changed; it does nothing if nothing is stale.

    Signals
    -------
    moved_on
        The plane or the result's being out of date has changed.
    looked
        The camera may have moved.
    """

    moved_on, looked = Signal(), Signal()

    def __init__(self, session: Session, tasks: Tasks, parent: Any) -> None:
        super().__init__(parent)
        self._session, self._tasks, self.views = session, tasks, looking.Views(session)
        self._drawn: object = None
        self._seen: object = None
        self._canvas, self._fitted, self._density = (0, 0), False, parent.devicePixelRatioF
        self._patient_until = 0.0
        self.worker = Worker(self)
        self.worker.failed.connect(self._on_failure)
        self.ahead = Worker(self)
        self._timer = QTimer(self)
        self._timer.setSingleShot(True)
        self._timer.timeout.connect(self._update)
        tasks.doing.connect(self.update)
        session.photo_changed.connect(self._forget)

    @property
    def busy(self) -> bool:
        """Whether the screen may still change."""
        return self._timer.isActive() or self.worker.busy

    def follow_view(self, verb: str) -> None:
        """``"connect"`` to or ``"disconnect"`` from the viewer's camera and sliders."""
        viewer = self._session.viewer
        for events in (
            viewer.scene.camera.events,
            viewer.dims.events,
            viewer.canvas.events.size,
            viewer.canvas.grid.events,
        ):
            getattr(events, verb)(self._settle)

    def update(self, _: object = None) -> None:
        """Bring the screen up to date, as soon as the present event is over."""
        self._timer.start(0)

    def _settle(self, _: object = None) -> None:
        if not self._timer.isActive():
            self._timer.start(_SETTLE_MS)

    def close(self) -> None:
        """Stop working, and take the helper layers away."""
        session, state = self._session, self._session.state
        state.preview, state.before = False, False
        self._forget()
        self.views.close()
        session.easel.remove(PREVIEW)
        session.easel.put_tool_down()
        session.easel.tidy()

    def _forget(self) -> None:
        self.ahead.cancel()
        self.worker.cancel()
        self._drawn = None
        self.views.leave()
        self.update()

    def _on_failure(self, message: str) -> None:
        self._session.state.say(message, problem=True)
        owned.hide(self._session.easel.own(PREVIEW))

    def _update(self) -> None:
        session, state = self._session, self._session.state
        if not session.attached:
            return
        session.easel.tidy()
        session.easel.push()
        if self._canvas != (canvas := tuple(session.viewer.canvas.size)) and self._fitted:
            session.fit()
        if state.photo is not None:
            if not (self._tasks.busy or state.dragging):
                session.work.remember()
            showing.mark_out_of_date(session)
            self._update_picture()
        if self._tasks.busy or state.preview or (ahead := shoots.look_ahead(session)) is None:
            self.ahead.cancel()
        elif not self.ahead.busy:
            self.ahead.start(ahead, lambda _: None)
        self.views.update(self._density())
        self._canvas, self._fitted = canvas, session.is_fitted
        self.looked.emit()
        seen = state.photo and session.plane, showing.is_out_of_date(session), self.views.is_free
        if seen != self._seen:
            self._seen = seen
            self.moved_on.emit()

    def _update_picture(self) -> None:
        session = self._session
        if self._tasks.busy:  # leave it the cores; its end calls `update`
            if self.worker.busy:
                self.worker.cancel()
                self._drawn = None
            return
        try:
            job = previewing.job(session)
        except ValueError as error:
            if self._drawn != str(error):
                self.worker.cancel()
                self._drawn = str(error)
                self._on_failure(str(error))
            return
        if job is None:
            self.worker.cancel()
            self._drawn = None
            owned.hide(session.easel.own(PREVIEW))
            if not (session.state.dragging or painting.held(session)):  # making it again would hold up the next stroke
                session.easel.remove(PREVIEW)
        elif not same(job.key, self._drawn):
            if self.worker.busy and time.monotonic() < self._patient_until:
                self._settle()
                return
            self._drawn, self._patient_until = job.key, time.monotonic() + _GRACE_SECONDS
            plane = session.plane
            self.worker.stream(job.work, lambda value: self._show(plane, job.key, value))

    def _show(self, plane: object, key: object, value: Any) -> None:
        self._patient_until = 0.0
        if plane == self._session.plane:
            previewing.show(self._session, key, value)
        else:
            self._drawn = None
        self.update()
