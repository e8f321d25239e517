"""Undo, redo and Reset."""

from dataclasses import fields

from ...engine.choices import Choices
from ..layers import owned
from ..session import Session


def travel(session: Session, by: int) -> None:
    """Go a step back, or on. The result of that moment comes back with it, if it is still held."""
    work = session.work
    put_away = work.choices.put_away
    work.go(by)
    session.easel.push()
    for role in put_away - work.choices.put_away:
        session.easel.show(role)
    session.state.say("")


def reset(session: Session) -> None:
    """Forget all the work on the photo, in the store too. Until the program ends, that can be undone."""
    work, blank = session.work, Choices()
    session.easel.put_tool_down()
    work.remember()
    work.choose(**{x.name: getattr(blank, x.name) for x in fields(Choices)})
    work.forget_results()
    work.found, work.status, work.note, session.state.preview = {}, "", "", False
    session.state.forget_measurements()
    session.easel.push()
    for layer in list(session.viewer.layers):
        tag = owned.tag_of(layer)
        if tag and tag.source == session.plane.layer.unique_id and session.easel.is_ours(tag.role):
            session.easel.remove(tag.role)
    session.keep()
    session.state.say("This photo starts afresh. Undo brings your work back.")
