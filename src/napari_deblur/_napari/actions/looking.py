"""How closely the photo is seen, and what stands beside its result: the original, under a split or side by side."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from napari.layers import Image

from ..easel import PREVIEW
from ..layers import owned
from ..layers.gallery import Gallery
from ..layers.wipe import Wipe
from ..session import Session
from ..state import RESULT, SIDE_BY_SIDE, SPLIT
from . import showing

# Where a pixel's edge falls on the middle of a screen's, rows are doubled and lost. No canvas or cell is centred so.
_OFF_GRID = 1 / 8
_GRIP = 10  # screen pixels to either side of the split's line, within which it can be taken


def zoom(session: Session, density: float) -> float:
    """Screen pixels to one of the photo's. `density` is the screen's pixels to one of Qt's."""
    return session.plane.magnification(session.viewer) * density


def zoom_to(session: Session, wanted: float, density: float, position: Any = None) -> None:
    """Zoom about a world position, which stays where it is on screen, or about the middle."""
    camera, factor = session.viewer.scene.camera, wanted / zoom(session, density)
    if position is not None and session.viewer.dims.ndisplay == 2:
        fixed = np.take(position, session.viewer.dims.displayed)
        camera.center = tuple(fixed + (camera.center[-2:] - fixed) / factor)
    camera.zoom *= factor
    if session.viewer.dims.ndisplay == 2:
        plane, scale = session.plane, camera.zoom * density
        corner = plane.layer.data_to_world((*plane.index, -0.5, -0.5))[-2:] * plane.to_viewer(session.viewer)
        seen = (corner - camera.center[-2:]) * scale
        camera.center = tuple(camera.center[-2:] + (seen - np.rint(seen) - _OFF_GRID) / scale)


def toggle_zoom(session: Session, density: float, position: Any) -> None:
    """To 100%, and back."""
    if np.isclose(zoom(session, density), 1, rtol=0.005):
        session.fit()
    else:
        zoom_to(session, 1, density, position)


def after(session: Session) -> Image | None:
    """The layer to judge: the preview while that is on, or else the result."""
    preview = session.easel.own(PREVIEW)
    return (
        preview if preview is not None and preview.visible and session.state.preview else showing.result_layer(session)
    )


def drag_split(session: Session, event: Any) -> Iterator[None] | None:
    """A mouse callback of napari's, if the press is on the split's line."""
    state, viewer, plane = session.state, session.viewer, session.plane
    if state.view != SPLIT or after(session) is None or (view := plane.view(viewer)) is None:
        return None
    left, width = view[1].start, view[1].stop - view[1].start

    def share() -> float:
        return float((plane.at(viewer, event.position)[1] + 0.5 - left) / width)

    def drag() -> Iterator[None]:
        pans, viewer.scene.camera.mouse_pan = viewer.scene.camera.mouse_pan, False
        try:
            while event.type != "mouse_release":
                yield
                state.split = float(np.clip(share(), 0.01, 0.99))
        finally:
            viewer.scene.camera.mouse_pan = pans

    return drag() if abs(share() - state.split) * width * plane.magnification(viewer) <= _GRIP else None


class Views:
    """Arranges the canvas as the state asks. `update` does nothing if it is so already."""

    def __init__(self, session: Session) -> None:
        self._session, self._wipe, self._gallery = session, Wipe(session.viewer), Gallery(session.viewer)
        self._wiped: object = None
        self._pair: list[Image] = []
        self._faded: dict[Image, float] = {}
        self._smooth: Image | None = None  # the photo, while its own interpolation is suspended

    @property
    def is_free(self) -> bool:
        """Whether the canvas is not taken up by another's grid."""
        return bool(self._pair) or not self._session.viewer.canvas.grid.enabled

    def update(self, density: float) -> None:
        """Show the view."""
        session, state = self._session, self._session.state
        shown = after(session) if state.photo is not None and self.is_free else None
        self._pair_up([state.photo, shown] if shown and state.view == SIDE_BY_SIDE else [])
        self._fade(bool(shown and state.before and not self._pair))
        seen_at = 0 if state.photo is None else zoom(session, density)
        self._show_pixels(state.photo if seen_at > 1.995 or abs(seen_at - 1) < 0.005 else None)
        if shown is None or state.view != SPLIT:
            self._wiped = None
            self._wipe.close()
            return
        plane, viewer = session.plane, session.viewer
        step, share = plane.zoomed_out(viewer, density), 1.0 if state.before else state.split
        wanted = plane, plane.view(viewer), step, share, len(viewer.layers), plane.layer.interpolation2d
        if wanted != self._wiped:
            self._wipe.show(plane.layer, share, owned.name_for("Original", plane.layer), step, grip=True)
            self._wiped = *wanted[:4], len(viewer.layers), wanted[5]

    def leave(self) -> None:
        """Put everything back, as when the photo changes. The next `update` arranges it again."""
        self._pair_up([])
        self._fade(False)
        self._wiped = None

    def close(self) -> None:
        """`leave`, and take the split away."""
        self.leave()
        self._show_pixels(None)
        self._wipe.close()

    def _pair_up(self, pair: list[Any]) -> None:
        session, viewer = self._session, self._session.viewer
        ours = (*self._pair, session.easel.own(PREVIEW), showing.result_layer(session))
        others = [x for x in viewer.layers if x.visible and x not in ours] if self._pair else []
        if pair and self._pair and (others or not viewer.canvas.grid.enabled):  # the user wants to see something else
            session.state.view, pair = RESULT, []
        if pair == self._pair and sum(x.visible for x in ours[2:] if x and x not in pair) * len(pair) == 0:
            return
        fitted = session.is_fitted
        self._pair = pair
        if pair:
            self._wipe.close()
            self._gallery.pair(pair)
        else:
            self._gallery.leave(fit=False, visible=others)
        if fitted:
            session.fit()

    def _fade(self, wanted: bool) -> None:
        """Hiding a layer would have napari slice it again, which takes too long for a held key."""
        if not wanted:
            for faded in list(self._faded):
                faded.opacity = self._faded.pop(faded)
        for layer in (showing.result_layer(self._session), self._session.easel.own(PREVIEW)) if wanted else ():
            if layer is not None and layer not in self._faded:
                self._faded[layer], layer.opacity = layer.opacity, 0

    def _show_pixels(self, photo: Image | None) -> None:
        """At 100%, and from 200% up, smoothing would blur the very pixels that are being judged."""
        if self._smooth is not None and self._smooth is not photo:
            self._interpolate(self._smooth, "linear")
            self._smooth = None
        if photo is not None and photo.interpolation2d == "linear" and self._smooth is None:
            self._interpolate(photo, "nearest")
            self._smooth = photo

    def _interpolate(self, photo: Image, kind: str) -> None:
        for layer in self._session.viewer.layers:
            if isinstance(layer, Image) and photo.unique_id in (
                layer.unique_id,
                getattr(owned.tag_of(layer), "source", 0),
            ):
                owned.update(layer, {"interpolation2d": kind})
