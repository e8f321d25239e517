"""Run extensions against restorers, as the papers do: linear values, the whole image at once, no short cuts."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import count
from typing import Any, TypeAlias

import numpy as np

from ..engine import Extension, Recipe, extend, process, restore
from ..engine.describe import describe_error
from ..engine.recipe import require_choice
from ..extension import EXTENSIONS
from ..imaging.arrays import Array, Floats, Progress
from ..masks import grow
from ..restoration import HANDLE_UNKNOWN_PIXELS, RESTORERS, Restorer, RestorerError, is_custom, name_of
from .align import Shift
from .case import Case, matched, read_picture
from .metrics import METRICS, aligned_score
from .simulate import middle
from .table import Row

ORACLE = "oracle"  # in place of an extension: the simulation's circular image, which has no boundary at all
UNMASKED = "mask-ignored"  # likewise: SPA beyond the frame only, with the subject taken for blurred background
MASKED = "masked"  # likewise, for a restorer that needs no extension
DEBLUR = "deblur"  # in place of a restorer: all that the Deblur button does
USUAL_EXTENSIONS, USUAL_RESTORERS = ("mirror", "edgetaper", "liu-jia-small", "spa"), ("sparse",)
NAMES, TIME, SHIFTS, ERROR = ("Extension", "Restorer"), "Time (s)", ("Shift down (px)", "Shift right (px)"), "Error"

Restorers: TypeAlias = Iterable[Restorer] | Mapping[str, Restorer]


@dataclass(frozen=True, eq=False)
class Trial:
    """One extension followed by one restorer. With no extension, a result that was made in another way.

    Attributes
    ----------
    image
        In the photo's units. None if there is an `error`.
    canvas
        What the restorer was given.
    seconds
        For both steps, by the clock.
    scores
        The `METRICS`, if there is a reference.
    shift
        How far the reference was moved for them, if it was aligned.
    """

    extension: str
    restorer: str
    image: Any = None
    canvas: Floats | None = None
    seconds: float | None = None
    scores: tuple[float, ...] = ()
    shift: Shift | None = None
    error: str | None = None

    @property
    def label(self) -> str:
        """Its name on a layer or in a figure."""
        return label_of(self.extension, self.restorer)

    def row(self) -> Row:
        """Its name and those figures that it has."""
        names = dict(zip(NAMES, (self.extension, self.restorer), strict=True))
        figures = dict(zip(METRICS, self.scores, strict=False)) | {TIME: self.seconds}
        return names | figures | dict(zip(SHIFTS, self.shift or (), strict=False)) | {ERROR: self.error}


def label_of(extension: str, restorer: str) -> str:
    """A method's two names as one."""
    return f"{extension} + {restorer}" if extension else "Deblur" if restorer == DEBLUR else restorer


def extended(case: Case, method: str, **keywords: Any) -> Extension:
    """Step one, by a name from `EXTENSIONS`, `ORACLE`, `UNMASKED` or `MASKED`. Keywords go to `extend`."""
    settings = case.settings
    assert settings.psf is not None
    assert settings.noise is not None
    image, known = case.photo, None if method == UNMASKED else ~grow(case.foreground, settings.guard or 0)
    if method == ORACLE:
        if case.circular is None:
            raise ValueError("Only a simulation has an oracle.")
        image, known = case.circular, None
    keywords = {"solver": settings.solver, "prior": settings.prior, "model_error": settings.model_error or 0} | keywords
    method = {ORACLE: "none", UNMASKED: "spa", MASKED: "smooth"}.get(method, method)
    return extend(image, known, settings.psf, settings.noise, method=method, levels=case.levels, **keywords)


def restored(case: Case, extension: Extension, method: Restorer, **keywords: Any) -> Floats:
    """Step two, cut to the photo's frame. Keywords go to `restore`."""
    frame = extension.crop(restore(extension, method=method, value_range=case.settings.value_range, **keywords))
    return frame[middle(frame.shape, case.photo.shape)]


def composed(case: Case, background: Array) -> Array:
    """A restored background with the photo's foreground in front, and the gaps in it that the guard band closes."""
    image, guard = background.copy(), case.settings.guard or 0
    kept = case.foreground | ~grow(~grow(case.foreground, guard), guard)
    image[kept] = case.photo[kept]
    return image


def free_name(name: str, taken: Iterable[str]) -> str:
    """`name`, with a number after it if it is `taken`."""
    taken = set(taken)
    return next(x for n in count(1) if (x := f"{name} {n}" if n > 1 else name) not in taken)


