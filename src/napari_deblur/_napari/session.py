"""Which photo is in hand, whose work belongs to which layer, and the layers that show that work."""

import os
from collections.abc import Callable, Generator, Hashable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image, Layer
from psygnal import Signal

from ..engine.choices import PAINTED, Finish, Marks, Order
from ..files.project import Original, file_digest, pixels_digest
from ..imaging.arrays import Progress, Shape
from ..work.bench import Bench
from ..work.model import Work
from ..work.store import Store
from .ahead import Ahead
from .easel import DEBLURRED, PREVIEW, Easel
from .layers import owned
from .layers.planes import Plane, own_file, photo_of
from .state import State

_LEFT_RESULTS, _LEFT_BYTES = 5, 150e6  # the results of closed photos that stay in memory: two of 24 MP, or five small


class Step(NamedTuple):
    """Slow work for another thread, and what to tell the user meanwhile. `work` must touch no layer.

    One that is `final` cannot be taken back, as when it replaces a file, so it is never cancelled.
    """

    doing: str
    work: Callable[[Progress], Any]
    final: bool = False


# What a button does. It runs on the GUI thread, yields each slow step and is sent that step's result.
Task: TypeAlias = Generator[Step, Any, Any]


@dataclass(eq=False)
class Opened:
    """A photo that has a layer.

    Attributes
    ----------
    identify
        Gives the checksums of its file and its pixels. Slow, and safe on any thread.
    examined
        Whether the layer has been checked against its file, and the kept work looked for.
    closes
        Whether the panel opened it, and so may close it again.
    edited
        Whether its pixels are no longer its file's.
    """

    layer: Image
    work: Work
    identify: Callable[[], Original]
    examined: bool = False
    closes: bool = False
    edited: bool = False


