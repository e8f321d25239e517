"""Deblur files one after another, going on past those that fail."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Literal

from ..engine import Recipe, Result, process
from ..engine.describe import describe_error, describe_result
from ..engine.result import has_changed, pixels_to_save
from ..engine.setting_words import describe_setting
from ..files import (
    Photo,
    check_destination,
    check_encoding,
    check_format,
    check_not_input,
    read_pages,
    remove_leftovers,
    sidecar,
    write_pages,
)
from ..files.results import Record, recorded_settings
from ..imaging.arrays import Progress
from ..restoration import is_custom
from .jobs import Job, is_jpeg
from .listening import recorded
from .results import own_record, place

_MOST_TOLD = 4  # pages of one file, each in its own sentence


@dataclass(frozen=True, eq=False)
class Request:
    """What is asked of a job. Each job of a batch may have its own.

    Attributes
    ----------
    recipe
        One for all of the file's pages, or one for each.
    quality, bits
        Of the saved file. A quality is for those results that are JPEGs.
    overwrite
        Whether an earlier result is redone, unless it is already just what would be made.
    """

    recipe: Recipe | Sequence[Recipe]
    quality: int | None = field(default=None, kw_only=True)
    bits: int | None = field(default=None, kw_only=True)
    overwrite: bool = field(default=False, kw_only=True)
    max_megapixels: float | None = field(default=None, kw_only=True)

    def encoding(self, job: Job) -> dict[str, Any]:
        """The keywords for writing a job's result."""
        return {"quality": self.quality if is_jpeg(job.destination) else None, "bits": self.bits}

    def record(self, job: Job, sha256: str) -> Record:
        """What the result says of itself, if its photo has this checksum."""
        encoding = {name: value for name, value in self.encoding(job).items() if value is not None}
        return Record.of(job.source, sha256, self._settings | encoding)

    @cached_property
    def _settings(self) -> dict[str, Any]:
        return recorded_settings(self.recipe, None, None)

    def recipes(self, pages: int) -> Sequence[Recipe]:
        """The recipe of each page."""
        if isinstance(self.recipe, Recipe):
            return [self.recipe] * pages
        if len(self.recipe) != pages:
            raise ValueError(f"The settings are for {len(self.recipe)} planes, but it has {pages}.")
        return self.recipe


@dataclass(frozen=True)
class Outcome:
    """What became of a job, and a `message` in whole sentences.

    One that is ``"skipped"`` has its result already. One that is ``"outdated"`` has a result of other settings, which
    it was not asked to overwrite.
    """

    job: Job
    status: Literal["deblurred", "unsure", "unchanged", "skipped", "outdated", "failed"]
    message: str = ""
    warnings: tuple[str, ...] = ()

    @property
    def is_new(self) -> bool:
        """Whether a result was written."""
        return self.status in ("deblurred", "unsure", "unchanged")


def failure(job: Job, error: BaseException) -> Outcome:
    """The outcome of a job that raised `error`, in a sentence that names its file."""
    message = describe_error(error)
    named = message.startswith(f"Cannot read {job.source}:") or str(job.destination) in message
    return Outcome(job, "failed", message if named else f"{job.source}: {message}")


def sort_out(jobs: Sequence[Job], inputs: Iterable[Path] = ()) -> tuple[list[Job], list[Outcome]]:
    """The jobs to run, and the outcomes of those that may not write their result.

    No job's source, and none of the further `inputs`, is ever a result.
    """
    protected = {_identity(path): path for path in (*inputs, *(job.source for job in jobs))}
    pending, refused = [], []
    for job in jobs:
        try:
            check_format(job.destination)
            check_not_input(job.destination, [protected.get(_identity(job.destination))])
            pending.append(job)
        except (ValueError, OSError) as error:
            refused.append(failure(job, error))
    return pending, refused


