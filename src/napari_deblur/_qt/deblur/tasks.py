"""Run the panel's tasks in the order in which they were asked for."""

from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

from qtpy.QtCore import QObject, QTimer, Signal

from ..._napari.session import Session, Task
from ...engine.describe import describe_error
from ..widgets.worker import Worker


class _Asked(NamedTuple):
    task: Callable[..., Task | None]
    start: Callable[[], Task | None]
    latest: bool
    otherwise: str


class Tasks(QObject):
    """A queue of tasks. Each starts from the state that the one before left, and an error empties the queue.

    Signals
    -------
    doing
        What the slow step that has just started is doing; empty when there is nothing left to do.
    """

    doing = Signal(str)

    def __init__(self, session: Session, parent: Any) -> None:
        super().__init__(parent)
        self._session = session
        self._waiting: deque[_Asked] = deque()
        self._task: Task | None = None
        self._otherwise = ""
        self._advancing = self.is_final = False
        self._dropped = ""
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

    @property
    def promised(self) -> list[str]:
        """What would have to be said if everything were dropped now."""
        return [text for text in (self._otherwise, *(asked.otherwise for asked in self._waiting)) if text]

    def submit(
        self,
        task: Callable[..., Task | None],
        *arguments: Any,
        latest: bool = False,
        otherwise: str = "",
        **keywords: Any,
    ) -> None:
        """Queue ``task(session, ...)``, which may be a plain function.

        With `latest` it replaces a call of the same task that is last in the queue, and is one step to undo with what
        led to it. `otherwise` is said if it is dropped, since the user may be counting on a file.
        """
        if latest and self._waiting and self._waiting[-1].task is task:
            self._waiting.pop()
        self._waiting.append(_Asked(task, lambda: task(self._session, *arguments, **keywords), latest, otherwise))
        self._session.busy = True
        self._soon.start(0)

    def turn_to(self, task: Callable[..., Task | None], *arguments: Any) -> None:
        """`submit` a task that goes to another photo. It ends what is being done, unless a file is counted on."""
        if not self.promised:
            self.cancel()
        self.submit(task, *arguments, latest=True)

    def cancel(self, reason: str = "", *, problem: bool = False) -> None:
        """Drop the running task and those that wait, and say so.

        A task goes on if it is in a final step, or itself causes this by opening a photo.
        """
        if not self.busy or self._advancing:
            return
        if self.is_final:
            self._dropped += "".join(f" {asked.otherwise}" for asked in self._waiting if asked.otherwise)
            self._waiting.clear()
            return
        if reason or self.promised:
            self._session.state.say(" ".join([reason, *self.promised]).strip(), problem=problem or not reason)
        self.worker.cancel()
        self._waiting.clear()
        self._end()

    def _fail(self, message: str) -> None:
        self.is_final = False
        self.cancel(message, problem=True)

    def _end(self) -> None:
        if self._dropped:
            self._session.state.say(self._session.state.message + self._dropped, problem=True)
        self._task, self._otherwise, self._dropped = None, "", ""
        self._soon.start(0)

    def _next(self) -> None:
        session = self._session
        if self._task is not None:
            return
        if not self._waiting:
            session.follow_selection()
        if not self._waiting:  # which that may have added to
            session.busy = False
            self.doing.emit("")
            return
        asked = self._waiting.popleft()
        if not (asked.latest or session.state.dragging):
            session.work.remember()
        self._task, self._otherwise = _started(asked.start), asked.otherwise
        self._advance(None)

    def _advance(self, value: Any) -> None:
        assert self._task is not None
        self._advancing, self.is_final = True, False
        try:
            step = self._task.send(value)
        except StopIteration:
            self._end()
        except Exception as error:
            self._advancing = False
            self._fail(describe_error(error))
        else:
            self.is_final = step.final
            self.worker.start(step.work, self._advance)
            self.doing.emit(step.doing)
        finally:
            self._advancing = False


def _started(start: Callable[[], Task | None]) -> Task:
    yield from start() or ()
