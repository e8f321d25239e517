"""What ``run`` does once its flags are a recipe: plan the jobs, run them, and tell how each went."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from functools import cache
from pathlib import Path

from ..batch.cluster import run_on_cluster
from ..batch.jobs import Job, find_photos, plan_jobs
from ..batch.results import place
from ..batch.running import Outcome, run_here, sort_out
from ..engine.recipe import Recipe, require_choice
from ..files import READ_SUFFIXES, WRITE_SUFFIXES
from .records import Records
from .terminal import plain, progress_bar, say, say_if_compiling, tell


def run_batch(
    photos: Sequence[Path],
    output: str,
    recipe: Recipe,
    records: Records,
    *,
    inputs: list[Path],
    format: str | None,
    overwrite: bool,
    scheduler: str | None,
    max_megapixels: float | None,
) -> bool:
    """Deblur the photos, and return whether none failed. None of the further `inputs` is ever overwritten."""
    jobs, failures = _jobs(photos, Path(output), _is_folder(output, photos), format, overwrite)
    records.check(jobs, inputs, scheduler)
    outcomes = _execute(jobs, recipe, inputs, overwrite, scheduler, max_megapixels, records)
    failures += [outcome.message for outcome in outcomes if outcome.status == "failed"]
    if len(jobs) > 1:
        counts = Counter(outcome.status for outcome in outcomes)
        say(f"{len(jobs)} photos: {', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}.")
    for message in failures:
        tell(f"Error: {message}")
    return not failures


def _is_folder(output: str, photos: Sequence[Path]) -> bool:
    if os.path.isdir(output) or output.endswith(("/", os.sep)):
        return True
    several, suffix = len(photos) > 1 or os.path.isdir(photos[0]), Path(output).suffix.lower()
    if several and (suffix in READ_SUFFIXES or os.path.exists(output)):
        raise ValueError(f"The results of several photos go in a folder, but {output} names a file.")
    return several or not suffix


def _jobs(
    photos: Sequence[Path], output: Path, to_folder: bool, name: str | None, overwrite: bool
) -> tuple[list[Job], list[str]]:
    """The jobs, and why any folder gave none."""
    if name is not None:
        name = name.lower().removeprefix(".")
        require_choice("format", name, [suffix[1:] for suffix in WRITE_SUFFIXES])
    if not to_folder:
        if name is not None and output.suffix.lower()[1:2] != name[0]:  # jpg is jpeg, and tif is tiff
            raise ValueError(f"--format asks for {name}, but the output is called {output.name}.")
        return [Job(photos[0], output)], []
    if os.path.isdir(output) and any(os.path.isdir(photo) and photo.samefile(output) for photo in photos):
        raise ValueError(f"{output} is the folder of the photos; give the results a folder of their own.")
    sources, problems = find_photos(photos)
    if not sources:
        raise ValueError(" ".join(problems) or "A pipe or a device is not a photo's file.")
    return place(plan_jobs(sources, output, name and f".{name}"), overwrite=overwrite), problems


def _execute(
    jobs: Sequence[Job],
    recipe: Recipe,
    inputs: list[Path],
    overwrite: bool,
    scheduler: str | None,
    max_megapixels: float | None,
    records: Records,
) -> list[Outcome]:
    pending, outcomes = sort_out(jobs, inputs, overwrite=overwrite)
    if skipped := sum(outcome.status == "skipped" for outcome in outcomes):
        say(f"Skipped {skipped} whose result is already in {jobs[0].destination.parent}; --overwrite redoes them.")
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
            running = run_on_cluster(scheduler, pending, recipe, overwrite=overwrite, max_megapixels=max_megapixels)
        else:
            running = run_here(
                pending,
                recipe,
                overwrite=overwrite,
                max_megapixels=max_megapixels,
                progress=show,
                process=records.process,
            )
        with closing(running):
            for outcome in running:
                outcomes.append(outcome)
                bar.update(task, completed=len(outcomes))
                _report(outcome, f"[{len(outcomes)}/{len(jobs)}] " if len(jobs) > 1 else "")
                if outcome.status != "failed":
                    records.write(outcome.job)
    return outcomes


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise OSError(f"Cannot make the folder {folder}: {str(error.strerror).lower()}.") from None


def _report(outcome: Outcome, counter: str) -> None:
    job = outcome.job
    if outcome.status != "failed":
        say(f"{counter}{job.source} -> {job.destination}: {outcome.message}")
        for warning in outcome.warnings:
            tell(f"Warning: {job.source}: {warning}")
    elif counter:
        say(f"{counter}{job.source} failed")
