"""All the work on one photo. It knows nothing of layers or of Qt, which only show it and edit it."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from psygnal import Signal

from ..engine import Result
from ..engine.choices import BORROWED, FIND, KEEP_SHARP, NOTHING, Choices, Finish, Marks, Order, Spot, same
from ..engine.describe import describe_result
from ..files.project import Decisions, Original, Project
from ..imaging.arrays import Shape
from ..model.blur_field import BlurField

FAILED, UNREADABLE = "failed", "unreadable"  # what a status may be, besides empty or a result's outcome

_MOST_STEPS = 500
_RESULT_BYTES = 400e6  # four results of 24 MP


@dataclass(frozen=True, eq=False)
class Made:
    """A restoration at full strength."""

    order: Order
    result: Result
    decisions: Decisions

    @property
    def blur_field(self) -> BlurField:
        """The result's."""
        assert isinstance(self.result.blur_field, BlurField)
        return self.result.blur_field


class Shown(NamedTuple):
    """What a result's layer holds, which is `made` at a `finish`, and what the panel says of it."""

    made: Made
    finish: Finish
    result: Result
    sentence: str

    @classmethod
    def of(cls, made: Made, finish: Finish) -> "Shown":
        """Slow."""
        result = finish.of(made.result)
        return cls(made, finish, result, " ".join([describe_result(result), *result.remarks]))


class Work:
    """The user's choices and their history, and what the program has made of them.

    Attributes
    ----------
    path
        The photo's file, if it has one of its own.
    choices, saved
        As they are now, and as they last were in a project or in the store.
    found
        The masks that the program found. They are only shown, until the user draws on them.
    size, original
        The number of planes and their shape, and what identifies the file. Either may be unknown as yet.
    recalled
        Whether what was kept for the photo has been looked for. Until then, nothing is kept in its place.
    is_result
        Whether the photo was itself made here, of several shots, so that it is saved as it is unless it is deblurred.
    status, note
        For the filmstrip: how it went, and a sentence on that.
    shown, checksums
        By plane: the result, and the checksum of the pixels that were restored.
    stack
        The choices from which the result of all planes was made.
    output
        The result that was last saved, its file, and when that was written.
    """

    changed = Signal()

    def __init__(self, path: Path | None = None) -> None:
        self.path = path
        self.choices = self.saved = Choices()
        self._moments, self._at = [self.choices], 0
        self.found: dict[Spot, Marks] = {}
        self.size: tuple[int, Shape] | None = None
        self.original: Original | None = None
        self.recalled = self.is_result = False
        self.status, self.note = "", ""
        self.forget_results()

    def forget_results(self) -> None:
        """Let go of all that is large. The choices make it again."""
        self.made: list[Made] = []
        self.shown: dict[int, Shown] = {}
        self.checksums: dict[int, int] = {}
        self.stack: Choices | None = None
        self.output: tuple[Shown, Path, int] | None = None
        self._decided: tuple[Order, Decisions] | None = None

    def _set(self, choices: Choices) -> None:
        self.choices = choices if self.size is None else choices.fitted(*self.size)
        self.changed.emit()

    def choose(self, **choices: Any) -> None:
        """Set some fields of the choices."""
        self._set(replace(self.choices, **choices))

    def change(self, **settings: Any) -> None:
        """Set some fields of their recipe. A bad value raises ValueError and changes nothing."""
        if "psf" in settings:  # loaded settings ask for the check only for the blur that they hold
            settings.setdefault("last_check", None)
        self.choose(settings=replace(self.choices.settings, **settings))

    def draw(self, marks: Mapping[Spot, Marks | None]) -> None:
        """Replace marks, or with None take them away, and with them the clicks that chose them."""
        clicks = {spot: x for spot, x in self.choices.clicks.items() if marks.get(spot, True) is not None}
        self._set(replace(self.choices.drawn(marks), clicks=clicks))

    def marks(self, role: str, page: int) -> Marks | None:
        """What the user drew, or else what the program found."""
        return self.choices.marks.get((role, page)) or self.found.get((role, page))

    def mask(self, page: int) -> Marks | None:
        """What is kept sharp, as far as that is known."""
        if (source := self.choices.mask) in (FIND, NOTHING):
            return self.found.get((KEEP_SHARP, page)) if source == FIND else None
        return self.marks(source, page)

    def remember(self) -> None:
        """Make whatever has changed a step to undo."""
        last = self._moments[self._at]
        if not same(self.choices, last) or self.choices.put_away > last.put_away:
            self._moments = [*self._moments[: self._at + 1], self.choices][-_MOST_STEPS:]
            self._at = len(self._moments) - 1
            self.changed.emit()
        self._moments[self._at] = self.choices

    def rewrite(self, change: Callable[[Choices], Choices]) -> None:
        """Make a change that undo never takes back."""
        self._moments = [change(moment) for moment in self._moments]
        self._set(change(self.choices))

    def can_go(self, by: int) -> bool:
        """Whether there is a moment so many steps on, or back."""
        return 0 <= self._at + by < len(self._moments)

    def go(self, by: int) -> None:
        """Undo or redo, if there is anything to."""
        self.remember()
        if self.can_go(by):
            self._at += by
            self._set(self._moments[self._at])

    @property
    def is_untouched(self) -> bool:
        """Whether the user has chosen nothing."""
        return same(self.choices, Choices())

    @property
    def is_unsaved(self) -> bool:
        """Whether there is anything to lose."""
        return not (self.is_untouched or same(self.choices, self.saved))

    def take(self, project: Project) -> None:
        """Go on from a project. If there was work already, that is a step to undo."""
        self.remember()
        if self.is_untouched and len(self._moments) == 1:
            self._moments = [project.choices]
        self.saved = project.choices
        self._set(project.choices)
        self.remember()
        self.take_decisions(project)

    def take_decisions(self, project: Project) -> None:
        """Use a project's decisions for as long as the choices ask for what its own did."""
        if (decisions := project.decisions) is not None:
            with suppress(ValueError):
                self.decide(project.choices.order(decisions.page), decisions)

    def decide(self, order: Order, decisions: Decisions) -> None:
        """Note what was decided for an order."""
        self._decided, self.status, self.note = (order, decisions), decisions.outcome, ""
        self.update_status()

    @property
    def decisions(self) -> Decisions | None:
        """The last that were noted, if the choices still ask for them."""
        with suppress(ValueError):  # they ask for something impossible
            if self._decided and same(self._decided[0], self.choices.order(self._decided[0].page)):
                return self._decided[1]
        return None

    def update_status(self) -> None:
        """A photo whose result is out of date is no longer done."""
        if self._decided and self.status != FAILED:
            self.status = self.decisions.outcome if self.decisions else ""

    def find(self, order: Order) -> Made | None:
        """The restoration that was made to this order, if it is still held."""
        held = (*(shown.made for shown in self.shown.values()), *self.made)
        return next((made for made in held if same(made.order, order)), None)

    def hold(self, made: Made) -> None:
        """Hold on to a restoration for undo, and let the oldest go."""
        self.made.append(made)
        while len(self.made) > 2 and sum(x.result.image.nbytes for x in self.made) > _RESULT_BYTES:
            del self.made[0]

    def borrow(self, lender: object, marks: Mapping[int, Marks]) -> None:
        """Bring the copy of a mask up to date. Whoever lends it keeps its history."""
        spots = {(BORROWED, page): x for page, x in marks.items() if self.choices.marks.get((BORROWED, page)) != x}
        if spots:
            self.rewrite(lambda choices: choices.drawn(spots) if choices.lender == lender else choices)
