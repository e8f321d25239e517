"""The inputs of a comparison, and how a folder holds many of them."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..batch.jobs import find_photos
from ..engine.recipe import is_auto
from ..files import KERNEL_SUFFIXES, READ_SUFFIXES


@dataclass(frozen=True, eq=False)
class Pair:
    """A photo and what goes with it. Each may be an array, or the name of a file that has not been read yet.

    Attributes
    ----------
    kernel
        A file whose blur holds, unless the user has given one.
    others
        Results that other programs made, by name.
    """

    photo: Any
    foreground: Any = None
    reference: Any = None
    others: Mapping[str, Any] = field(default_factory=dict)
    kernel: Path | None = None


def is_path(thing: Any) -> bool:
    """Whether an input is the name of a file or a folder."""
    return isinstance(thing, str | os.PathLike) and not is_auto(thing)


def is_folder(thing: Any) -> bool:
    """Whether it is the name of a folder."""
    return is_path(thing) and os.path.isdir(thing)


def loaded(thing: Any, read: Callable[..., Any], max_megapixels: float | None) -> Any:
    """An input, read if it is a file."""
    return read(thing, max_megapixels=max_megapixels) if is_path(thing) else thing


def find_pairs(given: Pair) -> dict[str, Pair]:
    """The pairs in the folder ``given.photo``, by name.

    Each is a folder with a ``photo``, and perhaps a ``truth``, a ``foreground`` and a ``kernel``; or else a photo's
    file. Any other input that is a folder has a file of each pair's name.
    """
    folder = Path(given.photo)
    for thing in (given.reference, *given.others.values()):
        if thing is not None and not is_folder(thing):
            raise ValueError("For a folder of photos, the reference and any other results must be folders too.")
    inner = {path.name: _files(path) for path in sorted(folder.iterdir()) if path.is_dir()}
    pairs = {
        name: Pair(files["photo"], files.get("foreground"), files.get("truth"), kernel=files.get("kernel"))
        for name, files in inner.items()
        if "photo" in files
    }
    if not pairs:
        photos, problems = find_photos([folder])
        if problems:
            raise ValueError(problems[0])
        pairs = {path.name: Pair(path) for path in photos}
    return {name: _completed(pair, name, given) for name, pair in pairs.items()}


def _files(folder: Path) -> dict[str, Path]:
    suffixes = {*READ_SUFFIXES, *KERNEL_SUFFIXES}
    return {path.stem: path for path in sorted(folder.iterdir()) if path.suffix.lower() in suffixes}


def _completed(pair: Pair, name: str, given: Pair) -> Pair:
    def own(thing: Any) -> Any:
        """A file that is missing keeps its name, so that reading it says so."""
        if not is_folder(thing):
            return thing
        exact, stem = Path(thing) / name, Path(name).stem if name == pair.photo.name else name
        return exact if exact.is_file() else _files(Path(thing)).get(stem, exact)

    return replace(
        pair,
        foreground=pair.foreground or own(given.foreground),
        reference=own(given.reference) or pair.reference,
        others={other: own(results) for other, results in given.others.items()},
    )


def files_of(pairs: Iterable[Pair]) -> list[Any]:
    """Every file that the pairs name."""
    things = (
        x for pair in pairs for x in (pair.photo, pair.foreground, pair.reference, pair.kernel, *pair.others.values())
    )
    return list(filter(is_path, things))
