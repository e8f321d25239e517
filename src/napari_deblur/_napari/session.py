"""Keep the panel's state in step with a viewer's layers."""

from collections.abc import Callable, Generator, Hashable
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Labels, Layer, Shapes
from napari.utils.colormaps import DirectLabelColormap
from psygnal import Signal

from ..engine import Result
from ..imaging.arrays import Mask, Progress
from .layers import marks, owned
from .layers.planes import Plane, transforms
from .state import FIND, NOTHING, Choices, State

# The roles of the panel's layers, which are also their first names.
KEEP_SHARP, SCRIBBLES, BLUR_REGIONS, RECTANGLE = "Keep sharp", "Scribbles", "Blur regions", "Measure here"
PREVIEW, DEBLURRED = "Preview", "deblurred"

SUBJECT, BACKGROUND = 1, 2  # the labels of scribbles
_COLOURS: dict[str, dict[int | None, str]] = {
    KEEP_SHARP: {None: "#ff2fa0"},
    SCRIBBLES: {None: "#ff2fa0", BACKGROUND: "#19d2ff"},
}
_BRUSHES_ACROSS = {KEEP_SHARP: 25, SCRIBBLES: 70, BLUR_REGIONS: 12}  # how many fit along the photo's longer side
_LAYER_EVENTS = ("paint", "set_data", "data", "selected_label")  # undo sends only the second


class Step(NamedTuple):
    """Slow work for another thread, and what to tell the user meanwhile. `work` must touch no layer."""

    doing: str
    work: Callable[[Progress], Any]


# What a button does. It runs on the GUI thread, yields each slow step and is sent that step's result.
Task: TypeAlias = Generator[Step, Any, Any]


