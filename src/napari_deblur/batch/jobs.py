"""Which files a batch reads, and what it calls their results."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import filterfalse
from pathlib import Path

from ..files import RAW_SUFFIXES, READ_SUFFIXES, WRITE_SUFFIXES, is_special

_JPEG = (".jpg", ".jpeg", ".jpe", ".jfif")


@dataclass(frozen=True)
class Job:
    """One file to deblur.

    A job that `place` has `placed` looks at what its destination holds before it starts, and replaces only the file
    that it found there, if it `replaces` one at all.
    """

    source: Path
    destination: Path
    placed: bool = False
    replaces: bool = False


def find_photos(paths: Iterable[Path]) -> tuple[list[Path], list[str]]:
    """The files, and the photos directly inside the folders, once each; and why any folder gave none."""
    found: dict[str, Path] = {}
    problems = []
    for path in paths:
        try:
            inside = sorted(filter(_is_photo, path.iterdir())) if os.path.isdir(path) else [path]
        except OSError as error:
            problems.append(f"Cannot read the folder {path}: {str(error.strerror).lower()}.")
            continue
        if not inside:
            problems.append(f"There are no photos in the folder {path}.")
        for photo in filterfalse(is_special, inside):
            found.setdefault(os.path.abspath(photo), photo)
    return list(found.values()), problems


def _is_photo(path: Path) -> bool:
    named = path.suffix.lower() in READ_SUFFIXES and not path.name.startswith(".")
    return named and not os.path.isdir(path) and not is_special(path)


def plan_jobs(sources: Sequence[Path], folder: Path, suffix: str | None = None, bits: int | None = None) -> list[Job]:
    """A result in `folder` for each source, under its own name as far as that is free.

    With no `suffix` a result keeps its source's format, or else is TIFF for a raw file and PNG for the rest. At 16
    `bits`, which it cannot hold, a JPEG becomes TIFF too.
    """
    names = [source.stem + (suffix or _suffix_for(source, bits)) for source in sources]

    def tell_apart(longer: Callable[[int, Path, Path], str]) -> None:
        counts = Counter(name.casefold() for name in names)  # as most disks compare them
        for number, source in enumerate(sources):
            if counts[names[number].casefold()] > 1:
                names[number] = longer(number, source, Path(names[number]))

    tell_apart(lambda _, source, name: name.name if name.suffix == source.suffix else tagged(name, source.suffix[1:]))
    tell_apart(lambda _, source, name: tagged(name, Path(os.path.abspath(source)).parent.name))
    while len({name.casefold() for name in names}) < len(names):
        tell_apart(lambda number, _, name: tagged(name, str(number + 1)))
    return [Job(source, folder / name) for source, name in zip(sources, names, strict=True)]


def _suffix_for(source: Path, bits: int | None) -> str:
    suffix = source.suffix.lower()
    if suffix in RAW_SUFFIXES or (suffix in _JPEG and bits == 16):
        return ".tif"
    if suffix in WRITE_SUFFIXES:
        return source.suffix
    return ".jpg" if suffix in _JPEG else ".png"


def is_jpeg(path: Path) -> bool:
    """Whether a file is named as a JPEG is."""
    return path.suffix.lower() in _JPEG


def bare_stem(name: Path) -> str:
    """A file's name without its suffix, which may be ``.ome.tif``."""
    return name.stem[:-4] if name.stem.lower().endswith(".ome") else name.stem


def tagged(name: Path, tag: str) -> str:
    """A file's name with a word added before its suffix."""
    return f"{bare_stem(name)}-{tag}{name.name.removeprefix(bare_stem(name))}"
