"""What is already sharp, and must stay as it is."""

from functools import partial
from typing import Any

from napari.layers import Layer

from ..._napari.actions import masking, opening, saving
from ..._napari.session import Session, Step, Task
from ...engine.choices import BORROWED, FIND, KEEP_SHARP, NOTHING, SCRIBBLES, SET_ASIDE
from ...files import LABEL_SUFFIXES, READ_SUFFIXES
from ...masks.scribbles import BACKGROUND, SUBJECT
from ...work import tools
from ..widgets.controls import Scale, button, drop_down, more_button, quietly, row, select, tick_box
from .section import Section
from .tasks import Tasks

_TOOLS = {
    "Paint": "Paint over the sharp subject with napari's brush.",
    "Threshold": "Mark everything darker, or lighter, than a level. Good for a fence against a bright ground.",
    "Sharpness": "Mark everything that has fine detail.",
    "Scribbles": "Draw a few strokes on the subject and on the background, and have the rest filled in.",
}
_BRUSHES = {"Paint": KEEP_SHARP, "Scribbles": SCRIBBLES}  # the tools that paint, and on which layer
_EDITS = {
    "Grow": "Widen the mask a little. Use it if ripples run along the subject's outline.",
    "Shrink": "Narrow the mask a little. Use it if a blurred halo stays round the subject.",
    "Fill holes": "Mark the gaps that the mask encloses.",
    "Snap": "Move a rough outline on to the photo's own edges.",
    "Invert": "Swap what is kept and what is deblurred.",
}


