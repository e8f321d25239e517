"""Use every core from any thread.

numba's fallback threading layer aborts the process when two threads enter a ``parallel=True`` function, and the
preview, the panel's worker and a cluster's workers all call in from their own. So the compiled kernels are serial
and release the GIL, and this module spreads them over one pool of threads.
"""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core.caching import FunctionCache

Item = TypeVar("Item")
Value = TypeVar("Value")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

_state = threading.local()
_kernels: list[Any] = []

# NaN and infinity are left out of the fast-math flags because unknown pixels arrive as such.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}


class _ForgivingCache(FunctionCache):
    """What ``cache=True`` gives, except that a full disk or another user's files only cost the time to compile."""

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel that releases the GIL, and keep it on disk for later starts if there is a place."""
    kernel: Any = numba.njit(function, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    with suppress(RuntimeError):  # numba found no folder that it may write to
        kernel._cache = _ForgivingCache(function)
    _kernels.append(kernel)
    return kernel


def first_run() -> bool:
    """Whether the kernels that an ordinary photo needs are not on disk yet, as after installing."""
    slowest = (kernel for kernel in _kernels if kernel.__name__ in ("_shrink_rows", "_regrow"))
    kept = (kernel for kernel in slowest if kernel.stats.cache_path)  # with no cache, compiling ahead gains nothing
    return not all(any(Path(kernel.stats.cache_path).glob(f"*.{kernel.__name__}-*.nbi")) for kernel in kept)


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it, so that their loops vectorise."""
    return numba.njit(function, inline="always", fastmath=_FAST_MATH, error_model="numpy")


def workers() -> int:
    """How many threads the current one may keep busy."""
    return 1 if getattr(_state, "alone", False) else CORES


@contextmanager
def on_one_core() -> Iterator[None]:
    """Keep the current thread's work to itself, because its siblings fill the other cores."""
    before = getattr(_state, "alone", False)
    _state.alone = True
    try:
        yield
    finally:
        _state.alone = before


@cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One to a process, because a forked one inherits none of its parent's threads."""
    return ThreadPoolExecutor(CORES, "napari-deblur")


def in_parallel(
    function: Callable[[Item], Value], items: Iterable[Item], stop: Callable[[], object] = lambda: None
) -> list[Value]:
    """``map`` on all the cores that the current thread may use.

    After an exception, Ctrl+C included, `stop` is called, and then the calls that have begun are waited for.
    """
    items = list(items)
    if workers() == 1 or len(items) < 2:
        return [function(item) for item in items]

    def alone(item: Item) -> Value:
        with on_one_core():
            return function(item)

    futures = [_pool(os.getpid()).submit(alone, item) for item in items]
    try:
        return [future.result() for future in futures]
    except BaseException:
        stop()
        wait([future for future in futures if not future.cancel()])
        raise


def over_strips(kernel: Callable[..., object], rows: int, *arguments: object) -> None:
    """Call ``kernel(*arguments, first_row, end_row)`` on one strip of rows per core."""
    count = max(1, min(workers(), rows // 128))  # a thinner strip costs more to hand over than to compute
    in_parallel(lambda n: kernel(*arguments, rows * n // count, rows * (n + 1) // count), range(count))
