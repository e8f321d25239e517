"""Step one: make a plane circular, and fill what is not blurred background.

Every method is a generator ``(plane, known, model, options) -> Iterator[Canvas]`` whose last item is the result.
It never reads an unknown pixel and never changes a known one.
"""

from collections.abc import Callable, Iterator

from .._arrays import Floats, Mask
from ..spectrum import Model
from .canvas import CANVAS_RULES, Canvas, Options
from .padding import edgetaper, mirror
from .smooth import smooth
from .solvers import SOLVERS
from .spa import spa

EXTENSIONS: dict[str, Callable[[Floats, Mask, Model, Options], Iterator[Canvas]]] = {
    "spa": spa,
    "mirror": mirror,
    "edgetaper": edgetaper,
    "smooth": smooth,
}

__all__ = ["CANVAS_RULES", "EXTENSIONS", "SOLVERS", "Canvas", "Options"]