class MaskStep(Section):
    """Make and mend the Keep sharp layer. One tool is open at a time, and only its controls show."""

    def __init__(self, session: Session, tasks: Tasks) -> None:
        super().__init__(session, tasks)
        self._tool = ""
        self.source = drop_down(
            self._sources,
            "The part that is already sharp, and comes back untouched. Any Labels or Shapes layer can mark it.",
            self._choose_source,
        )
        self.finder = button("Find", "Find the subject that is in focus.", self._find)
        self.tools = {
            name: button(name, tip, partial(self._toggle, name), checkable=True) for name, tip in _TOOLS.items()
        }
        self.edits = {name: button(name, tip, partial(self._edit, name)) for name, tip in _EDITS.items()}
        self.more = more_button(
            "Edit what is set aside, and clear, open or save the mask.",
            [
                (
                    "Edit what is set aside",
                    "Bars, margins and captions are found and left as they are. Paint or erase to overrule that.",
                    lambda: tasks.submit(masking.paint_set_aside),
                ),
                (
                    "Find again what is set aside",
                    "Forget how you overruled that.",
                    lambda: tasks.submit(masking.clear, SET_ASIDE),
                ),
                ("Clear", "Mark nothing.", partial(self._edit, "Clear")),
                (
                    "Open mask…",
                    "A picture of the photo's size in which white is kept sharp, or a cut-out of the subject.",
                    lambda: self.ask_to_open("mask", (*READ_SUFFIXES, ".npy"), opening.open_mask),
                ),
                (
                    "Save mask…",
                    "Save the mask, white on black.",
                    lambda: self.ask_to_save("mask", LABEL_SUFFIXES, saving.save_mask, "-mask.png"),
                ),
            ],
        )
        self.light = tick_box("Light", "The subject is lighter than the background, not darker.", self._threshold)
        self.level = Scale(
            "Level",
            (0, 1),
            "The brightness that parts subject and background.",
            self._threshold,
            self.light,
            number="{:.3g}",
        )
        self.sensitivity = Scale("Amount", (0, 1), "To the right, fainter detail counts as sharp.", self._sharpness)
        self.sensitivity.display(0.5)
        self.pens = {
            number: button(text, tip, partial(self._take_pen, number), checkable=True)
            for number, text, tip in (
                (SUBJECT, "On the subject", "Draw pink strokes on what is sharp."),
                (BACKGROUND, "On the background", "Draw blue strokes on what is blurred."),
            )
        }
        self._options = {"Threshold": self.level, "Sharpness": self.sensitivity, "Scribbles": row(*self.pens.values())}
        self._edit_row = row(*self.edits.values())
        self.stack(
            row(self.source, self.more),
            row(self.finder, *self.tools.values()),
            *self._options.values(),
            self._edit_row,
        )
        session.easel.drawn.connect(self._on_drawn)
        session.photo_changed.connect(partial(setattr, self, "_tool", ""))

    def _sources(self) -> list[tuple[str, Any]]:
        choices, layers = self.state.work.choices, self.session.easel.masks()
        roles = {choices.mask, *(role for role, _ in choices.marks)}
        sources: list[tuple[str, Any]] = [("Find it for me", FIND), ("Nothing: deblur it all", NOTHING)]
        sources += [("The mask that I made", KEEP_SHARP)] * (KEEP_SHARP in roles)
        gone = BORROWED in roles and all(layer.unique_id != choices.lender for layer in layers)
        sources += [("The copy of my layer", BORROWED)] * gone
        return sources + [(f"Layer: {layer.name}", layer.unique_id) for layer in layers]

    def _choose_source(self, key: Any) -> None:
        self.close_tool()
        layer = next((layer for layer in self.session.easel.masks() if layer.unique_id == key), key)
        self.tasks.submit(lambda session: session.easel.use_mask(layer))

    def _find(self) -> None:
        self.close_tool()
        self.tasks.submit(masking.find, latest=True)

    def _edit(self, name: str) -> None:
        if self._tool != "Paint":  # the other tools would start again from the photo
            self.close_tool()
        self.tasks.submit(masking.edit, tools.EDITS[name])

    def close_tool(self) -> None:
        """Fold the open tool away."""
        tool, self._tool = self._tool, ""
        if tool in _BRUSHES:
            self.session.easel.put_tool_down()
        self.refresh()

    def _in_hand(self, name: str) -> bool:
        if self._tool != name or name not in _BRUSHES or self.tasks.busy:
            return self._tool == name
        return self.session.easel.own(_BRUSHES[name]) is self.session.viewer.layers.selection.active

    def _toggle(self, name: str) -> None:
        was_open = self._in_hand(name)
        self.close_tool()
        if was_open:
            return
        self._tool = name
        if name == "Paint":
            self.tasks.submit(masking.paint)
        elif name == "Threshold":
            self.tasks.submit(self._first_threshold)
        elif name == "Sharpness":
            self._sharpness()
        else:
            self.session.easel.show(KEEP_SHARP)  # first, so that the strokes lie on top
            self._take_pen(SUBJECT)
            self.state.say("Draw a stroke or two on the subject, then on the background.")
        self.refresh()

    def _first_threshold(self, session: Session) -> Task:
        pixels = session.plane.pixels()
        low, high, level = yield Step("Choosing a threshold", lambda _: tools.tones(pixels))
        self.level.ends = low, high
        self.level.display(level)
        yield from masking.threshold(session, level, dark=not self.light.value)

    def _threshold(self, _: object) -> None:
        self.tasks.submit(masking.threshold, self.level.value, dark=not self.light.value, latest=True)

    def _sharpness(self, _: object = None) -> None:
        self.tasks.submit(masking.sharpness, self.sensitivity.value, latest=True)

    def _take_pen(self, number: int) -> None:
        self.session.easel.take_brush(SCRIBBLES, number)
        self.refresh()

    def _on_drawn(self, layer: Layer) -> None:
        if layer is self.session.easel.own(SCRIBBLES):
            self.tasks.submit(masking.from_scribbles, latest=True)

    def refresh(self) -> None:
        work, scribbles = self.session.work, self.session.easel.own(SCRIBBLES)
        lent = work.choices.mask == BORROWED and any(key == work.choices.lender for _, key in self._sources())
        select(self.source, work.choices.lender if lent else work.choices.mask)
        with quietly(*self.tools.values(), *self.pens.values()):
            for name, tool in self.tools.items():
                tool.native.setChecked(self._in_hand(name))
            for number, pen in self.pens.items():
                pen.native.setChecked(scribbles is not None and scribbles.selected_label == number)
        for name, options in self._options.items():
            options.setVisible(name == self._tool)
        self._edit_row.setEnabled(self.state.photo is not None and work.mask(self.session.plane.page) is not None)
