"""The photos of the filmstrip: list them, go from one to another, and take up the work that was kept for each."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from napari.layers import Image
from napari_builtins.io import imread

from ...batch.jobs import find_photos
from ...imaging.arrays import Progress, is_large
from ...work.model import UNREADABLE, Work
from ..ahead import Ahead
from ..layers import owned
from ..layers.planes import photo_of
from ..reader import LayerData, photo_layer_data
from ..session import Opened, Session, Step, Task


def open_folder(session: Session, folder: Path) -> Task:
    """Fill the filmstrip with a folder's photos, and open the first. Work that is safe nowhere else stays in it."""
    photos, problems = yield Step(f"Opening {folder.name}", lambda _: find_photos([folder.absolute()]))
    if not photos:
        raise ValueError(" ".join(problems))
    earlier, known = list(session.strip), {work.path: work for work in session.strip}
    works = [known.get(path) or Work(path) for path in map(session.full_path, photos)]
    session.strip = list(dict.fromkeys([*earlier, *works]))
    session.file_used.emit(folder)
    yield from _visit_first(session, works)
    unsaved = session.unsaved()
    session.strip = list(dict.fromkeys([*works, *(x for x in earlier if x in unsaved or session.layer_of(x))]))
    session.changed.emit()


def open_photos(session: Session, paths: Sequence[Path]) -> Task:
    """Add files to the filmstrip, and open the first that can be read."""
    works = [session.listed(path) for path in paths]
    yield from _visit_first(session, works)
    for work in works:
        if work.status != UNREADABLE:
            session.file_used.emit(work.path)
        elif work.is_untouched and work in session.strip:
            session.strip.remove(work)
    session.changed.emit()


def _visit_first(session: Session, works: Sequence[Work]) -> Task:
    problems = []
    for work in works:
        if (yield from _bring(session, work)):
            break
        problems.append(work.note)
    if problems:
        session.state.say(" ".join(problems[:3]), problem=True)


def visit(session: Session, work: Work) -> Task:
    """Go to a photo. The one that is left is closed to free its memory, if the panel opened it; its work stays."""
    if not (yield from _bring(session, work)):
        raise ValueError(work.note)


def _bring(session: Session, work: Work) -> Task:
    """Returns False, and leaves the reason in the work's note, if the photo cannot be read."""
    viewer, ahead = session.viewer, session.ahead
    ready = None
    if (layer := session.layer_of(work)) is None and (layer := session.shelved.get(work)) is not None:
        viewer.add_layer(layer)
    elif layer is None:
        ready, session.ahead = ahead.taken() if ahead and ahead.path == work.path else None, None
        found = ready[0] if ready else (yield Step(f"Opening {session.name_of(work)}", lambda _: _read(work)))
        if isinstance(found, str):
            work.status, work.note = UNREADABLE, found
            session.changed.emit()
            return False
        work.status, work.note = ("", "") if work.status == UNREADABLE else (work.status, work.note)
        layers = [Image(data, **{"interpolation2d": "linear", **keywords}) for data, keywords, _ in found]
        for other in layers:
            viewer.add_layer(other)
        session.open(layer := layers[0]).closes = len(layers) == 1
    session.state.say("")
    session.bring_forward(layer)
    if ready:
        _, session.bench, work.checksums[0] = ready
    for left in [x.layer for x in session.opened.values() if x.closes and x.layer is not layer]:
        owned.discard(viewer, left)
    session.easel.tidy()
    yield from examine(session)
    return True


def look_ahead(session: Session) -> Callable[[Progress], None] | None:
    """The job of measuring what is likely to be deblurred next, if anything is.

    That is a large photo that has just been opened; or once it has its result, the next.
    """
    strip, work = session.strip, session.state.work
    if session.state.photo is not None and work.is_untouched and not (work.shown or work.decisions):
        is_slow = is_large(session.plane.shape) and session.plane.size[0] == 1
        return partial(session.bench.prepare, session.order()) if is_slow and not session.bench.is_prepared else None
    following = strip[strip.index(work) + 1 :] if work in strip and work.shown else []
    if not following or (path := following[0].path) is None or following[0].status or session.layer_of(following[0]):
        return None
    if session.ahead is None or session.ahead.path != path:
        session.ahead = Ahead(path, following[0].choices)
    return None if session.ahead.is_finished else session.ahead.prepare


def _read(work: Work) -> list[LayerData] | str:
    assert work.path is not None
    try:
        return photo_layer_data(work.path)
    except (ValueError, OSError) as error:
        return str(error)


def needs_examining(session: Session) -> bool:
    """Whether `examine` has yet to look at the photo."""
    return session.state.photo is not None and not session.open(session.state.photo).examined


def examine(session: Session) -> Task:
    """See that a photo that has just been opened is as its file means it, and take up its work."""
    if not needs_examining(session):
        return
    opened = session.open(session.plane.layer)
    if opened.layer.source.reader_plugin == "napari" and photo_of(opened.layer) is None and opened.layer.ndim == 2:
        yield from _read_again(session, opened)
    work, identify = opened.work, opened.identify
    size = session.plane.size
    found = yield Step(f"Opening {session.name_of(work)}", lambda _: session.store.recall(identify(), size))
    sentence, problem = session.store.take_up(work, found)
    opened.examined = True
    if sentence:
        session.state.say(sentence, problem=problem)


def _read_again(session: Session, opened: Opened) -> Task:
    """napari's own reader drops a photo's orientation, its profile and its deeper bits."""
    layer, path = opened.layer, str(opened.work.path)
    data = layer.data

    def read(_: object) -> tuple[Any, bool] | None:
        with suppress(ValueError, OSError):  # then it stays as napari has it
            (ours,) = photo_layer_data(path)
            if np.array_equal(ours[0], data):
                return ours, False
            if ours[1]["rgb"] == (data.ndim == 3) == (ours[0].ndim == 3) and np.array_equal(imread(path), data):
                return ours, True
        return None

    if (found := (yield Step("Opening", read))) is None:
        return
    (pixels, keywords, _), differs = found
    layer.metadata.update(keywords["metadata"])
    if differs:
        layer.data = pixels
        layer.contrast_limits_range = keywords["contrast_limits"]
        owned.update(layer, {name: keywords[name] for name in ("contrast_limits", "gamma")})
        session.fit()
        session.state.say(f"Read {layer.name} again, upright and at its full depth.")
    session.forget_pixels(layer)  # it has its file's tone now
    opened.edited = False
