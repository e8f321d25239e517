"""Deblur all: each photo of the filmstrip with its own work."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...batch.jobs import Job
from ...batch.running import Outcome, failure
from ...engine.choices import FIND, NOTHING, Choices
from ...imaging.arrays import Progress
from ...work import exports
from ...work.exports import AS_THIS, LEFT_OUT, Export
from ...work.model import FAILED, Work
from ..session import Session, Step, Task
from . import restoring


def run_all(session: Session, export: Export) -> Task:
    """Deblur and save each photo that has a file."""
    session.easel.look_again()
    works, choices = {x.path: x for x in session.strip if x.path}, session.work.choices
    jobs, outcomes = yield Step(f"Looking at {export.folder.name}", lambda _: exports.plan(works, export))

    def step(number: int, work: Any) -> Step:
        doing = f"Deblurring {jobs[number].source.name}, {number + 1} of {len(jobs)}"
        return Step(doing, lambda progress: work(lambda done: progress((number + done) / len(jobs))))

    for outcome in outcomes:
        _note(works[outcome.job.source], outcome)
    for number, job in enumerate(jobs):
        work = works[job.source]
        if (outcome := (yield from _run(session, work, job, export, choices, partial(step, number)))) is not None:
            outcomes.append(_note(work, outcome))
        if session.layer_of(work) is None:
            work.forget_results()
    yield from restoring.resume(session)
    problem = any(outcome.status in ("failed", "outdated") for outcome in outcomes)
    session.state.say(exports.summary(outcomes, len(works), export), problem=problem)


def _note(work: Work, outcome: Outcome) -> Outcome:
    work.status = outcome.status if outcome.is_new or outcome.status == FAILED else work.status
    work.note = " ".join((outcome.message, *outcome.warnings)).strip()
    return outcome


def _run(session: Session, work: Work, job: Job, export: Export, in_hand: Choices, step: Any) -> Task:
    """Returns the job's outcome, or None if it is left out."""
    layer, store, warnings = session.layer_of(work), session.store, []
    if layer is not None and session.open(layer).edited:
        return failure(job, ValueError("Its layer has been changed, so save it with Save."))

    def recall(progress: Progress) -> Any:
        progress(0)
        try:
            return store.recall_file(job.source) if work.recalled or store.projects(job.source) else None
        except (ValueError, OSError) as error:
            return failure(job, error)

    if isinstance(found := (yield step(recall)), Outcome):
        return found
    if found is not None:
        work.size = work.size if layer else found.size
        sentence, problem = store.take_up(work, found)
        warnings += [sentence] * problem
    if work.is_untouched and not work.status and export.others == LEFT_OUT:
        return None
    if work.is_untouched and not work.status and export.others == AS_THIS:
        settings = replace(in_hand.settings, psfs={}, corrects=False)
        work.choose(settings=settings, mask=NOTHING if in_hand.mask == NOTHING else FIND)
    choices, pages = work.choices, work.size[0] if work.size and work.choices.marks else 1
    outcome, made = yield step(partial(exports.run, job, choices, pages, work.decisions, export))
    if made is not None:
        work.original, work.recalled = work.original or made[0], True
        work.decide(choices.order(0), made[1])
        store.keep(work, lambda: made[0], work.decisions)
    return replace(outcome, warnings=(*warnings, *outcome.warnings))
