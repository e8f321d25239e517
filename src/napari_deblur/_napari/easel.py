"""The layers that show the work in hand, and the tools that draw in them.

What is drawn in a layer is pulled into the work, and the work is pushed into the layers, so no layer holds the only
copy of anything. A helper layer exists only while its tool is in hand.
"""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from psygnal import Signal

from ..engine.choices import BACKGROUND, BORROWED, KEEP_SHARP, SUBJECT, Choices, Marks, Spot
from .layers import gallery, marks, owned, wipe
from .layers.mirror import MASKS, NAMES, Mirror, new_layer
from .layers.planes import Plane
from .state import RESULT, SIDE_BY_SIDE, State

# The roles of the panel's other layers, with which their first names start.
RECTANGLE, BRUSH, PREVIEW, DEBLURRED = "Measure here", "Brush", "Preview", "deblurred"
BLUR_MAP, CANVAS, RESTORED = "Blur in px", "Extended canvas", "Restored background"

_TOOLS = (BRUSH, *(role for role in NAMES if role not in MASKS))
_ROLES = (*NAMES, RECTANGLE, BRUSH, PREVIEW, BLUR_MAP, CANVAS, RESTORED, wipe.ROLE)
_EVENTS = ("paint", "set_data", "data", "selected_label", "mode", "brush_size")  # a refresh sends only the second
_THEIRS = "deblur adopted"  # a key of the metadata of a layer that the user made, which is never removed


