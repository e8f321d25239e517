"""Step two: deconvolve a circular plane.

Every method is a generator ``(problem) -> Iterator[Floats]`` of whole canvases whose last item is the result.
"""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, TypeAlias

from ..imaging.arrays import Floats
from .admm import admm, total_variation, ubc_admm
from .custom import Custom, RestorerError, installed, name_of
from .problem import Problem
from .richardson_lucy import richardson_lucy
from .sparse import sparse
from .wiener import wiener

Restorer: TypeAlias = str | Callable[..., Any]  # a name, or a user's function
Steps: TypeAlias = Callable[[Problem], Iterator[Floats]]

_BUILT_IN: dict[str, Steps] = {
    "sparse": sparse,
    "wiener": wiener,
    "richardson-lucy": richardson_lucy,
    "tv": total_variation,
    "ubc-admm": ubc_admm,
    "admm": admm,
}

# These read only the known pixels, so `deblur` spends no time on SPA for them.
HANDLE_UNKNOWN_PIXELS = ("ubc-admm",)


class _Restorers(Mapping[str, Steps]):
    """Ours, and then those of other packages, which cannot take one of our names."""

    def __getitem__(self, name: str) -> Steps:
        return _BUILT_IN.get(name) or installed()[name]

    def __iter__(self) -> Iterator[str]:
        return iter(_BUILT_IN | installed())

    def __len__(self) -> int:
        return len(_BUILT_IN | installed())


RESTORERS = _Restorers()


def is_custom(restorer: Restorer) -> bool:
    """Whether a restorer is a user's or another package's."""
    return callable(restorer) or restorer not in _BUILT_IN


def steps_of(restorer: Restorer) -> Steps:
    """The method that a name or a function stands for."""
    return Custom(name_of(restorer), lambda: restorer) if callable(restorer) else RESTORERS[restorer]


__all__ = [
    "HANDLE_UNKNOWN_PIXELS",
    "RESTORERS",
    "Problem",
    "Restorer",
    "RestorerError",
    "is_custom",
    "name_of",
    "steps_of",
]
