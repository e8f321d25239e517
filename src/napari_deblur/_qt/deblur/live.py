"""Keep the preview, the result's strength and the wipe in step with the settings and the view."""

import time
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ..._napari.actions import previewing, showing
from ..._napari.layers import owned, wipe
from ..._napari.orders import same
from ..._napari.session import PREVIEW, Session
from ..widgets.worker import Worker
from .tasks import Tasks

_SETTLE_MS = 80  # a pan or a zoom is a burst of events; wait for a gap in it
_PAUSE_MS = 10
# A stale job may have this long to show its quick pass, or dragging a slider would cancel every one before it showed.
_GRACE_SECONDS = 0.4
_OVERLAYS = {PREVIEW: PREVIEW, wipe.ROLE: "Before"}  # their roles and names, from the bottom up


class LiveView(QObject):
    """Draws what the state asks for. Call `update` after anything has changed; it does nothing if nothing is stale.

    Signals
    -------
    moved_on
        The history, the plane or the result's being out of date has changed.
    """

    moved_on = Signal()

    def __init__(self, session: Session, tasks: Tasks, parent: Any) -> None:
        super().__init__(parent)
        self._session, self._tasks, self._wipe = session, tasks, wipe.Wipe(session.viewer)
        self._drawn: object = None
        self._wiped: object = None
        self._seen: object = None
        self._overlaid: Any = None  # the photo whose overlays have been made
        self._unmade: list[str] = []
        self._patient_until = 0.0
        self.worker = Worker(self)
        self.worker.failed.connect(self._on_failure)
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
        for events in (viewer.scene.camera.events, viewer.dims.events, viewer.canvas.events.size):
            getattr(events, verb)(self._settle)

    def update(self, _: object = None) -> None:
        """Bring the screen up to date, as soon as the present event is over."""
        self._timer.start(_PAUSE_MS if self._unmade else 0)

    def _settle(self, _: object = None) -> None:
        if not self._timer.isActive():
            self._timer.start(_SETTLE_MS)

    def close(self) -> None:
        """Stop working, and take the preview and the wipe away."""
        state = self._session.state
        state.preview, state.wipe, state.before = False, 0.0, False
        self._forget()
        self._overlay(None)

    def _forget(self) -> None:
        self.worker.cancel()
        self._drawn = self._wiped = None
        self.update()

    def _on_failure(self, message: str) -> None:
        self._session.state.say(message, problem=True)
        owned.hide(self._session.own(PREVIEW))

    def _overlay(self, photo: Any) -> None:
        """Only the photo in hand has the two layers. They wait hidden, since making one holds the window."""
        if photo is self._overlaid:
            return
        left, self._overlaid = self._overlaid, photo
        self._unmade = [] if photo is None else list(_OVERLAYS)
        for role in _OVERLAYS if left is not None else ():
            owned.remove(self._session.viewer, left, role)

    def _update(self) -> None:
        session, state = self._session, self._session.state
        if not session.attached:
            return
        self._overlay(state.photo)
        if state.photo is None:
            return
        if self._unmade:  # one at a time, with a pause for the window between
            role = self._unmade.pop(0)
            owned.reserve(session.viewer, session.plane, role, owned.name_for(_OVERLAYS[role], state.photo))
            self._timer.start(_PAUSE_MS)
            return
        if not (self._tasks.busy or state.dragging):
            session.remember()
        showing.mark_out_of_date(session)
        self._update_picture()
        self._update_wipe()
        seen = id(session.work.history.now), session.plane, showing.is_out_of_date(session)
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
            owned.hide(session.own(PREVIEW))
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

    def _update_wipe(self) -> None:
        session, state, plane = self._session, self._session.state, self._session.plane
        share = 1.0 if state.before else state.wipe
        share *= state.preview or showing.result_layer(session) is not None
        wanted = plane, plane.view(session.viewer), plane.zoomed_out(session.viewer), share, len(session.viewer.layers)
        if wanted != self._wiped:
            self._wiped = wanted
            self._wipe.show(plane.layer, share, owned.name_for(_OVERLAYS[wipe.ROLE], plane.layer))
