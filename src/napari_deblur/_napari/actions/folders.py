"""A folder of photos: step through it, or deblur all of it."""

from collections import Counter
from dataclasses import replace
from functools import partial
from pathlib import Path

from ...batch.jobs import Job, find_photos, plan_jobs
from ...batch.results import place
from ...batch.running import Outcome, Request, run_job, sort_out
from ...engine import Recipe
from ...imaging.arrays import Progress
from ..layers import owned
from ..layers.planes import path_of
from ..session import Session, Step, Task
from ..state import NOTHING
from . import opening


def open_folder(session: Session, folder: Path) -> Task:
    """List a folder's photos, and open the first."""
    photos, problems = yield Step(f"Opening {folder.name}", lambda _: find_photos([folder.absolute()]))
    if not photos:
        raise ValueError(" ".join(problems))
    state = session.state
    state.folder, state.at, state.troubles = tuple(photos), 0, ()
    session.file_used.emit(folder)
    yield from _show(session, photos[0])


def step(session: Session, by: int) -> Task:
    """Go to the next photo, or to the one before."""
    state = session.state
    yield from visit(session, state.folder[min(max(state.at + by, 0), len(state.folder) - 1)])


def visit(session: Session, path: Path) -> Task:
    """Go to a photo of the folder. The one that is left is closed to free its memory, unless it has been worked on."""
    state, left = session.state, session.state.photo
    session.remember()
    closes = path_of(left) in state.folder and not session.work.history.has_steps
    state.at = state.folder.index(path)
    yield from _show(session, path)
    if closes and left is not None and left is not state.photo and left in session.viewer.layers:
        made = [x for x in session.viewer.layers if (tag := owned.tag_of(x)) and tag.source == left.unique_id]
        for layer in [*(x for x in made if getattr(owned.tag_of(x), "role", None) != owned.COPY), left]:
            session.viewer.layers.remove(layer)


def _show(session: Session, path: Path) -> Task:
    if (layer := next((x for x in session.photos(made_here=False) if path_of(x) == path), None)) is not None:
        session.bring_forward(layer)
        session.state.say("")
    else:
        yield from opening.open_photos(session, [path], note=False)


def run_all(session: Session, destination: Path) -> Task:
    """Deblur each photo as the command would, with the settings on show. Results that are there already are kept."""
    state, photos = session.state, session.state.folder
    if destination.samefile(photos[0].parent):
        raise ValueError(f"{destination} is the folder of the photos; give the results a folder of their own.")
    recipe = replace(state.settings, foreground=None if state.mask == NOTHING else "auto", psfs={}, corrects=False)
    jobs, outcomes = yield Step(
        f"Looking at {destination.name}",
        lambda _: sort_out(place(plan_jobs(photos, destination), overwrite=False)),
    )
    state.troubles = _troubles(outcomes)
    for job in jobs:
        doing = f"Deblurring {job.source.name}, {len(outcomes) + 1} of {len(photos)}"
        outcomes.append((yield Step(doing, partial(_run, job, recipe, len(outcomes), len(photos)))))
        state.troubles = _troubles(outcomes)
    counts = Counter("there already" if x.status == "skipped" else x.status for x in outcomes)
    state.say(f"In {destination.name}: {', '.join(f'{count} {status}' for status, count in sorted(counts.items()))}.")


def _run(job: Job, recipe: Recipe, number: int, count: int, progress: Progress) -> Outcome:
    return run_job(job, Request(recipe), lambda done: progress((number + done) / count))


def _troubles(outcomes: list[Outcome]) -> tuple[tuple[Path, str], ...]:
    told = (x for x in outcomes if x.status in ("failed", "unsure", "outdated") or x.warnings)
    return tuple((x.job.source, f"{x.job.source.name}: {x.status}. {' '.join((x.message, *x.warnings))}") for x in told)