class Easel:
    """Follows a viewer's Labels and Shapes layers.

    Signals
    -------
    changed
        One may hold something new, or has another tool or name.
    drawn
        The user finished a stroke or a shape in it.
    """

    changed = Signal()
    drawn = Signal(object)

    def __init__(self, viewer: ViewerModel, state: State) -> None:
        self.viewer, self.state = viewer, state
        self._mirrors: dict[Hashable, Mirror] = {}  # by the layer's `unique_id`
        self._abandoned: set[Hashable] = set()
        self._unread: set[int] = set()  # the planes on which the layer that lends its mask may have changed
        self._edition = 0

    def link(self, verb: str) -> None:
        """``"connect"`` to or ``"disconnect"`` from the viewer."""
        events = self.viewer.layers.events
        getattr(events.inserted, verb)(self._on_inserted)
        getattr(events.removed, verb)(self._on_removed)
        getattr(events.renamed, verb)(self._on_renamed)
        for layer in self.viewer.layers:
            self._link_layer(layer, verb)
        for mirror in list(self._mirrors.values()) if verb == "connect" else ():
            self._doubt(mirror.layer, everywhere=True)
            if mirror.layer not in self.viewer.layers:
                self._let_go(mirror.layer)

    def _link_layer(self, layer: Layer, verb: str) -> None:
        for name in _EVENTS if isinstance(layer, Labels | Shapes) else ():
            if name in layer.events:
                getattr(layer.events[name], verb)(self._on_layer_event)

    def _on_inserted(self, event: Any) -> None:
        self._link_layer(event.value, "connect")

    def _on_renamed(self) -> None:
        self.changed.emit()

    def _on_removed(self, event: Any) -> None:
        self._link_layer(layer := event.value, "disconnect")
        if layer.unique_id == self.state.work.choices.lender and self.state.photo is not None:
            self._borrow(layer, self._pages(everywhere=True))
        if (
            (mirror := self._let_go(layer))
            and mirror.role in MASKS
            and mirror.role in _drawn_roles(mirror.work.choices)
        ):
            mirror.work.remember()
            mirror.work.choose(put_away=mirror.work.choices.put_away | {mirror.role})
            if mirror.work is self.state.work:
                self.state.say(f"What {layer.name} showed still counts. Undo brings the layer back.")

    def _let_go(self, layer: Layer) -> Mirror | None:
        if (mirror := self._mirrors.get(layer.unique_id)) is not None:
            self._doubt(layer)
            self._pull(mirror)
        return self._mirrors.pop(layer.unique_id, None)

    def _on_layer_event(self, event: Any) -> None:
        layer = event.source
        if event.type in ("paint", "set_data", "data"):
            self._edition += event.type != "set_data"
            self._doubt(layer, everywhere=event.type == "data" or getattr(layer, "n_edit_dimensions", 2) > 2)
        self.changed.emit()
        if event.type == "paint" or getattr(event, "action", None) in ("added", "changed"):
            self.drawn.emit(layer)

    def _pages(self, *, everywhere: bool) -> set[int]:
        return set(range(self.plane.size[0])) if everywhere else {self.plane.page}

    def _doubt(self, layer: Layer, *, everywhere: bool = False) -> None:
        if (mirror := self._mirrors.get(layer.unique_id)) is not None:
            plane = Plane.on_screen(self.viewer, layer)
            # A layer that is too large for memory is not searched.
            everywhere = everywhere and not isinstance(layer.data, np.memmap)
            mirror.doubted |= set(range(plane.size[0])) if everywhere else {plane.page}
        if layer.unique_id == self.state.work.choices.lender and self.state.photo is not None:
            self._unread |= self._pages(everywhere=everywhere or layer.ndim < self.state.photo.ndim)

    def look_again(self, *, everywhere: bool = False) -> None:
        """Notice what a script has written into a layer's own array, of which napari tells nothing."""
        for layer in self.viewer.layers:
            self._doubt(layer, everywhere=everywhere)
        self.pull()

    def pull(self) -> None:
        """Take what has been drawn into the work."""
        for mirror in list(self._mirrors.values()):
            self._pull(mirror)
        if self.state.photo is None:
            return
        unread, self._unread = self._unread, set()
        for layer in list(self.viewer.layers):
            if unread and layer.unique_id == self.state.work.choices.lender:
                self._borrow(layer, unread)
            elif layer.name in NAMES.values() and isinstance(layer, Labels) and owned.tag_of(layer) is None:
                self._adopt(layer)

    def _pull(self, mirror: Mirror) -> None:
        if not mirror.fits:  # it has been given other data, or its photo has
            owned.disown(self._mirrors.pop(mirror.layer.unique_id).layer)
        elif drawn := mirror.pull():
            mirror.work.draw(drawn)
            if mirror.role == KEEP_SHARP and mirror.work is self.state.work:
                self.use_mask(KEEP_SHARP)

    def _adopt(self, layer: Labels) -> None:
        """A layer of the photo's size that the user has named as one of the panel's becomes that."""
        role, work = next(role for role, name in NAMES.items() if name == layer.name), self.state.work
        if not (mirror := Mirror(layer, role, work)).fits or self.own(role) is not None:
            return
        owned.tag(layer, self.plane.layer, role)
        layer.metadata[_THEIRS], self._mirrors[layer.unique_id] = True, mirror
        self._doubt(layer, everywhere=True)
        work.rewrite(partial(_assumed, drawn := mirror.pull()))  # so that undo never wipes what the user brought
        work.draw(drawn)
        if role == KEEP_SHARP:
            self.use_mask(KEEP_SHARP)

    def _borrow(self, layer: Layer, pages: set[int]) -> None:
        try:
            self.state.work.borrow(layer.unique_id, self._copied(layer, pages))
        except ValueError as error:
            self.state.say(f"{error} The mask stays as it was.", problem=True)

    def _copied(self, layer: Layer, pages: set[int]) -> dict[int, Marks]:
        photo, indices = self.plane.layer, list(np.ndindex(self.plane.stack_shape))
        return dict(zip(pages, marks.copied(layer, photo, [indices[x] for x in pages], self._edition), strict=True))

    def use_mask(self, mask: Layer | str) -> None:
        """Keep sharp what a layer marks, or whatever else `Choices.mask` may say."""
        work = self.state.work
        if isinstance(mask, Layer):
            work.draw({(BORROWED, page): x for page, x in self._copied(mask, self._pages(everywhere=True)).items()})
            work.choose(lender=mask.unique_id)
        sharpen = BACKGROUND if work.choices.sharpen == SUBJECT else work.choices.sharpen
        work.choose(mask=BORROWED if isinstance(mask, Layer) else mask, sharpen=sharpen)

    def push(self) -> None:
        """Bring the layers up to the work: each mask that the user drew has one, unless it has been put away."""
        self.pull()
        if self.state.photo is None:
            return
        choices = self.state.work.choices
        for role in MASKS:
            if role in choices.put_away:
                self.remove(role)
            elif self.own(role) is None and role in _drawn_roles(choices):
                self._add(role)
        for mirror in self._mirrors.values():
            mirror.push()

    def tidy(self) -> None:
        """Remove the layers of photos that have gone, and of tools that were put down. Never call it in an event."""
        abandoned, self._abandoned = self._abandoned, set()
        for layer in list(self.viewer.layers):
            if (tag := owned.tag_of(layer)) is None or layer.metadata.get(_THEIRS):
                continue
            put_down = tag.role in _TOOLS and layer is not self.viewer.layers.selection.active
            put_down |= tag.role == PREVIEW and layer is not self.own(PREVIEW)
            if put_down or (tag.source in abandoned and (self.is_ours(tag.role) or gallery.is_result(layer))):
                self._let_go(layer)
                owned.discard(self.viewer, layer)

    @staticmethod
    def is_ours(role: Hashable) -> bool:
        """Whether layers of this role only show a photo's work."""
        return role in _ROLES or (isinstance(role, tuple) and role[0] == DEBLURRED)

    def abandon(self, photo: Image) -> None:
        """Have `tidy` take away the layers that showed the work on a photo. Those of the user's stay."""
        self._abandoned.add(photo.unique_id)
        for layer in self.viewer.layers:
            if getattr(owned.tag_of(layer), "source", None) == photo.unique_id:
                self._let_go(layer)

    @property
    def plane(self) -> Plane:
        """The picture being worked on."""
        if self.state.photo is None:
            raise ValueError("Open a photo first.")
        return Plane.on_screen(self.viewer, self.state.photo)

    def masks(self) -> list[Layer]:
        """The layers that can lend a mask."""
        marking = (x for x in self.viewer.layers if isinstance(x, Labels | Shapes) and x is not self.own(KEEP_SHARP))
        return [x for x in marking if (tag := owned.tag_of(x)) is None or tag.role in (KEEP_SHARP, owned.COPY)]

    def own(self, role: Hashable) -> Any:
        """The layer that the panel has for this photo and `role`, or None."""
        return None if self.state.photo is None else owned.find(self.viewer, self.state.photo, role)

    def _add(self, role: str) -> None:
        mirror = Mirror(new_layer(self.plane, role), role, self.state.work)
        mirror.push()
        self._mirrors[mirror.layer.unique_id] = mirror
        owned.add(self.viewer, self.plane.layer, role, mirror.layer)

    def show(self, role: str) -> Labels:
        """Put a role's marks on the canvas."""
        if role in (put_away := self.state.work.choices.put_away):
            self.state.work.choose(put_away=put_away - {role})
        self.push()
        if (layer := self.own(role)) is not None and layer.unique_id not in self._mirrors:
            owned.disown(layer)  # an earlier panel left it
        if self.own(role) is None:
            self._add(role)
        owned.update(self.own(role), {"visible": True})
        return self.own(role)

    def hide(self, *roles: str) -> None:
        """Take layers off the canvas; and out of the list too, if they show only what the program found."""
        self.look_again()
        for role in roles:
            if role in NAMES and role not in _drawn_roles(self.state.work.choices):
                self.remove(role)
            owned.hide(self.own(role))

    def remove(self, role: Hashable) -> None:
        """Take one of the panel's layers out of the list."""
        if (layer := self.own(role)) is not None and not layer.metadata.get(_THEIRS):
            self._let_go(layer)
            preview = self.state.preview
            owned.discard(self.viewer, layer)
            self.state.preview = preview  # only the user's own removing of its layer turns that off

    def hand_over(self, layer: Any, mode: str) -> None:
        """Put one of napari's tools in the user's hand."""
        self.state.clicking = False
        self.state.view = RESULT if self.state.view == SIDE_BY_SIDE else self.state.view
        owned.update(layer, {"visible": True})
        self.viewer.layers.selection.active = layer
        layer.mode = mode

    def take_brush(self, role: str, label: int) -> None:
        """Hand over the brush, on a role's marks."""
        (layer := self.show(role)).selected_label = label
        self.hand_over(layer, "paint")

    def put_tool_down(self) -> None:
        """Go back to panning and zooming."""
        active, self.state.clicking = self.viewer.layers.selection.active, False
        if isinstance(active, Labels | Shapes) and self.state.photo is not None:
            active.mode = "pan_zoom"
            self.viewer.layers.selection.active = self.state.photo


def _drawn_roles(choices: Choices) -> set[str]:
    return {role for role, _ in choices.marks}


def _assumed(marks: dict[Spot, Marks], choices: Choices) -> Choices:
    return choices.drawn({**marks, **choices.marks})
