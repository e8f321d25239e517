"""Examples are slow to make, so they are kept in a folder, a few hundred to a file."""

import ast
import hashlib
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from importlib import import_module
from importlib.util import resolve_name
from multiprocessing import get_context
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.random import Generator

from napari_deblur import networks
from napari_deblur.imaging.arrays import Array
from napari_deblur.imaging.threads import on_one_core

from ..simulator.stock import Stock, photographs, sharp_parts
from .depths import CELL

Maker: TypeAlias = Callable[[Generator, Stock], Sequence[Array]]

_PER_FILE = 250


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


def _save(path: Path, array: Array) -> None:
    np.save(unfinished := path.with_suffix(".partial.npy"), array)
    unfinished.replace(path)


@cache
def _opened(path: Path) -> Array:
    return np.load(path, "r")


def _make_file(make: Maker, parts: Path | None, size: int, seed: int, path: Path) -> None:
    rng = np.random.default_rng(seed)
    stock = Stock(rng, None if parts is None else np.load(parts, "r"))
    with on_one_core():
        examples = [tuple(make(rng, stock)) for _ in range(size)]
    _save(path, np.array(examples, np.dtype([("", array.dtype, array.shape) for array in examples[0]])))


class Shards:
    """About `count` examples under `root`, built on the photographs under `photos`, or on drawings alone.

    Those that are missing are made first, by so many `processes`.
    """

    def __init__(self, make: Maker, count: int, root: Path, photos: Path | None = None, processes: int = 1) -> None:
        folder, size = root / fingerprint(make, photos), min(count, _PER_FILE)
        folder.mkdir(parents=True, exist_ok=True)
        self._paths = [folder / f"{size}-{seed}.npy" for seed in range(count // size)]
        missing = {seed: path for seed, path in enumerate(self._paths) if not path.exists()}
        parts = photos and root / f"{fingerprint(sharp_parts, photos)}.npy"
        if photos and parts and not parts.exists():
            _save(parts, sharp_parts(photos, np.random.default_rng(0)))
        with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
            run = map if processes == 1 else pool.map
            list(run(partial(_make_file, make, parts, size), missing, missing.values()))

    def draw(self, rng: Generator) -> list[Array]:
        """One example at random."""
        file = _opened(self._paths[rng.integers(len(self._paths))])
        return list(file[rng.integers(len(file))])


def cut(rng: Generator, arrays: Sequence[Array], side: int, beyond: int = 0) -> list[Array]:
    """One square from pictures and from their maps of cells, turned and flipped at random.

    Squares at the border are as likely as if `beyond` more cells lay round the pictures.
    """
    full = arrays[0].shape[-1]
    room = (full - side) // CELL
    top, left = CELL * rng.integers(-beyond, room + beyond + 1, 2).clip(0, room)
    turns, flip, parts = int(rng.integers(4)), rng.choice([-1, 1]), []
    for array in arrays:
        step = full // array.shape[-1]
        part = array[..., top // step : (top + side) // step, left // step : (left + side) // step]
        parts.append(np.rot90(part, turns, (-2, -1))[..., ::flip])
    return parts