class Session:
    """One panel's link to one viewer. Work is kept in the folder `store`, if one is given.

    Attributes
    ----------
    strip
        The filmstrip: the work on each photo that has a file, be it open or not, and on any whose layer was deleted.
    shelved
        The layers of those last, to be put back.
    ahead
        The photo after this one, as far as it has been made ready.

    Signals
    -------
    changed
        The layers, the filmstrip or the work in hand.
    photo_changed
        Another photo was chosen, or its pixels were replaced. Work in progress is out of date.
    file_used
        A photo, a folder or a project was opened or saved.
    """

    changed = Signal()
    photo_changed = Signal()
    file_used = Signal(object)

    def __init__(self, viewer: ViewerModel, store: Path | None = None) -> None:
        self.viewer: ViewerModel = getattr(viewer, "__wrapped__", viewer)  # layers behind a proxy lose their identity
        self.state, self.store = State(), Store(store)
        self.easel = Easel(self.viewer, self.state)
        self.attached = False
        self.busy = False  # while true, a click in the layer list does not switch photos yet
        self.opened: dict[Hashable, Opened] = {}  # by the layer's `unique_id`
        self.strip: list[Work] = []
        self.shelved: dict[Work, Image] = {}
        self.ahead: Ahead | None = None
        self._fitted_zoom = 0.0
        self._left: list[Work] = []
        self._bench: tuple[Plane, Bench] | None = None
        self._clicked: Layer | None = None
        self._told = ""
        self.easel.changed.connect(self.changed)

    def attach(self) -> None:
        """Start following the viewer."""
        self.attached = True
        for opened in [x for x in self.opened.values() if x.layer not in self.viewer.layers]:
            self._close(opened)
        self._link("connect")
        self._on_selected()
        if self.state.photo not in self.photos():
            self.choose_photo(next(reversed(self.photos(made_here=False)), None))

    def detach(self) -> None:
        """Stop following it, once the work is kept."""
        self.attached = False
        self.keep()
        self._link("disconnect")
        self.store.wait()

    def _link(self, verb: str) -> None:
        layers = self.viewer.layers
        self.easel.link(verb)
        getattr(layers.events.inserted, verb)(self._on_inserted)
        getattr(layers.events.removed, verb)(self._on_removed)
        getattr(layers.selection.events.active, verb)(self._on_selected)
        for layer in self.photos():
            getattr(layer.events.data, verb)(self._on_new_pixels)
        for layer in self.photos(made_here=False):
            self.open(layer)

    def _on_inserted(self, event: Any) -> None:
        if (layer := event.value) in self.photos():
            layer.events.data.connect(self._on_new_pixels)
        if layer in self.photos(made_here=False):
            self.open(layer)
            if self.state.photo is None:
                self.choose_photo(layer)
        self.changed.emit()

    def _on_removed(self, event: Any) -> None:
        layer, state = event.value, self.state
        if isinstance(layer, Image):
            layer.events.data.disconnect(self._on_new_pixels)
        if owned.tag_of(layer) == (PREVIEW, getattr(state.photo, "unique_id", None)):
            state.preview = False
        if (opened := self.opened.get(layer.unique_id)) is not None:
            self._close(opened)
        self.changed.emit()

    def _on_new_pixels(self, event: Any) -> None:
        if event.source.unique_id in self.opened:
            self.forget_pixels(event.source)

    def _on_selected(self) -> None:
        self._clicked = self.viewer.layers.selection.active
        if not self.busy:
            self.follow_selection()
        self.changed.emit()

    def follow_selection(self) -> None:
        """Work on the photo whose layer has been selected since this was last called."""
        clicked, self._clicked = self._clicked, None
        if clicked in self.photos(made_here=False):
            self.choose_photo(clicked)

    @staticmethod
    def full_path(path: Path) -> Path:
        """The one name by which the filmstrip knows a file."""
        return Path(os.path.realpath(path.parent), path.name)

    def listed(self, path: Path) -> Work:
        """The work on a file, which joins the filmstrip if it is not there."""
        path = self.full_path(path)
        if (work := next((x for x in self.strip if x.path == path), None)) is None:
            self.strip.append(work := Work(path))
        return work

    def layer_of(self, work: Work) -> Image | None:
        """None if the photo is not open."""
        return next((x.layer for x in self.opened.values() if x.work is work), None)

    def open(self, layer: Image) -> Opened:
        """A layer with its work. Only the first layer of a file has that file's."""
        if layer.unique_id not in self.opened:
            work = next((work for work, shelved in self.shelved.items() if shelved is layer), None)
            if work is None:
                path = None if owned.tag_of(layer) else own_file(layer)
                work = Work() if path is None or self.layer_of(self.listed(path)) else self.listed(path)
            elif self.shelved.pop(work) and work.path is None:
                self.strip.remove(work)
            work.size = Plane.numbered(layer, 0).size
            self.opened[layer.unique_id] = Opened(layer, work, _identifier(layer, work.path), examined=not work.path)
            self._left = [x for x in self._left if x is not work]
        return self.opened[layer.unique_id]

    def _close(self, opened: Opened) -> None:
        """The layer has gone. Its work stays in the filmstrip, and what showed it goes at the next `tidy`."""
        work = opened.work
        self.keep()
        del self.opened[opened.layer.unique_id]
        if work.path is None and not work.is_untouched:
            self.strip.append(work)
            self.shelved[work] = opened.layer
        elif work.path and not (opened.closes or work.status) and work.is_untouched:
            self.strip.remove(work)
        work.made.clear()
        work.stack = None
        self._left.append(work)
        while self._left and (opened.edited or len(self._left) > _LEFT_RESULTS or self._left_bytes() > _LEFT_BYTES):
            self._left.pop(0).forget_results()
        self.easel.abandon(opened.layer)
        if opened.layer is self.state.photo:
            self.choose_photo(next(reversed(self.photos(made_here=False)), None))

    def _left_bytes(self) -> int:
        return sum(shown.result.image.nbytes for work in self._left for shown in work.shown.values())

    def forget_pixels(self, photo: Image) -> None:
        """Take note that a photo's pixels have changed."""
        opened = self.open(photo)
        opened.work.forget_results()
        opened.work.found, opened.work.status, opened.work.size = {}, "", Plane.numbered(photo, 0).size
        opened.identify, opened.edited, opened.closes = _identifier(photo, opened.work.path), True, False
        opened.work.choose()
        if photo is self.state.photo:
            self._bench = None
            self.state.forget_measurements()
            self.photo_changed.emit()

    def choose_photo(self, photo: Image | None) -> None:
        """Work on another layer, and show it in place of the others."""
        state = self.state
        if photo is state.photo:
            return
        self.easel.pull()
        state.work.remember()
        state.work.made.clear()  # they are large; the one on show stays
        state.work.changed.disconnect(self.changed)
        state.preview, state.before, state.clicking, self._bench = False, False, False, None
        state.forget_measurements()
        state.work = Work() if photo is None else self.open(photo).work
        state.photo = photo
        state.work.changed.connect(self.changed)
        if not self.busy:  # what a task has to say still holds
            state.say("")
        self.photo_changed.emit()
        if photo is not None:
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
        """Choose a photo, and fill the canvas with it; unless the user has zoomed in on one that lay just there."""
        last, zoomed_in = self.state.photo, self.viewer.scene.camera.zoom > 1.01 * self._fitted_zoom > 0
        stays = zoomed_in and last and last is not photo and np.array_equal(last.extent.world, photo.extent.world)
        self.choose_photo(photo)
        self.uncover(photo)
        self.viewer.layers.selection.active = photo
        if not stays:
            self.fit()

    def fit(self) -> None:
        """Fill the canvas with the photo."""
        if self.state.photo is not None:
            self.viewer.fit_to_view(layers=[self.state.photo], margin=0.02)
            camera, ratios = self.viewer.scene.camera, self.plane.to_viewer(self.viewer)
            if (ratios != 1).any():  # napari has fitted it in its own units, and not the viewer's
                camera.center, camera.zoom = tuple(camera.center[-2:] * ratios), camera.zoom / ratios.max()
            self._fitted_zoom = camera.zoom

    @property
    def is_fitted(self) -> bool:
        """Whether the zoom is still as `fit` left it."""
        return bool(np.isclose(self.viewer.scene.camera.zoom, self._fitted_zoom, rtol=1e-3, atol=0))

    def photos(self, *, made_here: bool = True) -> list[Image]:
        """The layers that can be deblurred, with or without the plugin's own results."""
        images = (layer for layer in self.viewer.layers if isinstance(layer, Image) and layer.ndim >= 2)
        return [x for x in images if owned.tag_of(x) is None or (made_here and not x.metadata.get("on_top"))]

    @property
    def plane(self) -> Plane:
        """The picture being worked on."""
        return self.easel.plane

    @property
    def work(self) -> Work:
        """The work on its photo, with all that has been drawn in the layers."""
        self.easel.pull()
        return self.state.work

    @property
    def bench(self) -> Bench:
        """Where that picture is measured and restored."""
        if self._bench is None or self._bench[0] != self.plane:
            self._bench = self.plane, Bench(self.plane.image())
        return self._bench[1]

    @bench.setter
    def bench(self, bench: Bench) -> None:
        self._bench = self.plane, bench

    def order(self) -> Order:
        """All that the work says about that picture's restoration."""
        return self.work.choices.order(self.plane.page)

    def finish(self) -> Finish:
        """All that it says about how much of that to take."""
        choices, plane = self.work.choices, self.plane
        if choices.sharpen == PAINTED and (finish := choices.finish(plane.page)).coverage is None:
            return finish._replace(coverage=_unpainted(plane.shape))  # so that the sentence does not blame Strength
        return choices.finish(plane.page)

    @property
    def sharpen(self) -> str:
        """What is being sharpened."""
        return self.work.choices.mode(0 if self.state.photo is None else self.plane.page)

    def keep(self) -> None:
        """Start writing whatever work has changed to the store, and say so once if that fails."""
        self.easel.pull()
        for opened in self.opened.values():
            opened.work.update_status()
            if opened.examined:
                self.store.keep(opened.work, opened.identify, None if opened.edited else opened.work.decisions)
        if self.store.problem != self._told and not self.busy:
            self._told = self.store.problem
            if self._told:
                self.state.say(self._told, problem=True)

    def unsaved(self) -> list[Work]:
        """The work that would be lost if the program ended now."""
        self.keep()
        self.store.wait(retry=True)
        return [
            work for work in dict.fromkeys([*(x.work for x in self.opened.values()), *self.strip]) if work.is_unsaved
        ]

    def name_of(self, work: Work) -> str:
        """Its file's, or else its layer's."""
        return work.path.name if work.path else getattr(self.layer_of(work) or self.shelved.get(work), "name", "photo")


@lru_cache(1)
def _unpainted(shape: Shape) -> Marks:
    return Marks.of(np.zeros(shape, np.uint8))


def _identifier(layer: Image, path: Path | None) -> Callable[[], Original]:
    sha256, data, leading = getattr(photo_of(layer), "sha256", None), layer.data, Plane.numbered(layer, 0).stack_shape

    @cache
    def identify() -> Original:
        assert path is not None
        return Original(path, sha256 or file_digest(path), pixels_digest([data[x] for x in np.ndindex(leading)]))

    return identify
