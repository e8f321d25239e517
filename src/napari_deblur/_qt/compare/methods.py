"""The rows of a comparison: our methods, those of other packages, and results that were made elsewhere."""

from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from html import escape
from inspect import getdoc
from typing import Any

from napari.layers import Image
from qtpy.QtWidgets import QBoxLayout, QGridLayout, QWidget

from ...compare import DEBLUR, ORACLE, UNMASKED, USUAL_EXTENSIONS, USUAL_RESTORERS
from ...extension import EXTENSIONS
from ...restoration import RESTORERS, is_custom
from ..widgets.controls import Box, Entry, label, menu_button, tick_box

_COLUMNS = 3
_LONGEST = 15  # letters of a name that fit one of them
_MORE_EXTENSIONS = {
    UNMASKED: "SPA beyond the frame only, with the subject taken for background. It shows what the mask is for.",
    ORACLE: "The best that a restorer can do: the simulation without any boundary.",
}
_DEBLUR_TIP = "Deblur's own result, with every choice of the Deblur panel. It needs no extension."


def _first_line(method: Callable[..., Any]) -> str:
    """Of its docstring, so that a new method needs nothing here."""
    return (getdoc(method) or "").partition("\n")[0].replace("`", "")


class Ticks(QWidget):
    """A box to tick for each method. One with a long name gets a line to itself."""

    def __init__(self, tips: Mapping[str, str], ticked: Collection[str]) -> None:
        super().__init__()
        self.boxes = {name: tick_box(name, escape(tip), lambda _: None) for name, tip in tips.items()}
        grid = QGridLayout(self)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setSpacing(0)
        for number, name in enumerate(sorted(self.boxes, key=lambda name: len(name) > _LONGEST)):
            box = self.boxes[name]
            box.value = name in ticked
            if len(name) > _LONGEST:
                grid.addWidget(box.native, grid.rowCount(), 0, 1, _COLUMNS)
            else:
                grid.addWidget(box.native, *divmod(number, _COLUMNS))

    def ticked(self) -> list[str]:
        """The methods to run."""
        return [name for name, box in self.boxes.items() if box.value and box.native.isEnabled()]


class Methods(Box):
    """The extensions, the restorers, and those of the `images` that are rows as they stand."""

    def __init__(self, images: Callable[[], list[Image]], add_file: Callable[[], object]) -> None:
        super().__init__(QBoxLayout.Direction.TopToBottom)
        self._images, self._add_file = images, add_file
        self._chosen: set[Hashable] = set()
        extensions = {name: _first_line(method) for name, method in EXTENSIONS.items()}
        restorers = {
            name: f"{name}, which another package has added." if is_custom(name) else _first_line(method)
            for name, method in RESTORERS.items()
        }
        self.extensions = Ticks(extensions | _MORE_EXTENSIONS, [*USUAL_EXTENSIONS, *_MORE_EXTENSIONS])
        self.restorers = Ticks(restorers | {DEBLUR: _DEBLUR_TIP}, [*USUAL_RESTORERS, DEBLUR])
        self.others = menu_button("", "Score another program's result beside these: any layer or file.", self._entries)
        self.stack(
            label("Extensions", "heading"), self.extensions, label("Restorers", "heading"), self.restorers, self.others
        )

    def other_results(self) -> list[Image]:
        """The layers that are rows."""
        return [layer for layer in self._images() if layer.unique_id in self._chosen]

    def toggle(self, layer: Image) -> None:
        """Make a layer a row, or no longer one."""
        self._chosen ^= {layer.unique_id}
        self.refresh()

    def refresh(self) -> None:
        """Follow the viewer's layers."""
        self.others.text = f"Other results: {len(self.other_results()) or 'none'}"

    def _entries(self) -> list[Entry]:
        chosen = self.other_results()
        layers: list[Entry] = [
            (f"{'☑' if x in chosen else '☐'} {x.name}", "Whether this layer is a row.", partial(self.toggle, x))
            for x in self._images()
        ]
        return [*layers, ("Add file…", "Open a picture as a layer, and make it a row.", self._add_file)]
