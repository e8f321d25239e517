"""What has to be drawn for the screen to match the controls, short of a full run: the preview, or a new strength."""

import math
import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from ...engine import Frame
from ...engine.choices import Finish
from ...engine.finish import finish as blend
from ...engine.source import Source
from ...imaging.arrays import Array, Progress, Window
from ...work.model import Made, Shown
from ..easel import PREVIEW
from ..layers import owned
from ..session import Session
from ..state import SIDE_BY_SIDE
from . import showing

_AT_ONCE = 1e6  # pixels: so many are blended and drawn within a tenth of a second
_PAUSE_SECONDS, _TICKS = 0.3, 15  # longer than between two presses of a key; blending it all cannot be cancelled


class Glimpse(NamedTuple):
    """The part on screen at a new strength, placed as a `Frame` is."""

    pixels: Array
    origin: tuple[int, int]
    step: int


class Job(NamedTuple):
    """Work for another thread, which yields what `show` takes. It need not run again while its `key` is the same."""

    key: object
    work: Callable[[Progress], Iterator[Frame | Glimpse | Shown]]


def job(session: Session) -> Job | None:
    """None if the layers are as they should be."""
    state, plane, bench = session.state, session.plane, session.bench
    view, step = plane.view(session.viewer), plane.zoomed_out(session.viewer)
    if state.preview and view is not None and not (showing.is_restored(session) and showing.result_layer(session)):
        asked = session.order(), session.finish(), view, step
        return Job(asked, partial(bench.frames, *asked))
    if (due := showing.due(session)) is None:
        return None
    if view is None or state.view == SIDE_BY_SIDE or math.prod(plane.shape) <= _AT_ONCE:
        return Job(due, lambda _: iter([Shown.of(*due)]))
    return Job((due, view, step, state.dragging), partial(_refinish, bench.image, *due, view, step, state.dragging))


def _refinish(
    image: Any, made: Made, finish: Finish, view: Window, step: int, dragging: bool, progress: Progress
) -> Iterator[Glimpse | Shown]:
    """First what is on screen, and once the user has let go, all of it."""
    rows, columns = (slice(span.start, span.stop, step) for span in view)
    field, widest = made.blur_field, finish.max_blur and finish.max_blur / step
    before, after = Source(image).read((rows, columns)), made.result.image[rows, columns]
    if min(before.shape[:2]) > 2:
        field = field.thinned((rows, columns)) if widest else field
        pixels = blend(Source(before), after.copy(), field, finish.weights((rows, columns)), widest)
        yield Glimpse(pixels, (rows.start, columns.start), step)
    if not dragging:
        for _ in range(_TICKS):
            progress(0)
            time.sleep(_PAUSE_SECONDS / _TICKS)
        yield Shown.of(made, finish)


def show(session: Session, key: Any, value: Frame | Glimpse | Shown) -> None:
    """Take what the job with this `key` has yielded."""
    state = session.state
    if isinstance(value, Shown):
        showing.present(session, value)
        return
    plane, name = session.plane, owned.name_for(PREVIEW, session.plane.layer)
    owned.show_picture(
        session.viewer, plane, PREVIEW, name, value.pixels, origin=value.origin, step=value.step, on_top=True
    )
    if isinstance(value, Frame) and value.final:
        state.adopt(value.plan.estimate, searched=key[0].settings.psf is None)
        if value.plan.outcome == "unchanged":
            state.say("No blur could be measured. Set its size under Blur to see a preview.")
        elif state.problem:
            state.say("")