def _named(restorers: Restorers) -> dict[str, Restorer]:
    """Each restorer once. A user's function never goes by a name of ours."""
    if isinstance(restorers, Mapping):
        return dict(restorers)
    named: dict[str, Restorer] = {}
    for restorer in restorers:
        name = name_of(restorer)
        if callable(restorer):
            name = free_name(f"own {name}" if name in (*RESTORERS, DEBLUR) else name, named)
        named[name] = restorer
    return named


def pairings(extensions: Iterable[str], restorers: Restorers) -> dict[str, dict[str, Restorer]]:
    """The restorers to run after each extension. One that needs none is run once, after `MASKED` or after ``""``."""
    extensions, named = list(dict.fromkeys(extensions)), _named(restorers)
    for name in extensions:
        require_choice("extension", name, [*EXTENSIONS, UNMASKED, ORACLE])
    for restorer in named.values():
        if not callable(restorer):
            require_choice("restorer", restorer, [*RESTORERS, DEBLUR])
    whole: dict[str, Restorer] = {name: x for name, x in named.items() if x == DEBLUR}
    masked: dict[str, Restorer] = {name: x for name, x in named.items() if x in HANDLE_UNKNOWN_PIXELS}
    plain = {name: x for name, x in named.items() if name not in whole | masked}
    if not named or (plain and not extensions):
        raise ValueError("Choose at least one extension and one restorer.")
    pairs = {name: {**plain, **masked} if name == ORACLE else plain for name in extensions}
    pairs[MASKED], pairs[""] = masked, whole
    return {name: after for name, after in pairs.items() if after}


def run_trials(
    case: Case,
    extensions: Iterable[str],
    restorers: Restorers,
    progress: Progress = lambda fraction: None,
    iterations: int | None = None,
) -> Iterator[Trial]:
    """Each extension with each restorer. An extension is made once, and its time counts in each of its trials."""
    pairs = pairings(extensions, restorers)
    if ORACLE in pairs and case.circular is None:
        raise ValueError("Only a simulation has an oracle.")
    done, total = 0, sum(map(len, pairs.values()))

    def tick(_: float) -> None:
        progress(done / total)

    warm_up({name: after.values() for name, after in pairs.items() if name}, tick)
    for name, after in pairs.items():
        start = time.perf_counter()
        extension = extended(case, name, progress=tick) if name else None
        extending = time.perf_counter() - start
        for called, restorer in after.items():
            start, trial = (
                time.perf_counter(),
                Trial(name, called, canvas=None if extension is None else extension.canvas),
            )
            try:
                if extension is None:
                    image = _deblurred(case, tick)
                else:
                    image = composed(case, restored(case, extension, restorer, iterations=iterations, progress=tick))
            except RestorerError as error:
                yield replace(trial, error=describe_error(error).replace(repr(name_of(restorer)), repr(called), 1))
            else:
                yield _scored(case, replace(trial, image=image, seconds=extending + time.perf_counter() - start))
            done += 1
    progress(1)


def _deblurred(case: Case, progress: Progress) -> Array:
    image, recipe = case.asked or (case.photo, replace(case.settings, foreground=case.foreground))
    return read_picture(process(image, recipe, progress).image)[0]


def given_trials(case: Case, results: Mapping[str, Any], read: Callable[[Any], Any] = lambda x: x) -> Iterator[Trial]:
    """The trials of results that other programs made. None goes by Deblur's name."""
    for called, result in results.items():
        name = free_name(called, (DEBLUR, label_of("", DEBLUR)))
        try:
            image = matched(f"result {name!r}", read(result), case.photo, case.foreground)
        except (ValueError, OSError) as error:
            yield Trial("", name, error=describe_error(error))
        else:
            yield _scored(case, Trial("", name, image))


def _scored(case: Case, trial: Trial) -> Trial:
    if case.reference is None:
        return trial
    scores, shift = aligned_score(case, trial.image)
    return replace(trial, scores=scores, shift=shift)


def warm_up(pairs: Mapping[str, Iterable[Restorer]], progress: Progress) -> None:
    """Run each of our methods on a scrap, so that compiling and loading it are not timed."""
    scrap = np.random.default_rng(0).random((16, 16), np.float32)
    case = Case(scrap, scrap > 0.9, Recipe(np.ones((3, 3)), 0.01), circular=scrap)
    for name, after in pairs.items():
        extension = extended(case, name, iterations=1, progress=progress)
        for restorer in after:
            if not is_custom(restorer):
                restored(case, extension, restorer, iterations=1, progress=progress)
