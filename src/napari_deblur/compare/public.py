"""The public function. It puts its arguments in a `Study` and a `Pair`."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from ..engine import Recipe
from ..imaging.arrays import Progress
from ..model.psf import PSF
from .comparison import Comparison, failures
from .pairs import Pair, find_pairs, is_folder
from .study import Study
from .trials import Restorers

_SETTINGS = ("noise", "model_error", "tone", "levels", "guard", "value_range", "prior", "solver", "networks")


def compare_methods(
    image: Any,
    foreground: Any = None,
    psf: PSF | None = None,
    *,
    reference: Any = None,
    extensions: Sequence[str] | None = None,
    restorers: Restorers | None = None,
    others: Mapping[str, Any] | None = None,
    align: bool = True,
    simulate: bool = False,
    bsnr: float | None = None,
    sweep: tuple[str, Sequence[float]] | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Comparison:
    """Run each extension with each restorer on one photo, or on a folder of them, and score the background.

    Every method gets the same blur and noise, and the papers' conditions: linear values, channel by channel, the whole
    image at full size. Any picture may be given as the name of its file.

    Parameters
    ----------
    image
        As for `deblur`; or a folder. That holds either photos, or a folder for each pair with the files ``photo`` and
        ``truth``, and perhaps ``foreground`` and ``kernel``. With a folder, `foreground`, `reference` and `others` may
        be folders too, with a file of each pair's name.
    foreground, psf, progress
        As for `deblur`. What is None is estimated once, for all methods alike.
    reference
        The same view in focus. Without one there are no scores.
    extensions
        Those of `deblur`; ``"mask-ignored"``, which is SPA beyond the frame alone; and a simulation's ``"oracle"``,
        which has no boundary at all. None takes a usual few.
    restorers
        Names or functions, as for `deblur`, or a dictionary of them by the names that the rows should have.
        ``"deblur"`` is one row for all that `deblur` does. None takes ``"sparse"``, and ``"deblur"`` too unless
        `extensions` or `sweep` is given.
    others
        Results that other programs made of this photo, by name.
    align
        Whether to move the reference on to each result, to a fraction of a pixel, before it is scored.
    simulate, bsnr
        Take `image` as sharp. Blur it with `psf`, by default ``Disk(9)``; add `noise`, or as much as gives `bsnr`, by
        default 40 dB; and cut off the edge that light from outside would have reached. ``"auto"`` draws a foreground.
    sweep
        ``"diameter"``, ``"noise"`` or ``"iterations"``, and the values of it that the methods are given in turn. The
        photo stays as it is.
    **settings
        `noise`, `model_error`, `tone`, `levels`, `guard`, `value_range`, `prior`, `solver` and `networks`, as for
        `deblur`.

    Warns
    -----
    UserWarning
        For each method or pair that failed. Its row has the ``"Error"``, and the others go on.

    Examples
    --------
    >>> from skimage import data
    >>> from napari_deblur import compare_methods
    >>> sharp = data.camera()[100:200, 200:300]
    >>> mirror, spa = compare_methods(sharp, simulate=True, extensions=["mirror", "spa"], restorers=["wiener"])
    >>> spa["ISNR (dB)"] > mirror["ISNR (dB)"]
    True
    >>> sweep = "diameter", [8, 9, 10]
    >>> rows = compare_methods(sharp, simulate=True, extensions=["spa"], restorers=["wiener"], sweep=sweep)
    >>> max(rows, key=lambda row: row["ISNR (dB)"])["Assumed diameter (px)"]
    9.0
    """
    for name in settings:
        if name not in _SETTINGS:
            raise TypeError(f"compare_methods() got an unexpected keyword argument {name!r}")
    study = Study(Recipe(psf, **settings), _several(extensions), _several(restorers), align, simulate, bsnr, sweep)
    pair, report = Pair(image, foreground, reference, others or {}), progress or (lambda fraction: None)
    rows = study.of_folder(find_pairs(pair), report) if is_folder(image) else study.of_photo(pair, report)
    for failure in failures(rows):
        warnings.warn(failure, stacklevel=2)
    return rows


def _several(given: Any) -> Any:
    """One method as a list of one, and an iterator as a list that can be read again."""
    if given is None or isinstance(given, Mapping):
        return given
    return [given] if isinstance(given, str) or callable(given) else list(given)
