"""The layer that shows how wide the blur is at each place."""

from typing import Any

from ...imaging.thumbnail import factor_for
from ...work.model import Made
from ..easel import BLUR_MAP
from ..layers import owned
from ..layers.planes import Plane
from ..session import Session

_MOST_PIXELS = 1e6  # a field has far fewer cells, and this many are drawn at once


def show(session: Session, made: Made, *, visible: bool = True) -> None:
    """Show the diameters that a restoration undid, with a colour bar."""
    plane = Plane.numbered(session.plane.layer, made.order.page)
    step = factor_for(plane.shape, _MOST_PIXELS)
    rows, columns = (slice(step // 2, length, step) for length in plane.shape)
    diameter = made.blur_field.diameter_in((rows, columns))
    look: dict[str, Any] = {"colormap": "viridis", "contrast_limits": (0, max(2.0, diameter.max())), "opacity": 0.7}
    name = owned.name_for(BLUR_MAP, plane.layer)
    layer = owned.show_picture(session.viewer, plane, BLUR_MAP, name, diameter, step=step, on_top=True, **look)
    layer.colorbar.visible = True
    owned.update(layer, {"visible": visible})


def update(session: Session, made: Made) -> None:
    """Keep the layer true to the result, if the user has asked for one."""
    if (layer := session.easel.own(BLUR_MAP)) is not None:
        show(session, made, visible=layer.visible)
