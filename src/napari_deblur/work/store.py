"""Keep each photo's work unasked, as a project in the user's data folder, and find it again."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import NamedTuple
from weakref import WeakKeyDictionary

from ..engine.choices import Choices, same
from ..engine.describe import describe_error
from ..files import read_pages, remove_leftovers
from ..files.project import (
    PROJECT_SUFFIX,
    Decisions,
    Original,
    Project,
    Summary,
    original_of,
    peek,
    read_project,
    save_project,
)
from ..imaging.arrays import Shape
from .model import Work

MOST_BYTES = 2**30  # some thousands of photos


class Recalled(NamedTuple):
    """What was found for a photo, and what the user should be told of it."""

    original: Original
    size: tuple[int, Shape]
    project: Project | None = None
    sentence: str = ""
    problem: bool = False


class Store:
    """The kept work in `folder`. With None nothing is kept, and only a project beside its photo is found.

    Attributes
    ----------
    problem
        Why the last work could not be kept; empty if it was.
    """

    def __init__(self, folder: Path | None) -> None:
        self.folder, self.problem = folder, ""
        self._writer = ThreadPoolExecutor(1, "napari-deblur store")
        self._waiting: dict[Work, Callable[[], None]] = {}
        self._failed: dict[Work, Callable[[], None]] = {}
        self._asked: WeakKeyDictionary[Work, tuple[Choices, bool]] = WeakKeyDictionary()

    def place(self, photo: Path) -> Path | None:
        """Where a photo's work is kept."""
        name = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(photo)))).hexdigest()[:32]
        return self.folder and self.folder / f"{name}{PROJECT_SUFFIX}"

    def projects(self, photo: Path) -> list[Path]:
        """The kept work, and the photo's projects that lie beside it, the newest first."""
        dated = []
        for path in filter(None, (self.place(photo), *_beside(photo))):
            with suppress(OSError):
                dated.append((path.stat().st_mtime_ns, path))
        return [path for _, path in sorted(dated, reverse=True)]

    def status(self, photo: Path) -> str:
        """The outcome of the newest of those, if it has one."""
        summary = next(map(_summary, self.projects(photo)), None)
        return summary.outcome if summary else ""

    def recall_file(self, photo: Path) -> Recalled:
        """`recall` for a photo that is not open."""
        pages = read_pages(photo)
        return self.recall(original_of(pages), (len(pages), pages[0].pixels.shape[:2]))

    def recall(self, original: Original, size: tuple[int, Shape]) -> Recalled:
        """The newest of them that opens. Slow, and safe on any thread."""
        self.wait()
        photo, trouble = original.path, ""
        for path in self.projects(photo):
            whose = f"your work on {photo.name}" if path == self.place(photo) else f"the project {path.name}"
            changed = (summary := _summary(path)) is not None and not summary.original.is_same_photo(original)
            try:
                project = read_project(path, *size)
            except (ValueError, OSError):
                cause = "the photo has changed, and it no longer fits" if changed else "it is damaged, or too new"
                trouble = trouble or f"Cannot take up {whose}: {cause}."
                continue
            if changed:
                sentence = f"The photo has changed since {whose} was saved, so check that its masks still fit."
                return Recalled(original, size, replace(project, decisions=None), sentence, problem=True)
            return Recalled(
                original,
                size,
                project,
                " ".join([trouble, f"Took up {whose}.", *project.caveats()]).strip(),
                bool(trouble),
            )
        return Recalled(original, size, None, trouble, bool(trouble))

    def take_up(self, work: Work, recalled: Recalled) -> tuple[str, bool]:
        """Give a photo's work what was recalled for it. Returns what to say, and whether that is a problem."""
        project, original = recalled.project, recalled.original
        changed = work.original is not None and not work.original.is_same_photo(original)
        work.original = original
        if not work.recalled:
            work.recalled, work.status = True, ""
            if project is not None:
                work.take(project)
                self._asked[work] = work.saved, work.decisions is not None
            return recalled.sentence, recalled.problem
        if changed:
            work.forget_results()
            work.found, work.status = {}, ""
            work.choose()
            return f"{original.path.name} has changed since you worked on it, so check that its masks still fit.", True
        if project is not None and work.decisions is None:  # they were let go of, as they are large
            work.take_decisions(project)
        return "", False

    def keep(self, work: Work, identify: Callable[[], Original], decisions: Decisions | None) -> None:
        """Start writing the work on another thread, if it has changed."""
        asked = work.choices, decisions is not None
        if self.folder and work.path and work.recalled and not same(asked, self._asked.get(work, (Choices(), False))):
            self._asked[work] = asked
            self._failed.pop(work, None)
            self._waiting[work] = partial(self._write, work, work.choices, identify, decisions)
            self._writer.submit(lambda: self._waiting.pop(work, lambda: None)())  # only the last of a burst is written

    def wait(self, *, retry: bool = False) -> None:
        """Return once all is written. With `retry`, what could not be gets another chance."""
        for write in list(self._failed.values()) if retry else ():
            self._writer.submit(write)
        self._writer.submit(lambda: None).result()

    def _write(self, work: Work, choices: Choices, identify: Callable[[], Original], made: Decisions | None) -> None:
        assert work.path is not None
        path = self.place(work.path)
        assert path is not None
        try:
            # Blank work is written only where it has to outrank a project.
            if made is None and same(choices, Choices()) and not _beside(work.path):
                path.unlink(missing_ok=True)
            else:
                path.parent.mkdir(0o700, parents=True, exist_ok=True)
                remove_leftovers(path)
                save_project(path, Project(identify(), choices, made), overwrite=True)
                _trim(path)
            work.saved, self.problem = choices, ""
            self._failed.pop(work, None)
        except Exception as error:
            if work.original is not None:  # without the photo's pixels and the decisions, which are large
                self._failed[work] = partial(self._write, work, choices, partial(Original, *work.original), None)
            cause = getattr(error, "strerror", None) or describe_error(error).rpartition(": ")[2].rstrip(".")
            self.problem = f"Your work cannot be kept in {path.parent} ({cause.lower()}), so save it as a project."


def _trim(newest: Path) -> None:
    """Delete the oldest work while there is too much, and first that on which nothing was drawn."""
    files = {}
    for path in newest.parent.glob(f"*{PROJECT_SUFFIX}"):
        with suppress(OSError):
            files[path] = path.stat()
    if (excess := sum(status.st_size for status in files.values()) - MOST_BYTES) <= 0:
        return
    for path in sorted(files.keys() - {newest}, key=lambda x: (getattr(_summary(x), "drawn", 0), files[x].st_mtime_ns)):
        if excess > 0:
            path.unlink(missing_ok=True)
            excess -= files[path].st_size


def _beside(photo: Path) -> list[Path]:
    """One that is too damaged to tell whose it is goes by its name."""
    real = Path(os.path.realpath(photo.parent), photo.name)
    summaries = ((path, _summary(path)) for path in photo.parent.glob(f"*{PROJECT_SUFFIX}"))
    return [path for path, x in summaries if (x.original.path == real if x else path.stem == photo.stem)]


def _summary(path: Path) -> Summary | None:
    with suppress(ValueError, OSError):
        status = path.stat()
        return _peeked(path, status.st_mtime_ns, status.st_size)
    return None


@lru_cache(4096)
def _peeked(path: Path, *_: int) -> Summary:
    return peek(path)
