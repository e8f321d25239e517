"""What a comparison borrows from the work on a photo: its mask, its settings, and what has been measured."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from ..compare import Case, settle
from ..engine import Recipe, Result
from ..engine.choices import Finish, Order
from ..engine.recipe import filled
from ..imaging.arrays import Mask, union
from .bench import Bench


@dataclass(frozen=True)
class Loan:
    """The panel's work on one plane, as it stood. Its methods are slow, and touch no layer.

    Attributes
    ----------
    result
        The restoration that matches the controls, if it has been made.
    """

    bench: Bench
    order: Order
    finish: Finish
    result: Result | None

    def recipe(self) -> Recipe:
        """All that the Deblur button would do."""
        return self.bench.recipe(self.order, self.finish)

    def subject(self) -> Mask | None:
        """What is kept sharp, be it drawn or found, and what painted regions leave out."""
        regions = None if self.order.settings.corrects else self.order.regions
        return union(self.bench.subject(self.order), None if regions is None else regions.read() == 0)


class Start(NamedTuple):
    """Where the mask, the blur and the noise come from.

    Attributes
    ----------
    changes
        Fields of a recipe that replace the `loan`'s.
    lends_mask
        Whether its mask holds, and not the chosen layer.
    """

    changes: dict[str, Any]
    loan: Loan | None = None
    lends_mask: bool = False

    def case(self, image: Any, mask: Mask | None, reference: Any, align: bool) -> Case:
        """Slow. Unless something was changed, every method gets the very blur and noise that Deblur used."""
        loan = self.loan
        asked = replace(Recipe() if loan is None else loan.recipe(), **self.changes)
        if loan is not None and self.lends_mask:
            mask = loan.subject()
        else:
            asked = replace(asked, foreground=mask)
        settings = asked
        if loan and self.lends_mask and not self.changes and loan.result and loan.result.psf is not None:
            settings = filled(replace(asked, noise=None, noise_gain=1.0, regions=None, corrects=False), loan.result)
        return replace(settle(image, mask, settings, reference, align=align), asked=(image, asked))
