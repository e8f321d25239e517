"""Keep the panel's state in step with a viewer's layers."""

from collections import defaultdict
from collections.abc import Callable, Generator, Hashable
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from napari.utils.colormaps import DirectLabelColormap
from psygnal import Signal

from ..imaging.arrays import Mask, Progress
from .history import Work
from .layers import owned
from .layers.marks import Marks, Tracker, reader
from .layers.planes import Plane, blank, transforms
from .orders import Bench, Finish, Order
from .state import BACKGROUND, EVERYTHING, FIND, NOTHING, PAINTED, SUBJECT, State

# The roles of the panel's layers, with which their first names start.
KEEP_SHARP, CHOSEN, SET_ASIDE = "Keep sharp", "Subject", "Set aside"
SCRIBBLES, BLUR_REGIONS, DRAWN_KERNEL = "Scribbles", "Blur regions", "Kernel"
RECTANGLE, BRUSH, PREVIEW, DEBLURRED = "Measure here", "Brush", "Preview", "deblurred"
UNDOABLE = KEEP_SHARP, CHOSEN, SET_ASIDE, SCRIBBLES, BLUR_REGIONS, DRAWN_KERNEL

_COLOURS: dict[str, dict[int | None, Any]] = {
    KEEP_SHARP: {None: "#ff2fa0"},
    CHOSEN: {None: "#2fe07a"},
    SET_ASIDE: {None: "#ffe119"},
    SCRIBBLES: {None: "#ff2fa0", 2: "#19d2ff"},
    DRAWN_KERNEL: {None: "red", **{n: (n / 255, 0.7 * n / 255, 0.3 - 0.3 * n / 255, 1) for n in range(1, 256)}},
}
_BRUSHES_ACROSS = {SCRIBBLES: 70, BLUR_REGIONS: 12}  # how many fit along the photo's longer side, if not 25
_LAYER_EVENTS = ("paint", "set_data", "data", "selected_label", "mode", "brush_size")  # a refresh sends only the second


class Step(NamedTuple):
    """Slow work for another thread, and what to tell the user meanwhile. `work` must touch no layer.

    One that is `final` cannot be taken back, as when it replaces a file, so it is never cancelled.
    """

    doing: str
    work: Callable[[Progress], Any]
    final: bool = False


# What a button does. It runs on the GUI thread, yields each slow step and is sent that step's result.
Task: TypeAlias = Generator[Step, Any, Any]


