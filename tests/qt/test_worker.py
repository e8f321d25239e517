import subprocess
import sys
import threading
import time

import pytest
from qtpy.QtCore import QObject

from napari_deblur._qt.widgets.worker import Worker


@pytest.fixture
def worker(qtbot):
    parent = QObject()
    yield Worker(parent)  # noqa: PT022 - the parent must outlive the test


def for_ever(progress):
    while True:
        progress(0.5)
        time.sleep(0.002)


def test_work_is_done_on_another_thread_and_received_on_this_one(qtbot, worker):
    threads = []
    with qtbot.waitSignal(worker.finished):
        worker.start(
            lambda _: threading.current_thread(), lambda other: threads.extend([other, threading.current_thread()])
        )
    assert [thread is threading.main_thread() for thread in threads] == [False, True]


def test_a_new_job_waits_for_the_old_one_and_drops_its_result(qtbot, worker):
    events = []

    def slow(_):
        time.sleep(0.1)
        events.append("old ended")
        return "old"

    worker.start(slow, events.append)
    with qtbot.waitSignal(worker.finished):
        worker.stream(lambda _: iter("ab"), events.append)
    assert events == ["old ended", "a", "b"]


@pytest.mark.parametrize(
    ("error", "text"),
    [(ValueError("Too\nwide."), "Too wide."), (RuntimeError("odd"), "RuntimeError: odd"), (MemoryError(), "memory")],
)
def test_any_error_becomes_one_sentence(qtbot, worker, error, text):
    def fail(_):
        raise error

    with qtbot.waitSignal(worker.failed) as signal:
        worker.start(fail, print)
    assert text in signal.args[0]


def test_deleting_the_worker_stops_its_thread(qtbot, worker, wait_for_workers):
    with qtbot.waitSignal(worker.progressed):
        worker.start(for_ever, print)
    worker.deleteLater()
    wait_for_workers()


COLLECT = """
import gc
from qtpy.QtCore import QCoreApplication, QObject
from napari_deblur._qt.widgets.worker import Worker

app = QCoreApplication([])
for _ in range(5):
    parent = QObject()
    Worker(parent)
    gc.collect()
    cycle = [parent]
    cycle.append(cycle)
    del parent, cycle
    gc.collect()
"""


def test_a_worker_can_be_collected_as_garbage():
    assert subprocess.call([sys.executable, "-c", COLLECT]) == 0
