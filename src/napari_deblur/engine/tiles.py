"""Cut a large photo into tiles, and restore them side by side."""

import math
import threading
from collections.abc import Callable, Sequence
from itertools import pairwise

from ..imaging.arrays import Progress, Shape, Window, widen
from ..imaging.threads import in_parallel

Tick = Callable[[], object]

_STEPS_PER_TILE = 25  # roughly, for the progress bar


def grid(shape: Shape, side: int, cell: int) -> tuple[Window, ...]:
    """Windows of nearly one size, at most about `side`, that cover an image and start at multiples of `cell`."""
    spans = []
    for length in shape:
        size = math.ceil(length / math.ceil(length / side) / cell) * cell
        spans.append([slice(a, b) for a, b in pairwise([*range(0, length, size), length])])
    return tuple((rows, columns) for rows in spans[0] for columns in spans[1])


def surroundings(window: Window, overlap: int, cell: int, shape: Shape) -> Window:
    """`window` widened, and on to the whole photo's reduced grid, so that neighbouring tiles agree."""
    rows, columns = (slice(span.start // cell * cell, span.stop) for span in widen(window, overlap, shape))
    return rows, columns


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

    in_parallel(work, range(len(jobs)), stop=lambda: failures.append(_Abandoned()))
    if failures:
        raise failures[0]
