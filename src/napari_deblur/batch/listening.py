"""Collect a job's warnings, also where a worker runs several jobs at once."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

# The warnings module has one state for the whole process, so the first job in takes it over and the last gives it back.
_lock, _takeover = threading.Lock(), ExitStack()
_heard: dict[int, list[str]] = {}  # by thread


@contextmanager
def recorded() -> Iterator[list[str]]:
    """The texts of the warnings for users that this thread gives in the block."""
    said: list[str] = []
    with _lock:
        if not _heard:
            _takeover.enter_context(warnings.catch_warnings(action="always", category=UserWarning))
            warnings.showwarning = _hear
        outer, _heard[threading.get_ident()] = _heard.get(threading.get_ident()), said
    try:
        yield said
    finally:
        with _lock:
            if outer is None:
                del _heard[threading.get_ident()]
            else:
                _heard[threading.get_ident()] = outer
            if not _heard:
                _takeover.close()


def _hear(message: Warning | str, category: type[Warning], *_: object, **__: object) -> None:
    with _lock:
        # A thread of the pool works for the only job, if there is but one.
        said = _heard.get(threading.get_ident(), next(iter(_heard.values())) if len(_heard) == 1 else [])
    if category is UserWarning:
        said.append(str(message))