class Session:
    """One panel's link to one viewer.

    Signals
    -------
    layers_changed
        A layer was added, removed, renamed or selected.
    photo_changed
        Another photo was chosen, or its pixels were replaced. Work in progress is out of date.
    redrawn
        A Labels or Shapes layer may hold something new, or has another tool.
    drawn
        The user finished a stroke or a shape.
    file_used
        A photo, a folder or a project was opened or saved.
    """

    layers_changed = Signal()
    photo_changed = Signal()
    redrawn = Signal(object)
    drawn = Signal(object)
    file_used = Signal(object)

    def __init__(self, viewer: ViewerModel) -> None:
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)  # layers behind a proxy lose their identity
        self.state, self.tracker = State(), Tracker()
        self.attached = False
        self.busy = False  # while true, a click in the layer list does not switch photos yet
        self.works: dict[Hashable, Work] = defaultdict(Work)  # by the photo's `unique_id`
        self._bench: Bench | None = None
        self._clicked: Layer | None = None

    def attach(self) -> None:
        """Start following the viewer."""
        self.attached = True
        self._link("connect")
        self._on_selected()
        if self.state.photo not in self.photos():
            self.choose_photo(next(reversed(self.photos(made_here=False)), None))

    def detach(self) -> None:
        """Stop following it."""
        self.attached = False
        self._link("disconnect")

    def _link(self, verb: str) -> None:
        events = self.viewer.layers.events
        for event, handler in (
            (events.inserted, self._on_inserted),
            (events.removed, self._on_removed),
            (events.renamed, self._on_renamed),
            (self.viewer.layers.selection.events.active, self._on_selected),
        ):
            getattr(event, verb)(handler)
        for layer in self.viewer.layers:
            self._link_layer(layer, verb)

    def _link_layer(self, layer: Layer, verb: str) -> None:
        for name in _LAYER_EVENTS:
            if name in layer.events:
                getattr(layer.events[name], verb)(self._on_layer_event)

    def _on_inserted(self, event: Any) -> None:
        self._link_layer(event.value, "connect")
        if self.state.photo is None and event.value in self.photos(made_here=False):
            self.choose_photo(event.value)
        self._on_renamed()

    def _on_renamed(self) -> None:
        layer = self.named(KEEP_SHARP)
        if self.state.mask == FIND and layer is not None and owned.tag_of(layer) is None:
            self.state.mask = layer
        self.layers_changed.emit()

    def _on_removed(self, event: Any) -> None:
        layer, state, tag = event.value, self.state, owned.tag_of(event.value)
        self._link_layer(layer, "disconnect")
        if layer is state.photo:
            self.choose_photo(next(reversed(self.photos(made_here=False)), None))
        self.works.pop(layer.unique_id, None)
        self.tracker.forget(layer)
        if layer is state.mask:
            state.mask = FIND
        if tag is not None and tag.source == getattr(state.photo, "unique_id", None):
            state.preview = state.preview and tag.role != PREVIEW
            state.clicks = {spot: x for spot, x in state.clicks.items() if spot[0] != tag.role}
            state.found = {spot: x for spot, x in state.found.items() if spot[0] != tag.role}
        self.layers_changed.emit()

    def _on_layer_event(self, event: Any) -> None:
        layer = event.source
        if isinstance(layer, Image) and event.type == "data" and layer.unique_id in self.works:
            self.forget_pixels(layer)
        elif isinstance(layer, Labels | Shapes):
            if event.type in ("paint", "set_data", "data"):
                self.tracker.doubt(layer, edited=event.type != "set_data")
            self.redrawn.emit(layer)
            if event.type == "paint" and layer is self.named(KEEP_SHARP):
                self.use_mask(layer)
            if event.type == "paint" or getattr(event, "action", None) in ("added", "changed"):
                self.drawn.emit(layer)

    def forget_pixels(self, photo: Image) -> None:
        """Take note that a photo's pixels have changed."""
        self.works[photo.unique_id].forget_results()
        self.tracker.doubt()
        if photo is self.state.photo:
            self._bench = None
            self.state.forget_measurements()
            self.photo_changed.emit()

    def _on_selected(self) -> None:
        self._clicked = self.viewer.layers.selection.active
        if not self.busy:
            self.follow_selection()
        self.layers_changed.emit()

    def follow_selection(self) -> None:
        """Work on the photo whose layer has been selected since this was last called."""
        clicked, self._clicked = self._clicked, None
        if clicked in self.photos(made_here=False):
            self.choose_photo(clicked)

    def choose_photo(self, photo: Image | None) -> None:
        """Work on another layer, with the choices that were last made for it, and show it in place of the others."""
        state = self.state
        if photo is state.photo:
            return
        state.preview, state.wipe, state.before, state.clicking, self._bench = False, 0.0, False, False, None
        if state.photo in self.photos():
            self.remember()
            self.work.made.clear()  # they are large; the one on show stays
        state.photo = photo
        state.restore(self.work.history.now.choices)
        state.forget_measurements()
        if isinstance(state.mask, Layer) and state.mask not in self.viewer.layers:
            state.mask = FIND
        if not self.busy:  # what a task has to say still holds
            state.say("")
        self.photo_changed.emit()
        self._on_renamed()
        if photo is not None:
            self.remember(amend=True)
            self.uncover(photo)

    def uncover(self, photo: Image) -> None:
        """Show a photo and its results, and hide the other photos and what was made from them."""
        if self.viewer.canvas.grid.enabled:  # then none covers another
            return
        family = {photo.unique_id, getattr(owned.tag_of(photo), "source", None)}
        # Channels that are added together belong to one picture.
        others = {x.unique_id for x in self.photos(made_here=False) if x.blending != "additive"} - family
        for layer in self.viewer.layers:
            tag = owned.tag_of(layer)
            if layer is photo or tag == ((DEBLURRED, ()), photo.unique_id):
                owned.update(layer, {"visible": True})
            elif photo.blending != "additive" and (layer.unique_id if tag is None else tag.source) in others:
                owned.hide(layer)

    def bring_forward(self, photo: Image) -> None:
        """Choose a photo, and fill the canvas with it."""
        self.choose_photo(photo)
        self.uncover(photo)
        self.viewer.layers.selection.active = photo
        self.viewer.fit_to_view(layers=[photo])

    def photos(self, *, made_here: bool = True) -> list[Image]:
        """The layers that can be deblurred, with or without the plugin's own results."""
        images = (layer for layer in self.viewer.layers if isinstance(layer, Image) and layer.ndim >= 2)
        return [x for x in images if owned.tag_of(x) is None or (made_here and not x.metadata.get("on_top"))]

    def masks(self) -> list[Layer]:
        """The layers that can say what to keep sharp."""
        marking = (layer for layer in self.viewer.layers if isinstance(layer, Labels | Shapes))
        return [x for x in marking if (tag := owned.tag_of(x)) is None or tag.role in (KEEP_SHARP, owned.COPY)]

    @property
    def plane(self) -> Plane:
        """The picture being worked on."""
        if self.state.photo is None:
            raise ValueError("Open a photo first.")
        return Plane.on_screen(self.viewer, self.state.photo)

    @property
    def work(self) -> Work:
        """What is kept for the photo."""
        return Work() if self.state.photo is None else self.works[self.state.photo.unique_id]

    @property
    def bench(self) -> Bench:
        """Where that picture is measured and restored."""
        if self._bench is None or self._bench.plane != self.plane:
            self._bench = Bench(self.plane)
        return self._bench

    def own(self, role: Hashable) -> Any:
        """The layer that the panel made for this photo and `role`, or None."""
        return None if self.state.photo is None else owned.find(self.viewer, self.state.photo, role)

    def named(self, role: str) -> Any:
        """`own`, or else a Labels layer of the photo's size to which the user gave that name."""
        if self.state.photo is None or (layer := self.own(role)) is not None:
            return self.own(role)
        for layer in self.masks():
            usable = isinstance(layer, Labels) and layer.name == role and isinstance(layer.data, np.ndarray)
            if usable and layer.data.shape == (*self.plane.stack_shape, *self.plane.shape):
                return layer
        return None

    def labels(self, role: str) -> Labels:
        """The `named` layer, made empty and lined up with the photo if there is none."""
        plane = self.plane
        if (layer := self.named(role)) is None:
            look: dict[str, Any] = {"opacity": 0.9 if role in (SCRIBBLES, DRAWN_KERNEL) else 0.4}
            if role in _COLOURS:
                look["colormap"] = DirectLabelColormap(color_dict={0: "transparent", **_COLOURS[role]})
            data = blank((*plane.stack_shape, *plane.shape), np.uint8)
            layer = Labels(data, name=owned.name_for(role, plane.layer), **look, **transforms(plane.layer))
            layer.brush_size = max(3, max(plane.shape) // _BRUSHES_ACROSS.get(role, 25))
            self.tracker.put(layer, plane, None)
            owned.add(self.viewer, plane.layer, role, layer)
        self.work.history.meet({(layer.unique_id, plane.index): self.tracker.of(layer, plane)})
        return layer

    def take_brush(self, role: str, label: int, mode: str = "paint") -> None:
        """Put napari's brush in the user's hand, on one of the panel's layers."""
        layer = self.own(role) or self.labels(role)
        layer.visible, self.state.clicking = True, False
        self.viewer.layers.selection.active = layer
        layer.selected_label, layer.mode = label, mode

    def put_tool_down(self) -> None:
        """Go back to panning and zooming."""
        active, self.state.clicking = self.viewer.layers.selection.active, False
        if isinstance(active, Labels | Shapes) and self.state.photo is not None:
            active.mode = "pan_zoom"
            self.viewer.layers.selection.active = self.state.photo

    def use_mask(self, mask: Layer | str) -> None:
        """Keep sharp what a layer marks, or `FIND` or `NOTHING`."""
        self.state.mask = mask
        if self.state.sharpen == SUBJECT:
            self.state.sharpen = BACKGROUND

    def remember(self, *, amend: bool = False) -> None:
        """Make whatever has changed a step to undo, or with `amend` a part of the last one."""
        if self.state.photo is not None:
            plane, layers = self.plane, (layer for role in UNDOABLE if (layer := self.named(role)) is not None)
            fitting = (x for x in layers if x.data.shape == (*plane.stack_shape, *plane.shape))
            held = {(layer.unique_id, plane.index): self.tracker.of(layer, plane) for layer in fitting}
            self.work.history.record(self.state.choices(), held, amend=amend)

    def is_as_found(self, role: str, plane: Plane) -> bool:
        """Whether a layer holds what the program put there, or is blank if it put nothing."""
        layer = self.named(role)
        return layer is None or self.marks(layer, plane) is self.state.found.get((role, plane.index))

    def needs_finding(self, plane: Plane) -> bool:
        """Whether the user has made no mask for a plane, and has not asked for none."""
        mask = self.state.mask
        if isinstance(mask, str) or mask is not self.named(KEEP_SHARP):
            return mask == FIND
        untouched = None if plane.index else NOTHING  # a stack's planes are blank until someone gets to them
        return self.marks(mask, plane) is self.state.found.get((KEEP_SHARP, plane.index), untouched)

    @property
    def sharpen(self) -> str:
        """What is being sharpened. With a mask of the user's it is not everything, and with no mask it is."""
        state = self.state
        if state.photo is None or state.sharpen in (SUBJECT, PAINTED):
            return state.sharpen
        if isinstance(state.mask, str):
            return EVERYTHING if state.mask == NOTHING else state.sharpen
        try:
            return state.sharpen if self.needs_finding(self.plane) else BACKGROUND
        except ValueError:  # the mask no longer fits, which Deblur will say
            return BACKGROUND

    def marks(self, layer: Layer | str | None, plane: Plane) -> Marks | None:
        """What a layer marks on a plane; None if nothing, or if it is no layer."""
        return self.tracker.of(layer, plane, keep=plane == self.plane) if isinstance(layer, Layer) else None

    def order(self, plane: Plane) -> Order:
        """All that the controls and the layers say about a plane's restoration."""
        state, regions = self.state, self.marks(layer := self.named(BLUR_REGIONS), plane)
        settings = replace(state.settings, strength=1.0, max_blur=None)
        if regions is None:
            settings = replace(settings, corrects=False, psfs=settings.psfs if layer is None else {})
        order = Order(plane, settings, regions=regions)
        if not self.is_as_found(SET_ASIDE, plane):
            settings = replace(settings, set_aside=None)
            order = order._replace(settings=settings, set_aside=self.marks(self.named(SET_ASIDE), plane))
        if state.sharpen == SUBJECT:
            if (subject := self.marks(self.own(CHOSEN), plane)) is None:
                raise ValueError("Click the subject first, so that it can be told from the background.")
            return order._replace(mask=subject, inverted=True)
        if not self.needs_finding(plane):
            return order._replace(mask=self.marks(state.mask, plane))
        says_all = regions is not None and not settings.corrects  # as for the command, they say what to leave alone
        return order if says_all else order._replace(settings=replace(settings, foreground="auto"))

    def finish(self) -> Finish:
        """All that they say about how much of it to take."""
        return Finish.chosen(self.state, self.plane.shape)

    def mask_reader(self, plane: Plane) -> Callable[[], Mask | None]:
        """As `marks.reader`, for a copy of the chosen mask; it gives None if no layer is chosen."""
        if isinstance(self.state.mask, str):
            return lambda: None
        read = reader(self.state.mask, plane)
        return lambda: read() != 0
