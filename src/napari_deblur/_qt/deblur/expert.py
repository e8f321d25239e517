"""The rest of `deblur`'s keywords, folded away."""

import re
from dataclasses import replace
from functools import partial
from typing import Any

from magicgui.widgets import LineEdit
from qtpy.QtWidgets import QFormLayout, QWidget

from ..._napari.actions import restoring
from ..._napari.session import Session
from ...engine.recipe import BLUR_FIELDS
from ...extension import EXTENSIONS, SOLVERS
from ...model.psf import Disk
from ...model.spectrum import PRIORS
from ...model.tone import TONES
from ...restoration import RESTORERS
from ..widgets.controls import GAP, button, drop_down, select
from .section import Section
from .tasks import Tasks

_LISTS = {
    "extension": (EXTENSIONS, "How the frame's edge and the subject are filled before restoring. SPA rings least."),
    "solver": (SOLVERS, "How SPA is solved: conjugate gradients, or the series of the 2014 or 2017 paper."),
    "restorer": (RESTORERS, "The method that undoes the blur."),
    "blur_field": (BLUR_FIELDS, "Whether the blur may change across the photo, or is one and the same."),
    "prior": (PRIORS, "What a sharp photo's spectrum is taken to be; ar1 is the papers' model."),
    "tone": (TONES, "How values relate to light: sRGB for ordinary photos, linear for raw and scientific data."),
}
# Each is typed as this many numbers.
_NUMBERS = {
    "noise": (1, "The noise's standard deviation, in the photo's own values. The Noise slider multiplies it."),
    "model_error": (
        1,
        "The Detail slider as a number: how far the real blur may be from the chosen one. 0 trusts it fully.",
    ),
    "rim": (1, "How much brighter the disk's edge is than its centre: 0 is even, 1 is twice as bright."),
    "guard": (1, "How many pixels beside the mask are not trusted to be background."),
    "levels": (2, "The values of black and of white, such as 0 4095."),
    "value_range": (2, "The lowest and the highest value that the restored background may take."),
}


class Expert(Section):
    """A form with a row for each keyword. An empty field is automatic."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self.lists = {
            name: drop_down(lambda table=table: [(x, x) for x in table], tip, partial(self._choose, name))  # type: ignore[misc]
            for name, (table, tip) in _LISTS.items()
        }
        self.numbers = {name: LineEdit(tooltip=f"<qt>{tip}</qt>") for name, (_, tip) in _NUMBERS.items()}
        for name, field in self.numbers.items():
            field.native.editingFinished.connect(partial(self._type, name))
        self.stages = button(
            "Show canvas and background",
            "Add two layers: the photo with its edge and subject filled in, and that canvas restored.",
            lambda: tasks.submit(restoring.show_stages, latest=True),
        )
        form = QWidget()
        layout = QFormLayout(form)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setVerticalSpacing(GAP)
        for name, widget in (self.lists | self.numbers).items():
            layout.addRow(name.replace("_", " ").capitalize(), widget.native)
        self.stack(form, self.stages)

    def _choose(self, name: str, value: Any) -> None:
        self.state.change(**{name: value})
        if name in ("tone", "levels"):  # what was measured was in other units
            self.state.forget_measurements()

    def _disk(self) -> Disk | None:
        return psf if isinstance(psf := self.state.plain, Disk) else None

    def _type(self, name: str) -> None:
        field = self.numbers[name].native
        if not field.isModified():
            return
        field.setModified(False)
        try:
            value = _parsed(field.text(), name)
            if name != "rim":
                self._choose(name, value)
            elif (disk := self._disk()) is not None:
                self.state.change(psf=replace(disk, rim=value or 0.0))
            self.state.say("")
        except ValueError as error:
            self.state.say(str(error), problem=True)
        self.refresh()

    def refresh(self) -> None:
        settings, disk = self.state.settings, self._disk()
        for name, widget in self.lists.items():
            select(widget, getattr(settings, name))
        self.numbers["rim"].enabled = disk is not None
        for name, field in self.numbers.items():
            if not field.native.isModified():
                field.value = _text(getattr(disk if name == "rim" else settings, name, None))
            measured = _text(getattr(self.state.automatic, name, None))
            field.native.setPlaceholderText(f"automatic: {measured}" if measured else "automatic")


def _text(value: Any) -> str:
    values = () if value is None else value if isinstance(value, tuple) else (value,)
    return " ".join(f"{float(number):.6g}" for number in values)


def _parsed(text: str, name: str) -> Any:
    count = _NUMBERS[name][0]
    # A comma is the decimal mark, unless it is all that parts two numbers.
    parts = re.split(r",?\s+|;\s*", text.strip())
    parts = text.split(",") if len(parts) < count else [part.replace(",", ".") for part in parts]
    if not text.strip():
        return None
    try:
        numbers = tuple(float(part) for part in parts)
    except ValueError:
        numbers = ()
    if len(numbers) != count:
        wanted = "a number" if count == 1 else "two numbers, low and high"
        raise ValueError(f"The {name.replace('_', ' ')} must be {wanted}, not “{text}”.")
    return numbers[0] if count == 1 else numbers
