"""Run work off the GUI thread, with progress and cancel.

napari's own workers wrap each job in ``warnings.catch_warnings``, which is not safe beside another thread, and swallow
a RuntimeError. Here the thread touches no Qt object at all: a timer collects what it has left. So a panel may be
deleted at any moment, and its job simply stops.
"""

import os
import sys
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from qtpy.QtCore import QObject, QTimer, Signal

from ...engine.describe import describe_error
from ...imaging.arrays import Progress

_POLL_MS = 8  # half a frame
_NICENESS = 10


class Cancelled(Exception):
    """Raised from a job's progress callback, to stop it."""


def when_destroyed(owner: QObject, action: Callable[..., object], *arguments: object) -> None:
    """Call `action` once, when Qt or Python lets go of `owner`. The arguments must not keep it alive for good.

    An ordinary slot would crash Python: the garbage collector can empty it before Qt emits `destroyed`.
    """
    slot = weakref.finalize(owner, action, *arguments)
    slot.atexit = False
    owner.destroyed.connect(slot)


def _give_way() -> None:
    """Let drawing go before this thread and those that it starts. Only Linux keeps a priority for each thread."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.nice(_NICENESS)


@dataclass(eq=False)
class _Job:
    work: Callable[[Progress], Iterable[Any]]
    receive: Callable[[Any], object]
    fraction: float = 0.0
    cancelled: bool = False
    values: deque[Any] = field(default_factory=deque)
    error: Exception | None = None

    def report(self, fraction: float) -> None:
        if self.cancelled or not threading.main_thread().is_alive():
            raise Cancelled
        self.fraction = fraction

    def run(self) -> None:
        _give_way()
        try:
            for value in self.work(self.report):
                self.values.append(value)
                self.report(self.fraction)
        except Cancelled:
            pass
        except Exception as error:
            self.error = error


def _cancel_all(jobs: list[_Job]) -> None:
    while jobs:
        jobs.pop().cancelled = True


class Worker(QObject):
    """Runs one job at a time. A new job cancels the one before, and starts once that has stopped.

    `finished` follows every job that was neither cancelled nor replaced, after `failed` if it raised.
    """

    progressed = Signal(float)
    failed = Signal(str)
    finished = Signal()

    def __init__(self, parent: Any) -> None:
        super().__init__(parent)
        self._wanted: list[_Job] = []  # at most one; a list, so that `destroyed` can reach it without this object
        self._started: _Job | None = None
        self._thread: threading.Thread | None = None
        self._timer = QTimer(self)
        self._timer.setInterval(_POLL_MS)
        self._timer.timeout.connect(self._poll)
        when_destroyed(self, _cancel_all, self._wanted)

    @property
    def busy(self) -> bool:
        """Whether a job's result is still to come."""
        return bool(self._wanted)

    def start(self, work: Callable[[Progress], Any], receive: Callable[[Any], object]) -> None:
        """Call ``work(progress)`` on another thread, then `receive` with its result on this one.

        `progress` takes the fraction done, from any thread, and raises `Cancelled` when the job should stop.
        """
        self.stream(lambda progress: [work(progress)], receive)

    def stream(self, work: Callable[[Progress], Iterable[Any]], receive: Callable[[Any], object]) -> None:
        """`start` for a generator: `receive` gets each value that it yields."""
        self.cancel()
        self._wanted.append(_Job(work, receive))
        self._timer.start()
        self._launch()

    def cancel(self) -> None:
        """Stop the job at its next step. Nothing more is received from it."""
        _cancel_all(self._wanted)

    def _running(self) -> bool:
        return self._thread is not None and self._thread.is_alive()

    def _launch(self) -> None:
        if self._wanted[0] is not self._started and not self._running():
            self._started = self._wanted[0]
            self._thread = threading.Thread(target=self._started.run, name="napari-deblur")
            self._thread.start()

    def _poll(self) -> None:
        if not self._wanted:
            self._started = None
            self._timer.stop()
            return
        self._launch()
        job = self._wanted[0]
        if job is not self._started:
            return
        ended = not self._running()
        self.progressed.emit(job.fraction)
        if job.values:
            try:
                job.receive(job.values.popleft())
            except Exception as error:
                self._finish(job, error)
        elif ended:
            self._finish(job, job.error)

    def _finish(self, job: _Job, error: Exception | None) -> None:
        job.cancelled = True
        if job in self._wanted:
            self._wanted.clear()
        if error is not None:
            self.failed.emit(describe_error(error))
        self.finished.emit()
