"""Which files a batch reads, and what it calls their results."""

import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..files import RAW_SUFFIXES, READ_SUFFIXES, WRITE_SUFFIXES


@dataclass(frozen=True)
class Job:
    """One file to deblur."""

    source: Path
    destination: Path


def find_photos(paths: Iterable[Path]) -> list[Path]:
    """The files, and the photos directly inside the folders, once each."""
    found: dict[str, Path] = {}
    for path in paths:
        inside = sorted(filter(_is_photo, path.iterdir())) if path.is_dir() else [path]
        if not inside:
            raise ValueError(f"There are no photos in the folder {path}.")
        for photo in inside:
            found.setdefault(os.path.abspath(photo), photo)
    return list(found.values())


def _is_photo(path: Path) -> bool:
    return path.suffix.lower() in READ_SUFFIXES and not path.name.startswith(".") and not path.is_dir()


def plan_jobs(sources: Sequence[Path], folder: Path, suffix: str | None = None) -> list[Job]:
    """A result in `folder` for each source, under its own name as far as that is free.

    With no `suffix` a result keeps its source's format, or else is TIFF for a raw file and PNG for the rest.
    """
    names = [source.stem + (suffix or _suffix_for(source)) for source in sources]

    def tell_apart(longer: Callable[[int, Path, Path], str]) -> None:
        counts = Counter(name.casefold() for name in names)  # as most disks compare them
        for number, source in enumerate(sources):
            if counts[names[number].casefold()] > 1:
                names[number] = longer(number, source, Path(names[number]))

    tell_apart(lambda _, source, name: name.name if name.suffix == source.suffix else _tagged(name, source.suffix[1:]))
    tell_apart(lambda _, source, name: _tagged(name, Path(os.path.abspath(source)).parent.name))
    while len({name.casefold() for name in names}) < len(names):
        tell_apart(lambda number, _, name: _tagged(name, str(number + 1)))
    return [Job(source, folder / name) for source, name in zip(sources, names, strict=True)]


def _suffix_for(source: Path) -> str:
    suffix = source.suffix.lower()
    if suffix in WRITE_SUFFIXES:
        return source.suffix
    return ".tif" if suffix in RAW_SUFFIXES else ".jpg" if suffix in (".jpe", ".jfif") else ".png"


def _tagged(name: Path, tag: str) -> str:
    return f"{name.stem}-{tag}{name.suffix}"
