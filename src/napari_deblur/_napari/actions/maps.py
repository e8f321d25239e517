"""The layer that shows how wide the blur is at each place."""

from typing import Any

from ...imaging.thumbnail import factor_for
from ..history import Made
from ..layers import owned
from ..session import Session

BLUR_MAP = "Blur map"

_MOST_PIXELS = 1e6  # a field has far fewer cells, and this many are drawn at once


def show(session: Session, made: Made, *, visible: bool = True) -> None:
    """Show the diameters that a restoration undid, with a colour bar."""
    plane = made.order.plane
    step = factor_for(plane.shape, _MOST_PIXELS)
    rows, columns = (slice(step // 2, length, step) for length in plane.shape)
    diameter = made.blur_field.diameter_in((rows, columns))
    look: dict[str, Any] = {"colormap": "viridis", "contrast_limits": (0, max(2.0, diameter.max())), "opacity": 0.7}
    name = owned.name_for("Blur in px", plane.layer)
    layer = owned.show_picture(session.viewer, plane, BLUR_MAP, name, diameter, step=step, on_top=True, **look)
    layer.colorbar.visible = True
    owned.update(layer, {"visible": visible})


def update(session: Session, made: Made) -> None:
    """Keep the layer true to the result. A blur that changes across the photo gets a hidden one unasked."""
    layer = session.own(BLUR_MAP)
    if layer is not None or made.blur_field.depths is not None:
        show(session, made, visible=layer is not None and layer.visible)
