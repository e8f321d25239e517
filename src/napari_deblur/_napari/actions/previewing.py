"""What the live preview needs, and the layer that it draws in."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from napari.layers import Image

from ...engine import Frame, Preview, Recipe
from ...imaging.arrays import Progress
from ..layers import owned
from ..layers.planes import Plane
from ..session import BLUR_REGIONS, PREVIEW, Session, Task
from . import masking, measuring, restoring


def prepare(session: Session) -> Task:
    """Find the subject and measure the blur, if that is still to do. Returns whether there is anything to preview."""
    state = session.state
    if state.by_region:
        if session.named(BLUR_REGIONS) is None:
            raise ValueError("There are no regions to preview yet: add one, or press Deblur to have them found.")
        return True
    if session.needs_finding(session.plane) and not (yield from masking.find(session)):
        return False
    if state.shown.psf is None:
        yield from measuring.estimate(session)
    if state.shown.psf is None:
        state.say("No blur could be measured. Set its size by hand to see a preview.")
        return False
    state.pinned = True  # so that Deblur repeats what the preview shows
    return True


def is_prepared(session: Session) -> bool:
    """Whether `prepare` has nothing left to do."""
    state = session.state
    if state.by_region:
        return session.named(BLUR_REGIONS) is not None
    return state.pinned and state.shown.psf is not None and not session.needs_finding(session.plane)


class _Renderer:
    """The worker's side: the library's preview of one plane, and the recipe that it last saw."""

    def __init__(self, plane: Plane) -> None:
        self.plane = plane
        self.preview = Preview(plane.image())
        self._version: object = None
        self._recipe = Recipe()

    def recipe(self, version: object, read: Callable[[], Recipe]) -> Recipe:
        # The library reuses its work for as long as it is given the same recipe, or at least the same mask.
        if version != self._version:
            recipe, mask = read(), self._recipe.foreground
            self._recipe = replace(recipe, foreground=mask) if np.array_equal(recipe.foreground, mask) else recipe
            self._version = version
        return self._recipe


class PreviewLayer:
    """Turns the session's state into work for the library's `Preview`, and its frames into a layer."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._renderer: _Renderer | None = None
        self._source: Image | None = None
        self._edits = 0
        session.redrawn.connect(self._count_edit)

    def _count_edit(self, layer: object) -> None:
        self._edits += layer is self._session.state.mask or layer is self._session.named(BLUR_REGIONS)

    def _version(self) -> object:
        state = self._session.state
        choices = state.settings, state.automatic, state.pinned, state.kind, state.noise_gain, state.region_psfs
        return self._edits, state.mask, choices

    def signature(self) -> object:
        """Equal from one call to the next unless the preview has gone out of date."""
        plane, viewer = self._session.plane, self._session.viewer
        return plane, plane.view(viewer), plane.zoomed_out(viewer), self._version()

    def work(self) -> Callable[[Progress], Iterator[Frame]] | None:
        """A job that yields frames of what is on screen; None if the photo is not."""
        session, plane = self._session, self._session.plane
        view, zoomed_out = plane.view(session.viewer), plane.zoomed_out(session.viewer)
        if view is None:
            return None
        if self._renderer is None or self._renderer.plane != plane:
            self._renderer = _Renderer(plane)
        renderer, version, read = self._renderer, self._version(), restoring.recipe_reader(session, plane)
        return lambda progress: renderer.preview.render(
            view, renderer.recipe(version, read), lambda: progress(0), zoomed_out=zoomed_out
        )

    def show(self, frame: Frame) -> None:
        """Take what the latest job yields."""
        if self._renderer is not None:
            viewer, plane = self._session.viewer, self._renderer.plane
            self._source = plane.layer
            owned.show_picture(
                viewer, plane, PREVIEW, PREVIEW, frame.pixels, origin=frame.origin, step=frame.step, on_top=True
            )

    def forget(self) -> None:
        """Drop what was kept for speed, because the photo's pixels are no longer the same."""
        self._renderer = None

    def hide(self) -> None:
        """Stop showing a frame that no longer stands for the settings."""
        if (layer := self._session.own(PREVIEW)) is not None:
            layer.visible = False

    def close(self) -> None:
        """Remove the layer."""
        self.forget()
        source, self._source = self._source, None
        if source is not None:
            owned.remove(self._session.viewer, source, PREVIEW)
