"""The ``napari-deblur`` command. It parses and prints; the work is the engine's.

The help must come at once, so the modules that declare flags import the rest of the package inside their functions.
"""

import os
import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status. Whatever the user got wrong is told in one line."""
    with importing():
        from .commands import execute
    return execute(arguments)


@contextmanager
def importing() -> Iterator[None]:
    """Leave at once on Ctrl+C. An extension module that is interrupted as it loads may raise anything, or go on."""
    listening = signal.getsignal(signal.SIGINT) is signal.default_int_handler
    listening &= threading.current_thread() is threading.main_thread()
    if listening:
        signal.signal(signal.SIGINT, _stop_at_once)
    try:
        yield
    finally:
        if listening:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _stop_at_once(*_: object) -> None:
    with suppress(OSError):
        os.write(2, b"Stopped.\n")
    os._exit(INTERRUPTED)


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .commands import app

    return app
