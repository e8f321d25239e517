"""What ``run`` does once its flags are a recipe: plan the jobs, run them, and tell how each went."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from functools import cache, partial
from pathlib import Path

from ..batch.cluster import run_on_cluster
from ..batch.jobs import Job, find_photos, is_jpeg, plan_jobs
from ..batch.results import place
from ..batch.running import Outcome, Request, run_job, sort_out
from ..engine.recipe import require_choice
from ..files import READ_SUFFIXES, WRITE_SUFFIXES, check_encoding
from ..files.atomic import is_same
from .records import Records
from .terminal import plain, progress_bar, say, say_if_compiling, tell


def run_batch(
    photos: Sequence[Path],
    output: str,
    request: Request,
    records: Records,
    *,
    inputs: list[Path],
    format: str | None,
    scheduler: str | None,
) -> bool:
    """Deblur the photos, and return whether each has its result. None of the further `inputs` is ever overwritten."""
    jobs, failures = _jobs(photos, Path(output), _is_folder(output, photos), format, request)
    check_encoding(next(filter(is_jpeg, paths := [job.destination for job in jobs]), paths[0]), quality=request.quality)
    check_encoding(jobs[0].destination, bits=request.bits)
    outcomes = _execute(records.checked(jobs, inputs, scheduler), request, inputs, scheduler, records)
    _sum_up(outcomes)
    failures += [outcome.message for outcome in outcomes if outcome.status == "failed"]
    if outdated := [outcome for outcome in outcomes if outcome.status == "outdated"]:
        first, count = outdated[0], len(outdated)
        which = f"{first.job.source} was" if count == 1 else f"{count} photos, such as {first.job.source}, were"
        failures.append(f"{which} not redone without --overwrite. {first.message}")
    for message in failures:
        tell(f"Error: {message}")
    return not failures


def _sum_up(outcomes: Sequence[Outcome]) -> None:
    if skipped := [outcome for outcome in outcomes if outcome.status == "skipped"]:
        untold = sum(bool(outcome.message) for outcome in skipped)
        doubt = f" The settings of {untold} are not recorded; --overwrite redoes those." * bool(untold)
        say(f"Skipped {len(skipped)} whose result is already in {skipped[0].job.destination.parent}.{doubt}")
    if len(outcomes) > 1:
        counts = Counter(outcome.status for outcome in outcomes)
        say(f"{len(outcomes)} photos: {', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}.")


def _is_folder(output: str, photos: Sequence[Path]) -> bool:
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        return True
    several, suffix = len(photos) > 1 or os.path.isdir(photos[0]), Path(output).suffix.lower()
    if several and (suffix in READ_SUFFIXES or os.path.exists(output)):
        raise ValueError(f"The results of several photos go in a folder, but {output} names a file.")
    return several or not suffix


def _jobs(
    photos: Sequence[Path], output: Path, to_folder: bool, name: str | None, request: Request
) -> tuple[list[Job], list[str]]:
    """The jobs, and why any folder gave none."""
    if name is not None:
        name = name.lower().removeprefix(".")
        require_choice("format", name, [suffix[1:] for suffix in WRITE_SUFFIXES])
    if not to_folder:
        if name is not None and output.suffix.lower()[1:2] != name[0]:  # jpg is jpeg, and tif is tiff
            raise ValueError(f"--format asks for {name}, but the output is called {output.name}.")
        return [Job(photos[0], output)], []
    if os.path.isdir(output) and any(os.path.isdir(photo) and is_same(photo, output) for photo in photos):
        raise ValueError(f"{output} is the folder of the photos; give the results a folder of their own.")
    sources, problems = find_photos(photos)
    if not sources:
        raise ValueError(" ".join(problems) or "A pipe or a device is not a photo's file.")
    return place(plan_jobs(sources, output, name and f".{name}", request.bits), overwrite=request.overwrite), problems


def _execute(
    jobs: Sequence[Job], request: Request, inputs: list[Path], scheduler: str | None, records: Records
) -> list[Outcome]:
    pending, outcomes = sort_out(jobs, inputs)
    if not pending:
        return outcomes
    if any(os.path.exists(job.source) for job in pending):
        _make_folder(pending[0].destination.parent)
    with progress_bar() as bar:
        task = bar.add_task("On the cluster" if scheduler else "", total=len(jobs), completed=len(outcomes))
        announce = cache(say_if_compiling)  # once, and not for a file that is refused unread

        def show(job: Job, fraction: float) -> None:
            announce()
            bar.update(task, completed=len(outcomes) + fraction, description=plain(job.source.name))

        if scheduler:
            running = run_on_cluster(scheduler, pending, request)
        else:  # one at a time, as each fills every core and a second would double the memory
            running = (run_job(job, request, partial(show, job), records.process) for job in pending)
        with closing(running):
            for outcome in running:
                outcomes.append(outcome)
                bar.update(task, completed=len(outcomes))
                _report(outcome, f"[{len(outcomes)}/{len(jobs)}] " if len(jobs) > 1 else "")
                if outcome.is_new:
                    records.write(outcome.job)
    return outcomes


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"Cannot make the folder {folder}: {str(error.strerror).lower()}.") from None


def _report(outcome: Outcome, counter: str) -> None:
    job = outcome.job
    if outcome.is_new:
        say(f"{counter}{job.source} -> {job.destination}: {outcome.message}")
        for warning in outcome.warnings:
            tell(f"Warning: {job.source}: {warning}")
    elif counter and outcome.status == "failed":
        say(f"{counter}{job.source} failed")
