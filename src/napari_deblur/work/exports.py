"""Deblur and save the photos of a shoot, each with its own work, as the command would."""

from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from ..batch.jobs import Job, plan_jobs
from ..batch.results import place
from ..batch.running import Outcome, Request, failure, run_job, sort_out
from ..engine import Recipe, Result, process
from ..engine.choices import Choices
from ..files import Photo
from ..files.atomic import is_same
from ..files.project import Decisions, original_of
from ..imaging.arrays import Progress

AUTOMATIC, AS_THIS, LEFT_OUT = "automatic", "as this", "left out"  # what becomes of photos that nobody has worked on

_WORDS = {"skipped": "there already", "outdated": "there already with other settings"}


class Encoding(NamedTuple):
    """As `write_photo` takes them."""

    quality: int | None = None
    bits: int | None = None


class Export(NamedTuple):
    """What *Deblur all* asks. With no `suffix` each photo keeps its format; `redo` replaces earlier results."""

    folder: Path
    suffix: str | None = None
    encoding: Encoding = Encoding()
    redo: bool = False
    others: str = AUTOMATIC


def plan(photos: Collection[Path], export: Export) -> tuple[list[Job], list[Outcome]]:
    """Make the folder. Returns the jobs to run, and the outcomes of those that may not write their result."""
    folder = export.folder
    if folder.exists() and any(x.exists() and is_same(folder, x) for x in {path.parent for path in photos}):
        raise ValueError(f"{folder} is the folder of the photos; give the results a folder of their own.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"Cannot make the folder {folder}: {str(error.strerror).lower()}.") from None
    return sort_out(place(plan_jobs(list(photos), folder, export.suffix, export.encoding.bits), overwrite=export.redo))


def summary(outcomes: Sequence[Outcome], photos: int, export: Export) -> str:
    """How it went for so many photos, and the first thing that went wrong."""
    counts = Counter(_WORDS.get(x.status, x.status) for x in outcomes) + Counter({LEFT_OUT: photos - len(outcomes)})
    told = f"In {export.folder.name}: {', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}."
    troubles = [x.message for x in outcomes if x.status == "failed"]
    troubles += ["Tick Redo earlier results to replace those." for x in outcomes if x.status == "outdated"]
    troubles += [f"{x.job.source.name}: {warning}" for x in outcomes for warning in x.warnings]
    return " ".join([told, *troubles[:1]])


def run(
    job: Job, choices: Choices, pages: int, decided: Decisions | None, export: Export, progress: Progress
) -> tuple[Outcome, Any]:
    """Do one job. Returns its outcome; and if a single picture was restored, its `Original` and `Decisions`."""
    made: list[Any] = []

    def restore(page: Photo, recipe: Recipe, progress: Progress, bits: int | None) -> Result:
        if decided is not None and decided.page == len(made):  # so that the file is what was shown
            result = decided.process(page, progress, bits=bits, strength=recipe.strength, max_blur=recipe.max_blur)
        else:
            result = process(page, recipe, progress, bits=bits)
        made.append(None if made else (original_of([page]), Decisions.of(result)))
        return result

    try:
        recipes = [choices.recipe(page) for page in range(pages)]
    except ValueError as error:
        return failure(job, error), None
    request = Request(recipes if pages > 1 else recipes[0], overwrite=export.redo, **export.encoding._asdict())
    outcome = run_job(job, request, progress, restore)
    return outcome, made[0] if len(made) == 1 and outcome.is_new else None
