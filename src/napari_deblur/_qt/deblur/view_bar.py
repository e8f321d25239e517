"""What lies under the canvas: the zoom, the view and the filmstrip; and their keys."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from qtpy.QtWidgets import QBoxLayout, QMainWindow

from ..._napari.actions import looking
from ..._napari.session import Session
from ..._napari.state import RESULT, SIDE_BY_SIDE, SPLIT
from ..widgets.controls import GAP, button, label, quietly, row, small
from .filmstrip import Filmstrip
from .section import Section
from .tasks import Tasks

HOLD_KEY = "\\"  # as in raw converters

_VIEWS = {
    RESULT: "The deblurred photo alone. Y goes to the next view.",
    SPLIT: "The original to the left of a line, which you drag on the picture.",
    SIDE_BY_SIDE: "The original and the result, panned and zoomed together.",
}


class ViewBar(Section):
    """`views` arranges the canvas."""

    def __init__(self, session: Session, tasks: Tasks, views: looking.Views) -> None:
        super().__init__(session, tasks)
        self._views, self._displaced = views, []  # type: ignore[var-annotated]
        self.zooms = {
            0: button("Fit", "See the whole photo (Ctrl+0).", partial(self.zoom_to, 0)),
            1: button(
                "100%",
                "One pixel of the screen to each of the photo (Ctrl+1, or a double click).",
                partial(self.zoom_to, 1),
            ),
            2: button("200%", "Twice that (Ctrl+2).", partial(self.zoom_to, 2)),
        }
        self.zoom = label()
        self.zoom.setToolTip("The zoom.")
        self.zoom.setMinimumWidth(self.fontMetrics().horizontalAdvance("00000%"))
        self.views = {name: button(name, tip, partial(self._choose, name)) for name, tip in _VIEWS.items()}
        self.original = button("Original", "Hold this, or the \\ (backslash) key, to see the original.", lambda: None)
        self.original.native.pressed.connect(partial(setattr, self.state, "before", True))
        self.original.native.released.connect(partial(setattr, self.state, "before", False))
        for widget in (*self.zooms.values(), *self.views.values(), self.original):
            small(widget).native.setObjectName("view")
            widget.native.setCheckable(widget is not self.original)
        self._controls = row(*self.zooms.values(), self.zoom, *self.views.values(), self.original)
        self._controls.line.insertStretch(len(self.zooms) + 1)
        self.filmstrip = Filmstrip(session, tasks)
        self.stack(self._controls, self.filmstrip)
        self.line.setContentsMargins(0, 0, 0, GAP)

    def go_under_canvas(self, window: Any) -> None:
        """A dock would span the window, and take its height from the panel."""
        centre = window.centralWidget() if isinstance(window, QMainWindow) else None
        layout = centre and centre.layout()
        if isinstance(layout, QBoxLayout) and layout.indexOf(self) < 0:
            layout.setDirection(QBoxLayout.Direction.TopToBottom)
            layout.setStretch(0, 1)
            layout.addWidget(self)
            self.show()

    def bind(self, on: bool) -> None:
        """Give the viewer the keys and the double click, or take them back."""
        viewer = self.session.viewer
        keys: dict[str, Callable[[], Any]] = {f"Control-{n}": partial(self.zoom_to, n) for n in self.zooms}
        keys |= {"PageUp": partial(self.filmstrip.step, -1), "PageDown": partial(self.filmstrip.step, 1)}
        for key, action in (keys | {"Y": self._next_view}).items():
            viewer.bind_key(key, _pressed(action) if on else None, overwrite=True)
        viewer.bind_key(HOLD_KEY, _held(self.state) if on else None, overwrite=True)
        callbacks = viewer.mouse_double_click_callbacks
        if on:
            self._displaced = [x for x in callbacks if getattr(x, "__name__", "") == "double_click_to_zoom"]
            callbacks[:] = [*(x for x in callbacks if x not in self._displaced), self._on_double_click]
        else:
            callbacks[:] = [*(x for x in callbacks if x != self._on_double_click), *self._displaced]

    def zoom_to(self, zoom: int) -> None:
        """0 fits the photo."""
        if zoom and self.state.photo is not None:
            looking.zoom_to(self.session, zoom, self.devicePixelRatioF())
        else:
            self.session.fit()
        self.show_zoom()

    def _on_double_click(self, viewer: Any, event: Any) -> None:
        if self.state.photo is None or viewer.dims.ndisplay == 3:
            for callback in self._displaced:
                callback(viewer, event)
        elif getattr(viewer.layers.selection.active, "mode", "pan_zoom") == "pan_zoom" and not self.state.clicking:
            looking.toggle_zoom(self.session, self.devicePixelRatioF(), event.position)

    def _choose(self, view: str) -> None:
        if view == SIDE_BY_SIDE:
            self.session.easel.put_tool_down()
        self.state.view = view
        self.refresh()

    def _next_view(self) -> None:
        names = list(_VIEWS)
        self._choose(names[(names.index(self.state.view) + 1) % len(names)])

    def show_zoom(self) -> None:
        """Follow the camera."""
        session = self.session
        zoom = 0 if self.state.photo is None else looking.zoom(session, self.devicePixelRatioF())
        self.zoom.setText(f"{zoom:.0%}" if zoom else "")
        with quietly(*self.zooms.values()):
            for wanted, widget in self.zooms.items():
                widget.native.setChecked(bool(zoom) and (abs(zoom - wanted) < 0.005 if wanted else session.is_fitted))

    def refresh(self) -> None:
        self._controls.setEnabled(self.state.photo is not None)
        self.show_zoom()
        comparable = self.state.photo is not None and looking.after(self.session) is not None and self._views.is_free
        self.original.enabled = comparable and self.state.view != SIDE_BY_SIDE
        with quietly(*self.views.values()):
            for name, widget in self.views.items():
                widget.enabled = comparable
                widget.native.setChecked(name == self.state.view)
        self.filmstrip.refresh()


def _pressed(action: Callable[[], object]) -> Callable[[Any], None]:
    def go_through_the_shoot(viewer: Any) -> None:
        """Change Deblur's zoom, view or photo."""
        action()

    return go_through_the_shoot


def _held(state: Any) -> Callable[[Any], Iterator[None]]:
    def show_the_original(viewer: Any) -> Iterator[None]:
        """Show the original for as long as the key is held."""
        state.before = True
        yield
        state.before = False

    return show_the_original
