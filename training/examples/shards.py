"""Examples are slow to make, so they are kept in a folder, a few dozen to a file."""

import ast
import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from importlib.util import resolve_name
from itertools import islice
from multiprocessing import TimeoutError, get_context
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from napari_deblur import networks
from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.threads import on_one_core

from ..simulator.stock import Stock, photographs, sharp_parts

Maker: TypeAlias = Callable[[Generator, Stock], Sequence[Array]]

_PER_FILE = 32
_FEWEST = 12  # files, before training begins


def _code(name: str, found: dict[str, str]) -> dict[str, str]:
    """The syntax of a module, and of every module of ours that it imports, however indirectly."""
    top, *inner = name.split(".")
    if top not in ("training", "napari_deblur") or name in found:
        return found
    place = Path(import_module(top).__path__[0], *inner)
    for path, package in ((place / "__init__.py", name), (place.with_suffix(".py"), name.rpartition(".")[0])):
        if path.is_file():
            found[name] = ast.dump(tree := ast.parse(path.read_bytes()))
            for node in (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)):
                source = resolve_name("." * node.level + (node.module or ""), package)
                for imported in (source, *(f"{source}.{alias.name}" for alias in node.names)):
                    _code(imported, found)
    return found


def fingerprint(function: Callable[..., object], photos: Path | None) -> str:
    """A name that changes with any code or network that the function can reach, and with the photos."""
    code = _code(function.__module__, {})
    weights = networks.digests() if networks.__name__ in code else {}
    digest = hashlib.sha256(repr(sorted((code | weights).items())).encode())
    for path in photographs(photos) if photos else ():
        digest.update(path.read_bytes())
    return f"{function.__name__}-{digest.hexdigest()[:12]}"


def _save(path: Path, array: Array) -> Path:
    np.save(unfinished := path.with_suffix(f".{os.getpid()}.partial.npy"), array)
    return unfinished.replace(path)


@cache
def _stock(parts: Path | None) -> Stock:
    """One to a process, because filling it costs more than a file of examples does."""
    return Stock(np.random.default_rng(), None if parts is None else np.load(parts, "r"))


def _make_file(make: Maker, parts: Path | None, size: int, path: Path) -> Path:
    rng = np.random.default_rng()
    with on_one_core():
        examples = [tuple(make(rng, _stock(parts))) for _ in range(size)]
    # Each field starts at a multiple of the widest number, which PyTorch needs.
    kinds = [("", np.complex64 if np.iscomplexobj(x) else np.float16, x.shape) for x in examples[0]]
    return _save(path, np.array(examples, np.dtype(kinds, align=True)))


class Shards:
    """About `count` examples under `root`, built on the photographs under `photos`, or on drawings alone.

    Those that are missing are made at once; or else by so many other `processes`, while training goes on.
    """

    def __init__(self, make: Maker, count: int, root: Path, photos: Path | None = None, processes: int = 0) -> None:
        folder, size = root / fingerprint(make, photos), min(count, _PER_FILE)
        folder.mkdir(parents=True, exist_ok=True)
        paths = [folder / f"{size}-{number}.npy" for number in range(count // size)]
        self._pool = get_context("spawn").Pool(processes) if processes else None
        run = map if self._pool is None else self._pool.imap_unordered
        parts = photos and root / f"{fingerprint(sharp_parts, photos)}.npy"
        if photos and parts and not parts.exists():
            if not (found := [part for some in run(sharp_parts, photographs(photos)) for part in some]):
                raise ValueError(f"There is no sharp JPEG photo under {photos}.")
            _save(parts, np.stack(found))
        self._ready = [path for path in paths if path.exists()]
        missing = [path for path in paths if path not in self._ready]
        self._coming: Any = run(partial(_make_file, make, parts, size), missing)
        self._ready += islice(self._coming, max(_FEWEST - len(self._ready), 0) if processes else None)

    def ready(self) -> list[Path]:
        """The files so far. Each holds an array of records, whose fields are ``(channels, rows, columns)``."""
        if self._pool is not None:
            with suppress(TimeoutError, StopIteration):
                self._ready.append(self._coming.next(0))
        return self._ready

    def close(self) -> None:
        """Make no more."""
        if self._pool is not None:
            self._pool.terminate()
