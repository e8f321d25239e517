"""Cut a large photo into tiles, and restore them side by side on dask."""

import math
import threading
from collections.abc import Callable, Sequence
from itertools import pairwise

import dask.threaded

from ..imaging.arrays import Progress, Window
from ..imaging.threads import on_one_core, workers
from .plan import Plan
from .planes import Tick

_SIDE = 900  # of a tile at working size; larger ones waste less on overlap but fall out of the cache
_STEPS_PER_TILE = 25  # roughly, for the progress bar


def tiles(plan: Plan, area: Window, side: int = _SIDE) -> list[Window]:
    """Windows of nearly one size that cover `area`, which starts at a multiple of ``plan.cell``."""
    if plan.settings.extension != "spa":
        return [area]  # the other extensions would ring at every tile's border
    side = max(side * plan.factor, 6 * plan.overlap)
    spans = []
    for span in area:
        length = span.stop - span.start
        size = math.ceil(length / math.ceil(length / side) / plan.cell) * plan.cell
        spans.append([slice(a, b) for a, b in pairwise([*range(span.start, span.stop, size), span.stop])])
    return [(rows, columns) for rows in spans[0] for columns in spans[1]]


class _Abandoned(Exception):
    """Ends a tile after another has failed."""


def run(jobs: Sequence[Callable[[Tick], object]], progress: Progress, passes: int = 1) -> None:
    """Run the jobs, each of which calls its argument between steps and takes about as long as `passes` restorations.

    The first exception, `progress`'s included, stops all of them at their next step and is raised once they have.
    """
    steps: list[float] = [0] * len(jobs)
    failures: list[BaseException] = []
    lock = threading.Lock()

    def advance(number: int, by: float) -> None:
        with lock:
            if failures:
                raise _Abandoned
            steps[number] += by
            progress(sum(1 - math.exp(-2 * done / (passes * _STEPS_PER_TILE)) for done in steps) / len(jobs))

    def work(number: int) -> None:
        try:
            advance(number, 0)
            jobs[number](lambda: advance(number, 1))
            advance(number, math.inf)
        except BaseException as error:
            failures.append(error)

    def work_alone(number: int) -> None:
        with on_one_core():
            work(number)

    if len(jobs) == 1 or workers() == 1:
        for number in range(len(jobs)):
            work(number)
    else:
        graph = {f"tile-{number}": (work_alone, number) for number in range(len(jobs))}
        try:
            dask.threaded.get(graph, list(graph), num_workers=workers())
        except BaseException as error:  # Ctrl+C arrives in this thread
            failures.append(error)
    if failures:
        raise failures[0]
