"""Step two: deconvolve a circular plane.

Every method is a generator ``(problem) -> Iterator[Floats]`` of whole canvases whose last item is the result.
"""

from collections.abc import Callable, Iterator

from ..imaging.arrays import Floats
from .admm import admm, total_variation, ubc_admm
from .problem import Problem
from .richardson_lucy import richardson_lucy
from .sparse import sparse
from .wiener import wiener

RESTORERS: dict[str, Callable[[Problem], Iterator[Floats]]] = {
    "sparse": sparse,
    "wiener": wiener,
    "richardson-lucy": richardson_lucy,
    "tv": total_variation,
    "ubc-admm": ubc_admm,
    "admm": admm,
}

# These read only the known pixels, so `deblur` spends no time on SPA for them.
HANDLE_UNKNOWN_PIXELS = frozenset({"ubc-admm"})

__all__ = ["HANDLE_UNKNOWN_PIXELS", "RESTORERS", "Problem"]
