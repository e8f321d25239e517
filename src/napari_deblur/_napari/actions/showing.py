"""The result's layer: what it should hold, and whether it still matches the controls."""

from collections.abc import Hashable

from napari.layers import Image

from ...engine.choices import Finish, same
from ...work.model import Made, Shown
from ..easel import DEBLURRED
from ..layers import owned
from ..layers.planes import Plane
from ..session import Session
from . import maps

_OUT_OF_DATE = " (out of date)"


def is_whole_stack(session: Session) -> bool:
    """Whether Deblur takes every plane."""
    return session.state.work.choices.all_planes and bool(session.plane.index)


def role(session: Session) -> Hashable:
    """Each plane of a stack keeps its own result, and the whole stack has another."""
    return DEBLURRED, () if session.state.work.choices.all_planes else session.plane.index


def result_layer(session: Session) -> Image | None:
    """The deblurred version of what is being worked on, if there is one."""
    return None if session.state.photo is None else session.easel.own(role(session))


def current(session: Session) -> Made | None:
    """The restoration of this plane that matches the controls, if there is one."""
    try:
        return session.work.find(session.order())
    except ValueError:  # they ask for something impossible
        return None


def is_restored(session: Session) -> bool:
    """Whether what the controls ask for has been made, but perhaps for its strength."""
    if not is_whole_stack(session):
        return current(session) is not None
    return same(session.work.stack, session.work.choices)


def is_out_of_date(session: Session) -> bool:
    """Whether there is a result on show that no longer matches the controls."""
    return result_layer(session) is not None and not is_restored(session)


def mark_out_of_date(session: Session) -> None:
    """Have the result's name say so for as long as it is."""
    if (layer := result_layer(session)) is not None:
        owned.update(layer, {"name": layer.name.replace(_OUT_OF_DATE, "") + _OUT_OF_DATE * is_out_of_date(session)})


def shown(session: Session) -> Shown | None:
    """What is on show for this plane: a result's layer, or the photo itself if it was left as it is."""
    last = None if is_whole_stack(session) else session.work.shown.get(session.plane.page)
    return last if last and (last.result.outcome == "unchanged" or result_layer(session) is not None) else None


def due(session: Session) -> tuple[Made, Finish] | None:
    """What should be shown in place of that: another strength, or the result that undo has gone back to."""
    if (last := shown(session)) is None:
        return None
    wanted = current(session) or last.made, session.finish()
    return None if same(wanted, last[:2]) else wanted


def present(session: Session, new: Shown) -> None:
    """Put a result in its layer. A photo that was left as it is needs none."""
    plane, work, state = Plane.numbered(session.plane.layer, new.made.order.page), session.work, session.state
    last, work.shown[plane.page] = work.shown.get(plane.page), new
    work.decide(new.made.order, new.made.decisions)
    if new.result.outcome == "unchanged":
        owned.remove(session.viewer, plane.layer, (DEBLURRED, plane.index))
    else:
        name = f"{plane.layer.name} deblurred" + (f" (plane {plane.name})" if plane.index else "")
        owned.show_picture(session.viewer, plane, (DEBLURRED, plane.index), name, new.result.image)
    if last is None or last.made is not new.made:
        settings = new.made.order.settings
        state.adopt(new.result.estimate, searched=settings.psf is None)
        state.say(new.sentence)
        maps.update(session, new.made)
    else:
        state.message = state.message.replace(last.sentence, new.sentence)
