"""Deblur files one after another, going on past those that fail."""

from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Literal, TypeAlias

from ..engine import Recipe, Result, process
from ..engine.describe import describe_error, describe_result
from ..files import Photo, check_destination, check_format, check_not_input, read_pages, remove_leftovers, write_pages
from ..imaging.arrays import Progress
from .jobs import Job
from .listening import recorded
from .results import mark_for

Process: TypeAlias = Callable[[Photo, Recipe, Progress], Result]

LEFT_ALONE = "sharp or featureless, so it is saved as it was"
NO_REGION = "no blur could be measured, so it is saved as it was"


@dataclass(frozen=True)
class Outcome:
    """What became of a job. `message` tells the blur that was undone, or the cause of the failure."""

    job: Job
    status: Literal["deblurred", "unsure", "unchanged", "skipped", "failed"]
    message: str = ""
    warnings: tuple[str, ...] = ()


def failure(job: Job, error: BaseException) -> Outcome:
    """The outcome of a job that raised `error`, in a sentence that names its file."""
    message = describe_error(error)
    named = message.startswith(f"Cannot read {job.source}:") or str(job.destination) in message
    return Outcome(job, "failed", message if named else f"{job.source}: {message}")


def sort_out(jobs: Sequence[Job], inputs: Iterable[Path], *, overwrite: bool) -> tuple[list[Job], list[Outcome]]:
    """The jobs to run, and the outcomes of those that are finished already or may not write their result.

    No job's source, and none of the further `inputs`, is ever a result.
    """
    protected = {_identity(path): path for path in (*inputs, *(job.source for job in jobs))}
    pending, settled = [], []
    for job in jobs:
        try:
            check_format(job.destination)
            check_not_input(job.destination, [protected.get(_identity(job.destination))])
            if job.finished and not overwrite:
                settled.append(Outcome(job, "skipped"))
            else:
                check_destination(job.destination, overwrite=overwrite)
                pending.append(job)
        except (ValueError, OSError) as error:
            settled.append(failure(job, error))
    return pending, settled


def _identity(path: Path) -> object:
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return path


def run_job(
    job: Job,
    recipe: Recipe,
    *,
    overwrite: bool = False,
    max_megapixels: float | None = None,
    progress: Progress | None = None,
    mark: bytes | None = None,
    process: Process = process,
) -> Outcome:
    """Read, deblur and write every page of one file. Only an interruption is raised, and warnings join the outcome.

    `mark` is that of the photo, if `job.source` is only a copy. `process` restores each page.
    """
    with recorded() as said:
        outcome = _deblur(job, recipe, overwrite, max_megapixels, progress, mark, process)
    return replace(outcome, warnings=tuple(dict.fromkeys((*outcome.warnings, *said))))


def _deblur(
    job: Job,
    recipe: Recipe,
    overwrite: bool,
    max_megapixels: float | None,
    progress: Progress | None,
    mark: bytes | None,
    process: Process,
) -> Outcome:
    def report(page: int, count: int, fraction: float) -> None:
        if progress:
            progress((page + fraction) / count)

    try:
        pages = read_pages(job.source, max_megapixels=max_megapixels)
        mark = mark or mark_for(job.source)
        check_format(job.destination, pages=len(pages))
        images, blurs, unsure = [], [], False
        remarks: dict[str, None] = {}
        for number, page in enumerate(pages):
            result = process(page, recipe, partial(report, number, len(pages)))
            images.append(result.image)
            blurs.append(describe_result(result))
            remarks |= dict.fromkeys(result.remarks)
            unsure |= result.outcome == "unsure"
            del result  # its masks are as large as the photo
        write_pages(job.destination, images, like=pages, overwrite=overwrite, mark=mark)
    except Exception as error:
        return failure(job, error)
    if not any(blurs):
        return Outcome(job, "unchanged", NO_REGION if remarks else LEFT_ALONE, tuple(remarks))
    if len(set(blurs)) == 1:
        message = f"{len(pages)} pages, " * (len(pages) > 1) + str(blurs[0])
    else:
        message = "; ".join(f"page {n}: {blur or LEFT_ALONE}" for n, blur in enumerate(blurs, 1))
    return Outcome(job, "unsure" if unsure else "deblurred", message, tuple(remarks))


def run_here(
    jobs: Iterable[Job],
    recipe: Recipe,
    *,
    overwrite: bool,
    max_megapixels: float | None,
    progress: Callable[[Job, float], object],
    process: Process = process,
) -> Generator[Outcome, None, None]:
    """Run the jobs in this process. One at a time, as each fills every core and a second would double the memory."""
    for job in jobs:
        remove_leftovers(job.destination)
        report = partial(progress, job)
        yield run_job(job, recipe, overwrite=overwrite, max_megapixels=max_megapixels, progress=report, process=process)
