"""Step one: make a plane circular, and fill what is not blurred background.

Every method is a generator ``(plane, known, model, options) -> Iterator[Canvas]`` whose last item is the result.
It never reads an unknown pixel, and only the edge taper changes known ones.
"""

from collections.abc import Callable, Iterator

from ..imaging.arrays import Floats, Mask
from ..model.spectrum import Model
from .canvas import CANVAS_RULES, Canvas, Options
from .liu_jia import liu_jia, liu_jia_small
from .padding import anti_reflective, circular, edgetaper, mirror, mirror_tile
from .smooth import smooth
from .solvers import SOLVERS
from .spa import spa

EXTENSIONS: dict[str, Callable[[Floats, Mask, Model, Options], Iterator[Canvas]]] = {
    "spa": spa,
    "none": circular,
    "mirror": mirror,
    "mirror-tile": mirror_tile,
    "anti-reflective": anti_reflective,
    "edgetaper": edgetaper,
    "smooth": smooth,
    "liu-jia": liu_jia,
    "liu-jia-small": liu_jia_small,
}

__all__ = ["CANVAS_RULES", "EXTENSIONS", "SOLVERS", "Canvas", "Options"]