def _identity(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino or path.resolve()  # some network drives number no file
    return path


def run_job(
    job: Job, request: Request, progress: Progress | None = None, process: Callable[..., Result] = process
) -> Outcome:
    """Read, deblur and write every page of one file, unless that has been done.

    Only an interruption is raised, and warnings join the outcome. `process` restores each page.
    """
    if outcome := settled(job, request):
        return outcome

    def work() -> Outcome:
        outcome, write = restore_file(job, request, progress, process)
        return save(outcome, request, write)

    return attempted(job, work)


def attempted(job: Job, work: Callable[[], Outcome]) -> Outcome:
    """The outcome of a job's `work`, or its failure, with the warnings that it gave."""
    with recorded() as said:
        try:
            outcome = work()
        except Exception as error:
            outcome = failure(job, error)
    return replace(outcome, warnings=tuple(dict.fromkeys((*outcome.warnings, *said))))


def settled(job: Job, request: Request) -> Outcome | None:
    """The outcome of a job that need not or cannot be run, going by what its destination holds now."""
    remove_leftovers(job.destination)
    try:
        if job.placed and (theirs := own_record(job.destination, job.source)):
            ours = request.record(job, theirs.sha256)
            if not request.overwrite:
                return _kept(job, ours, theirs)
            if ours == theirs and _would_be_the_same(job, request):
                return Outcome(job, "skipped")
        check_encoding(job.destination, **request.encoding(job))
        check_destination(job.destination, overwrite=request.overwrite or job.placed)
    except (ValueError, OSError) as error:
        return failure(job, error)
    return None


def _kept(job: Job, ours: Record, theirs: Record) -> Outcome:
    if theirs.settings is None:
        return Outcome(job, "skipped", "Its result does not say which settings made it.")
    if not (names := ours.differences(theirs)):
        return Outcome(job, "skipped")
    words = ", ".join(dict.fromkeys(describe_setting(name).lower() for name in names))
    return Outcome(job, "outdated", f"Its result was made with other settings ({words}).")


def _would_be_the_same(job: Job, request: Request) -> bool:
    """Not if the result has been damaged, or may depend on what no record tells: a sidecar, or a plugin's code."""
    recipes = [request.recipe] if isinstance(request.recipe, Recipe) else request.recipe
    with suppress(ValueError, OSError), warnings.catch_warnings(action="ignore"):
        read_pages(job.destination, max_megapixels=request.max_megapixels)
        if (notes := sidecar(job.source)) and notes.stat().st_mtime > job.destination.stat().st_mtime:
            return False
        return not any(is_custom(recipe.restorer) for recipe in recipes)
    return False


def restore_file(
    job: Job, request: Request, progress: Progress | None = None, process: Callable[..., Result] = process
) -> tuple[Outcome, Callable[..., None]]:
    """Read and deblur a file. Returns its outcome, and a function ``(path, overwrite=)`` that writes its result."""

    def report(page: int, fraction: float) -> None:
        if progress:
            progress((page + fraction) / len(pages))

    pages: list[Photo] = read_pages(job.source, max_megapixels=request.max_megapixels)
    check_format(job.destination, pages=len(pages))
    images, sentences, changed, unsure = [], [], 0, False
    remarks: dict[str, None] = {}
    for number, (page, recipe) in enumerate(zip(pages, request.recipes(len(pages)), strict=True)):
        result = process(page, recipe, partial(report, number), bits=request.bits)
        images.append(pixels_to_save(result, request.bits, partial(report, number)))
        sentences.append(describe_result(result))
        remarks |= dict.fromkeys(result.remarks)
        if has_changed(result):
            changed, unsure = changed + 1, unsure or result.outcome == "unsure"
        del result  # its masks are as large as the photo
    if len(set(sentences)) == 1:
        message = f"Each of {len(pages)} pages: " * (len(pages) > 1) + sentences[0]
    elif len(pages) <= _MOST_TOLD:
        message = " ".join(f"Page {number}: {sentence}" for number, sentence in enumerate(sentences, 1))
    else:
        message = f"Removed a blur from {changed or 'none'} of {len(pages)} pages." + " Some are unsure." * unsure
    outcome = Outcome(job, "unsure" if unsure else "deblurred" if changed else "unchanged", message, tuple(remarks))
    mark = request.record(job, pages[0].sha256 or "").mark()
    return outcome, partial(write_pages, pages=images, like=pages, mark=mark, **request.encoding(job))


def save(outcome: Outcome, request: Request, write: Callable[..., None]) -> Outcome:
    """Write a result. If another run has taken its name for another photo, it takes the next that is free."""
    job = outcome.job
    while True:
        try:
            write(job.destination, overwrite=job.replaces if job.placed else request.overwrite)
            return replace(outcome, job=job)
        except FileExistsError:
            if not job.placed or job.replaces:
                raise
            if own_record(job.destination, job.source):  # another run has just done this very photo
                if done := settled(job, request):
                    return done
                job = replace(job, replaces=True)
            elif (job := place([taken := job], overwrite=False)[0]) == taken:
                raise