class Session:
    """One panel's link to one viewer.

    Signals
    -------
    layers_changed
        A layer was added, removed or renamed.
    photo_changed
        Another photo was chosen, or its pixels were replaced. Work in progress is out of date.
    redrawn
        A Labels or Shapes layer may hold something new.
    drawn
        The user finished a stroke or a shape.
    """

    layers_changed = Signal()
    photo_changed = Signal()
    redrawn = Signal(object)
    drawn = Signal(object)

    def __init__(self, viewer: ViewerModel) -> None:
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)  # layers behind a proxy lose their identity
        self.state = State()
        self.attached = False
        self.busy = False  # while true, a click in the layer list does not switch photos
        self.result: tuple[Plane, Result] | None = None
        self._remembered: dict[Hashable, Choices] = {}

    def attach(self) -> None:
        """Start following the viewer."""
        self.attached = True
        self._link("connect")
        self._follow_selection()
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
            (self.viewer.layers.selection.events.active, self._follow_selection),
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
        if self.state.mask == FIND and (layer := self.named(KEEP_SHARP)) is not None:
            self.state.mask = layer
        self.layers_changed.emit()

    def _on_removed(self, event: Any) -> None:
        layer, state = event.value, self.state
        self._link_layer(layer, "disconnect")
        if layer is state.photo:
            self.choose_photo(next(reversed(self.photos(made_here=False)), None))
        self._remembered.pop(layer.unique_id, None)
        if layer is state.mask:
            state.mask, state.searched = FIND, frozenset()
        if owned.tag_of(layer) == (PREVIEW, getattr(state.photo, "unique_id", None)):
            state.preview = False
        self.layers_changed.emit()

    def _on_layer_event(self, event: Any) -> None:
        layer = event.source
        if layer is self.state.photo and event.type == "data":
            self.state.forget_measurements()
            self.result = None
            self.photo_changed.emit()
        elif isinstance(layer, Labels | Shapes):
            self.redrawn.emit(layer)
            if event.type == "paint" or getattr(event, "action", None) in ("added", "changed"):
                if layer is self.named(BLUR_REGIONS):
                    self.state.regions_found = False
                self.drawn.emit(layer)

    def _follow_selection(self) -> None:
        active = self.viewer.layers.selection.active
        if not self.busy and active in self.photos(made_here=False):
            self.choose_photo(active)

    def choose_photo(self, photo: Image | None) -> None:
        """Work on another layer, with the choices that were last made for it."""
        state = self.state
        if photo is state.photo:
            return
        state.preview, state.wipe, state.before, self.result = False, 0.0, False, None
        if state.photo is not None:
            self._remembered[state.photo.unique_id] = state.choices()
        state.photo = photo
        state.restore(self._remembered.get(getattr(photo, "unique_id", None), Choices()))
        if isinstance(state.mask, Layer) and state.mask not in self.viewer.layers:
            state.mask = FIND
        self.photo_changed.emit()
        self._on_renamed()
        state.say("")

    def bring_forward(self, photo: Image) -> None:
        """Choose a photo and fill the canvas with it, hiding the other photos and what was made from them."""
        self.choose_photo(photo)
        family = {photo.unique_id, getattr(owned.tag_of(photo), "source", None)}
        # Channels that are added together belong to one picture.
        others = {x.unique_id for x in self.photos(made_here=False) if x.blending != "additive"} - family
        for layer in self.viewer.layers:
            tag = owned.tag_of(layer)
            if layer is photo or (tag is not None and tag.source == photo.unique_id and tag.role == (DEBLURRED, ())):
                layer.visible = True
            elif photo.blending != "additive" and (layer.unique_id if tag is None else tag.source) in others:
                layer.visible = False
        self.viewer.layers.selection.active = photo
        self.viewer.fit_to_view(layers=[photo])

    def photos(self, *, made_here: bool = True) -> list[Image]:
        """The layers that can be deblurred, with or without the plugin's own results."""
        images = (layer for layer in self.viewer.layers if isinstance(layer, Image) and layer.ndim >= 2)
        return [x for x in images if owned.tag_of(x) is None or (made_here and not x.metadata.get("on_top"))]

    def masks(self) -> list[Layer]:
        """The layers that can say what to keep sharp."""
        marking = (layer for layer in self.viewer.layers if isinstance(layer, Labels | Shapes))
        return [layer for layer in marking if (tag := owned.tag_of(layer)) is None or tag.role == KEEP_SHARP]

    @property
    def plane(self) -> Plane:
        """The picture being worked on."""
        if self.state.photo is None:
            raise ValueError("Open a photo first.")
        return Plane.on_screen(self.viewer, self.state.photo)

    def own(self, role: Hashable) -> Any:
        """The layer that the panel made for this photo and `role`, or None."""
        return None if self.state.photo is None else owned.find(self.viewer, self.state.photo, role)

    def named(self, role: str) -> Any:
        """`own`, or else a Labels layer of the photo's size to which the user gave that name."""
        if self.state.photo is None or (layer := self.own(role)) is not None:
            return self.own(role)
        for layer in self.masks():
            usable = isinstance(layer, Labels) and layer.name == role and owned.tag_of(layer) is None
            if usable and not layer.multiscale and layer.data.shape == (*self.plane.stack_shape, *self.plane.shape):
                return layer
        return None

    def labels(self, role: str) -> Labels:
        """The `named` layer, made empty and lined up with the photo if there is none."""
        if (layer := self.named(role)) is None:
            plane = self.plane
            look: dict[str, Any] = {"opacity": 0.9 if role == SCRIBBLES else 0.4}
            if role in _COLOURS:
                look["colormap"] = DirectLabelColormap(color_dict={0: "transparent", **_COLOURS[role]})
            data = np.zeros((*plane.stack_shape, *plane.shape), np.uint8)
            layer = Labels(data, name=role, **look, **transforms(plane.layer))
            layer.brush_size = max(3, max(plane.shape) // _BRUSHES_ACROSS[role])
            owned.add(self.viewer, plane.layer, role, layer)
        return layer

    def take_brush(self, role: str, label: int) -> None:
        """Put napari's brush in the user's hand, on one of the panel's layers."""
        layer = self.labels(role)
        layer.visible = True
        self.viewer.layers.selection.active = layer
        layer.selected_label, layer.mode = label, "paint"

    def put_tool_down(self) -> None:
        """Go back to panning and zooming."""
        active = self.viewer.layers.selection.active
        if isinstance(active, Labels | Shapes) and self.state.photo is not None:
            active.mode = "pan_zoom"
            self.viewer.layers.selection.active = self.state.photo

    def needs_finding(self, plane: Plane) -> bool:
        """Whether the user has made no mask for a plane, and has not asked for none."""
        mask = self.state.mask
        if isinstance(mask, str):
            return mask == FIND
        untouched = bool(plane.index) and mask is self.own(KEEP_SHARP) and plane.index not in self.state.searched
        return untouched and not mask.data[plane.index].any()

    def mask_reader(self, plane: Plane) -> Callable[[], Mask | None]:
        """As `marks.reader`, for a copy of the chosen mask; it gives None if no layer is chosen."""
        if self.state.mask in (FIND, NOTHING):
            return lambda: None
        read = marks.reader(self.state.mask, plane)
        return lambda: read() != 0
