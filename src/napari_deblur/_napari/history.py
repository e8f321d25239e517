"""One photo's undo history, of settings and strokes alike, and the results that it can bring back."""

from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ..engine import Result
from ..imaging.arrays import Array
from ..model.blur_field import BlurField
from .layers.marks import Marks
from .orders import Finish, Order, same
from .state import Choices

Place: TypeAlias = tuple[Hashable, tuple[int, ...]]  # a layer's `unique_id`, and the index of one of its planes

_STROKE_BYTES = 600e6  # 25 strokes on a photo of 24 MP, and hundreds on a small one
_RESULT_BYTES = 400e6  # four results of 24 MP


class Moment(NamedTuple):
    """The choices, and what the panel's Labels layers held. None is a blank plane."""

    choices: Choices
    marks: dict[Place, Marks | None]

    def arrays(self) -> list[Array]:
        """What takes up memory."""
        held = [self.choices.erased, self.choices.painted, *(x.content for x in self.marks.values() if x)]
        return [array for array in held if array is not None]


class History:
    """Moments in order, and which of them is now.

    Attributes
    ----------
    saved
        The moment that was last saved in a project, or else the first.
    """

    def __init__(self) -> None:
        self.saved = Moment(Choices(), {})
        self._moments, self._at = [self.saved], 0

    @property
    def now(self) -> Moment:
        """The last that was recorded or gone back to."""
        return self._moments[self._at]

    def record(self, choices: Choices, marks: dict[Place, Marks | None], *, amend: bool = False) -> None:
        """Add a step if anything has changed; or with `amend`, make the change part of the last one."""
        self.meet(marks)
        moment = Moment(choices, self.now.marks | marks)
        if amend:
            self._moments[self._at] = moment
        elif not same(moment, self.now):
            self._moments[self._at + 1 :] = [moment]
            while len(self._moments) > 2 and self._bytes() > _STROKE_BYTES:
                del self._moments[0]
            self._at = len(self._moments) - 1

    def meet(self, marks: dict[Place, Marks | None]) -> None:
        """Take a place that is new to have always held what it does, so that undo never wipes what came before it."""
        for moment in (self.saved, *self._moments):
            moment.marks.update(marks | moment.marks)

    def _bytes(self) -> int:
        return sum({id(x): x.nbytes for moment in self._moments for x in moment.arrays()}.values())

    def can_go(self, by: int) -> bool:
        """Whether there is a moment so many steps on, or back."""
        return 0 <= self._at + by < len(self._moments)

    @property
    def has_steps(self) -> bool:
        """Whether the user has changed anything."""
        return len(self._moments) > 1

    def go(self, by: int) -> Moment:
        """Move, if `can_go`."""
        self._at += by
        return self.now

    @property
    def has_unsaved_strokes(self) -> bool:
        """Whether there is anything drawn by hand that `saved` lacks."""
        saved = {id(array) for array in self.saved.arrays()}
        saved |= {id(x.content) for x in self.now.choices.found.values() if isinstance(x, Marks)}
        return any(id(array) not in saved for array in self.now.arrays())


@dataclass(frozen=True, eq=False)
class Made:
    """A restoration at full strength, and what the panel says of it."""

    order: Order
    result: Result
    sentence: str

    @property
    def blur_field(self) -> BlurField:
        """The result's."""
        assert isinstance(self.result.blur_field, BlurField)
        return self.result.blur_field


class Shown(NamedTuple):
    """What a result's layer holds: `made` at a `finish`."""

    made: Made
    finish: Finish
    result: Result


@dataclass(eq=False)
class Work:
    """All that the panel keeps for one photo.

    Attributes
    ----------
    shown
        By plane.
    stack
        What the result of all planes was made from.
    checksums
        By plane, of the pixels that were restored.
    output
        The result that was last saved, its file, and when that was written.
    examined
        Whether the photo has been checked against its file, if another reader opened it.
    """

    history: History = field(default_factory=History)
    made: list[Made] = field(default_factory=list)
    shown: dict[tuple[int, ...], Shown] = field(default_factory=dict)
    stack: object = None
    checksums: dict[tuple[int, ...], int] = field(default_factory=dict)
    output: tuple[Shown, Path, int] | None = None
    examined: bool = False

    def find(self, order: Order) -> Made | None:
        """The restoration that was made to this order, if it is still kept."""
        kept = (*(shown.made for shown in self.shown.values()), *self.made)
        return next((made for made in kept if same(made.order, order)), None)

    def keep(self, made: Made) -> None:
        """Hold on to a restoration, and let the oldest go."""
        self.made.append(made)
        while len(self.made) > 2 and sum(x.result.image.nbytes for x in self.made) > _RESULT_BYTES:
            del self.made[0]

    def forget_results(self) -> None:
        """The photo's pixels are no longer those that they were made from."""
        self.made, self.shown, self.stack, self.checksums = [], {}, None, {}
