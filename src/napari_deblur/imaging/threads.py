"""Use every core from any thread.

numba's fallback threading layer aborts the process when two threads enter a ``parallel=True`` function, and the
preview, the panel's worker and a cluster's workers all call in from their own. So the compiled kernels are serial
and release the GIL, and this module spreads them over one pool of threads.
"""

import ctypes
import gc
import os
import pickle
import threading
import time
import zlib
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps
from numba.extending import register_jitable

from .cores import usable_cores

Item = TypeVar("Item")
Value = TypeVar("Value")

CORES = usable_cores()

_TICK_SECONDS = 0.02

_state = threading.local()
_kernels: list[Any] = []

# NaN and infinity are left out of the fast-math flags because unknown pixels arrive as such.
_FAST_MATH = {"contract", "reassoc", "arcp", "nsz", "afn"}
# Without numba's runtime, which counts references to arrays, a kernel compiles faster but cannot make an array.
_OPTIONS: dict[str, Any] = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}


class _CheckedFiles(IndexDataCacheFile):
    """Damaged machine code would crash the process, and so would another's that two compiling at once have mixed up."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps((key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any) -> Any:
        checksum, content = super().load(key) or (None, b"")
        stored_key, data = pickle.loads(content) if checksum == zlib.crc32(content) else (None, None)
        return data if stored_key == key else None

    def _load_index(self) -> Any:
        with suppress(Exception):  # unpickling what is damaged may raise anything
            return super()._load_index()
        return {}


class _ForgivingCache(FunctionCache):
    """What ``cache=True`` gives, except that damage, a full disk or another user's files only cost a compilation."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *arguments: Any) -> Any:
        with suppress(Exception):
            return super().load_overload(*arguments)

    def save_overload(self, *arguments: Any) -> None:
        with suppress(OSError):
            super().save_overload(*arguments)


@contextmanager
def _uncollected() -> Iterator[None]:
    """Compiling makes so many objects that a seventh of its time would go to looking for garbage among them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def compiled(function: Callable[..., Any]) -> Any:
    """Compile a serial kernel that releases the GIL, and keep it on disk for later starts if there is a place.

    It takes every array that it needs as an argument.
    """
    kernel: Any = numba.njit(function, nogil=True, **_OPTIONS)
    kernel.compile = _uncollected()(kernel.compile)
    with suppress(RuntimeError):  # numba found no folder that it may write to
        kernel._cache = _ForgivingCache(function)
    _kernels.append(kernel)
    return kernel


def first_run() -> bool:
    """Whether the restorer's and the mask's kernels are not on disk yet, as after installing."""
    needed = (kernel for kernel in _kernels if kernel.__name__ in ("_shrink_rows", "_deepen"))
    return not all(_is_kept(kernel) for kernel in needed if kernel.stats.cache_path)  # no cache, nothing to gain


def nothing_kept() -> bool:
    """Whether no kernel at all is on disk."""
    return not any(_is_kept(kernel) for kernel in _kernels if kernel.stats.cache_path)


def _is_kept(kernel: Any) -> bool:
    return any(Path(kernel.stats.cache_path).glob(f"*.{kernel.__name__}-*.nbi"))


def inlined(function: Callable[..., Any]) -> Any:
    """Compile a helper into the kernels that call it, so that their loops vectorise."""
    return register_jitable(forceinline=True, **_OPTIONS)(function)


def pasted(function: Callable[..., Any]) -> Any:
    """As `inlined`, for a long helper that is called from one place, so that it is optimised once and not twice."""
    return numba.njit(function, inline="always", **_OPTIONS)


def return_memory() -> None:
    """glibc keeps what a thread has freed for that thread alone. Before others take over, give it back."""
    with suppress(AttributeError, TypeError):  # other systems have no such call
        ctypes.CDLL(None).malloc_trim(0)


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


@contextmanager
def cancellable(tick: Callable[[], object]) -> Iterator[None]:
    """Have `allow_cancel` call `tick` on this thread, however deep the work is. It cancels by raising."""
    due = 0.0

    def now_and_then() -> None:
        nonlocal due
        if time.monotonic() >= due:
            due = time.monotonic() + _TICK_SECONDS
            tick()

    before, _state.tick = getattr(_state, "tick", None), now_and_then
    try:
        yield
    finally:
        _state.tick = before


def allow_cancel() -> None:
    """A place at which work that is `cancellable` may stop. `in_parallel` has one before each item."""
    if tick := getattr(_state, "tick", None):
        tick()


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
    items, tick = list(items), getattr(_state, "tick", None)

    def call(item: Item) -> Value:
        if tick:
            tick()
        return function(item)

    if workers() == 1 or len(items) < 2:
        return [call(item) for item in items]

    def alone(item: Item) -> Value:
        with on_one_core():
            return call(item)

    futures = [_pool(os.getpid()).submit(alone, item) for item in items]
    try:
        return [future.result() for future in futures]
    except BaseException:
        stop()
        wait([future for future in futures if not future.cancel()])
        raise


def over_strips(
    kernel: Callable[..., object], rows: int, *arguments: Any, spare: int | tuple[int, int] | None = None
) -> None:
    """Call ``kernel(*arguments, first_row, end_row)`` on one strip of rows per core.

    With a `spare` shape, each call gets an array of its own to work in, of the last argument's type.
    """
    count = max(1, min(workers(), rows // 128))  # a thinner strip costs more to hand over than to compute

    def strip(n: int) -> None:
        own = () if spare is None else (np.empty(spare, arguments[-1].dtype),)
        kernel(*arguments, *own, rows * n // count, rows * (n + 1) // count)

    in_parallel(strip, range(count))
