"""``napari-deblur run``."""

import os
from collections import Counter
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Annotated, Any

import typer

from ..batch.cluster import run_on_cluster
from ..batch.jobs import Job, find_photos, plan_jobs
from ..batch.results import place
from ..batch.running import Outcome, run_here, sort_out
from ..engine.recipe import Recipe, require_choice
from ..extension import EXTENSIONS, SOLVERS
from ..files import READ_SUFFIXES, WRITE_SUFFIXES, read_mask, read_regions
from ..files.labels import read_strength
from ..files.settings import load_settings
from ..model.spectrum import PRIORS
from ..restoration import RESTORERS
from . import options
from .options import BLUR, FILES, RESTORATION, SUBJECT, flag
from .records import Records, chosen_strength, given_project
from .terminal import plain, progress_bar, say, say_if_compiling, tell

_FORMATS = [suffix[1:] for suffix in WRITE_SUFFIXES]


def run(
    photos: Annotated[
        list[Path], typer.Argument(metavar="PHOTO", help="Photos, folders, or a project.", readable=False)
    ],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="OUT", help="A .jpg, .png or .tif file, or a folder for the results."),
    ],
    foreground: options.Foreground = None,
    regions: Annotated[
        str | None, flag("FILE|auto|none", SUBJECT, "Labels that each have their own blur; 0 is left alone.")
    ] = None,
    set_aside: Annotated[
        str | None, flag("FILE|auto|none", SUBJECT, "A mask of bars, captions and the like. By default they are found.")
    ] = None,
    guard: Annotated[int | None, flag("PX", SUBJECT, "Pixels beside the mask that are not trusted.")] = None,
    diameter: Annotated[float | None, flag("PX", BLUR, "An out-of-focus disk of this diameter.")] = None,
    softness: Annotated[float | None, flag("X", BLUR, "The disk's soft edge, as a fraction of its diameter.")] = None,
    rim: Annotated[float | None, flag("X", BLUR, "The disk's edge's brightness over its centre's, less 1.")] = None,
    motion: Annotated[float | None, flag("PX", BLUR, "A straight movement of this length.")] = None,
    angle: Annotated[float | None, flag("DEGREES", BLUR, "The movement's angle, anticlockwise from level.")] = None,
    gaussian: Annotated[float | None, flag("PX", BLUR, "A Gaussian of this sigma.")] = None,
    kernel: Annotated[Path | None, flag("FILE", BLUR, "A kernel: a picture, a .npy file or rows of numbers.")] = None,
    kind: options.Kind = None,
    blur_field: Annotated[
        str | None, flag("auto|uniform", BLUR, "Whether it may change across the photo, or is one blur.")
    ] = None,
    noise: Annotated[float | None, flag("SIGMA", RESTORATION, "The noise, in the photo's own units.")] = None,
    model_error: Annotated[
        float | None, flag("X", RESTORATION, "Lower for more detail, higher for less ringing: about 0.02 to 0.15.")
    ] = None,
    value_range: Annotated[
        tuple[float, float] | None, flag("LOW HIGH", RESTORATION, "Keep the restored background in this range.")
    ] = None,
    prior: Annotated[str | None, flag("NAME", RESTORATION, "The sharp image's spectrum", PRIORS)] = None,
    extension: Annotated[str | None, flag("NAME", RESTORATION, "What fills borders and subject", EXTENSIONS)] = None,
    solver: Annotated[str | None, flag("NAME", RESTORATION, "SPA's solver", SOLVERS)] = None,
    restorer: Annotated[str | None, flag("NAME", RESTORATION, "The deconvolution", RESTORERS)] = None,
    strength: Annotated[float | None, flag("X", RESTORATION, "From 0 (the photo) to 1 (restored), up to 1.5.")] = None,
    only: Annotated[Path | None, flag("FILE", RESTORATION, "A map: white is restored, and black is left.")] = None,
    max_blur: Annotated[float | None, flag("PX", RESTORATION, "Leave soft what is blurred more widely.")] = None,
    networks: options.Networks = None,
    settings: Annotated[Path | None, flag("FILE", FILES, "Settings saved from the panel. Flags override them.")] = None,
    save_project: Annotated[Path | None, flag("FILE.deblur", FILES, "Save the project, to go on or to rerun.")] = None,
    report: Annotated[Path | None, flag("FILE.html", FILES, "Write the record of the run.")] = None,
    photo: Annotated[Path | None, flag("FILE", FILES, "Where a project's photo is, if it has moved.")] = None,
    tone: options.Tone = None,
    levels: options.Levels = None,
    format: Annotated[str | None, flag("NAME", FILES, "The format of results in a folder", _FORMATS)] = None,
    overwrite: options.Overwrite = False,
    max_megapixels: options.MaxMegapixels = None,
    scheduler: Annotated[str | None, flag("ADDRESS", FILES, "Send the photos to a dask.distributed cluster.")] = None,
) -> None:
    """Deblur photos, with no screen. A batch goes on past a bad file, and skips results that are finished."""
    psf = options.given_blur(
        diameter=diameter,
        softness=softness,
        rim=rim,
        motion=motion,
        angle=angle,
        gaussian=gaussian,
        kernel=kernel,
        kind=kind,
    )
    given: dict[str, Any] = {"psf": psf, "noise": noise, "model_error": model_error, "tone": tone, "levels": levels}
    given |= {"guard": guard, "value_range": value_range, "prior": prior}
    given |= {"extension": extension, "solver": solver, "restorer": restorer}
    given |= {"max_blur": max_blur, "networks": networks}
    given |= {"kind": kind, "blur_field": blur_field, "psfs": None if psf is None else {}}
    given = {name: value for name, value in given.items() if value is not None}
    inputs = [path for path in (kernel, settings, only) if path]
    for name, text in {"foreground": foreground, "regions": regions, "set_aside": set_aside}.items():
        if text:
            given[name] = options.selection(text, read_regions if name == "regions" else read_mask, max_megapixels)
            inputs += [] if text in ("auto", "none") else [Path(text)]
    if project := given_project(photos, photo, settings):
        stored, inputs, photos = project.recipe, [*inputs, *photos], [project.photo]
    else:
        labelled = regions not in (None, "auto", "none")  # then the labels already say what to leave alone
        stored = replace(load_settings(settings) if settings else Recipe(), foreground=None if labelled else "auto")
    painted = read_strength(only, max_megapixels=max_megapixels) if only else None
    recipe = replace(stored, **given, strength=chosen_strength(stored.strength, strength, painted))
    jobs, failures = _jobs(photos, Path(output), _is_folder(output, photos), format, overwrite)
    records = Records(project, save_project, report, overwrite)
    records.check(jobs, inputs, scheduler)
    outcomes = _execute(jobs, recipe, inputs, overwrite, scheduler, max_megapixels, records)
    failures += [outcome.message for outcome in outcomes if outcome.status == "failed"]
    if len(jobs) > 1:
        counts = Counter(outcome.status for outcome in outcomes)
        say(f"{len(jobs)} photos: {', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}.")
    for message in failures:
        tell(f"Error: {message}")
    if failures:
        raise typer.Exit(1)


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
        require_choice("format", name, _FORMATS)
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
