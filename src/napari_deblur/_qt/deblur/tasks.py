"""Run the panel's tasks in the order in which they were asked for."""

from collections import deque
from collections.abc import Callable
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ..._napari.session import Session, Task
from ..widgets.worker import Worker, sentence


class Tasks(QObject):
    """A queue of tasks. Each starts from the state that the one before left, and an error empties the queue.

    Signals
    -------
    doing
        What the slow step that has just started is doing; empty when there is nothing left to do.
    stopped
        A task failed, or was cancelled.
    """

    doing = Signal(str)
    stopped = Signal()

    def __init__(self, session: Session, parent: Any) -> None:
        super().__init__(parent)
        self._session = session
        self._waiting: deque[tuple[Callable[[], Task], object]] = deque()
        self._task: Task | None = None
        self._advancing = False
        self.worker = Worker(self)
        self.worker.failed.connect(self._fail)
        # Never at once, since a task may be asked for from inside one of napari's events.
        self._soon = QTimer(self)
        self._soon.setSingleShot(True)
        self._soon.timeout.connect(self._next)

    @property
    def busy(self) -> bool:
        """Whether a task is running or waiting."""
        return self._task is not None or bool(self._waiting)

    def submit(self, task: Callable[..., Task], *arguments: Any, latest: bool = False, **keywords: Any) -> None:
        """Queue ``task(session, ...)``. With `latest` it replaces a call of the same task that is last in the queue."""
        if latest and self._waiting and self._waiting[-1][1] is task:
            self._waiting.pop()
        self._waiting.append((lambda: task(self._session, *arguments, **keywords), task))
        self._session.busy = True
        self._soon.start(0)

    def cancel(self) -> None:
        """Drop the running task and those that wait. A task that itself causes this, by opening a photo, goes on."""
        if self.busy and not self._advancing:
            self.worker.cancel()
            self._waiting.clear()
            self._task = None
            self.stopped.emit()
            self._next()

    def _fail(self, message: str) -> None:
        self._session.state.say(message, problem=True)
        self.cancel()

    def _next(self) -> None:
        if self._task is not None:
            return
        if self._waiting:
            self._task = _started(self._waiting.popleft()[0])
            self._advance(None)
        else:
            self._session.busy = False
            self.doing.emit("")

    def _advance(self, value: Any) -> None:
        assert self._task is not None
        self._advancing = True
        try:
            step = self._task.send(value)
        except StopIteration:
            self._task = None
            self._soon.start(0)
        except Exception as error:
            self._advancing = False
            self._fail(sentence(error))
        else:
            self.worker.start(step.work, self._advance)
            self.doing.emit(step.doing)
        finally:
            self._advancing = False


def _started(make: Callable[[], Task]) -> Task:
    yield from make()
