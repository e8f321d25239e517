"""Run extensions against restorers, as the papers do: linear values, the whole image at once, no short cuts."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..engine import Extension, Recipe, extend, restore
from ..engine.recipe import require_choice
from ..extension import EXTENSIONS
from ..imaging.arrays import Array, Floats, Progress
from ..masks import grow
from ..restoration import HANDLE_UNKNOWN_PIXELS, RESTORERS
from .case import Case
from .metrics import METRICS, score
from .simulate import middle
from .table import Table

ORACLE = "oracle"  # in place of an extension: the simulation's circular image, which has no boundary at all
MASKED = "masked"  # likewise, for a restorer that needs no extension
USUAL_EXTENSIONS, USUAL_RESTORERS = ("mirror", "edgetaper", "liu-jia-small", "spa"), ("sparse",)


@dataclass(frozen=True, eq=False)
class Trial:
    """One extension followed by one restorer.

    Attributes
    ----------
    image
        Floats in the photo's units, with the foreground as it was.
    canvas
        What the restorer was given.
    seconds
        For both steps, by the clock.
    scores
        The `METRICS`, if there is a reference.
    """

    extension: str
    restorer: str
    image: Floats
    canvas: Floats
    seconds: float
    scores: tuple[float, ...] = ()

    @property
    def label(self) -> str:
        """Its name on a layer or a contact sheet."""
        return f"{self.extension} + {self.restorer}"


def extended(case: Case, method: str, **keywords: Any) -> Extension:
    """Step one, by a name from `EXTENSIONS`, `ORACLE` or `MASKED`. Keywords go to `extend`."""
    settings = case.settings
    assert settings.psf is not None
    assert settings.noise is not None
    image, known = case.photo, ~grow(case.foreground, settings.guard or 0)
    if method == ORACLE:
        if case.circular is None:
            raise ValueError("Only a simulation has an oracle.")
        image, known = case.circular, np.ones(case.circular.shape[:2], bool)
    keywords = {"solver": settings.solver, "prior": settings.prior, "model_error": settings.model_error or 0} | keywords
    method = {ORACLE: "none", MASKED: "smooth"}.get(method, method)
    return extend(image, known, settings.psf, settings.noise, method=method, levels=case.levels, **keywords)


def restored(case: Case, extension: Extension, method: str, **keywords: Any) -> Floats:
    """Step two, cut to the photo's frame. Keywords go to `restore`."""
    frame = extension.crop(restore(extension, method=method, value_range=case.settings.value_range, **keywords))
    return frame[middle(frame.shape, case.photo.shape)]


def composed(case: Case, background: Array) -> Array:
    """A restored background with the photo's foreground in front."""
    image = background.copy()
    image[case.foreground] = case.photo[case.foreground]
    return image


def pairings(extensions: Iterable[str], restorers: Iterable[str]) -> dict[str, list[str]]:
    """The restorers to run after each extension. One that handles unknown pixels itself is run only once."""
    extensions, restorers = list(dict.fromkeys(extensions)), list(dict.fromkeys(restorers))
    for name in extensions:
        require_choice("extension", name, [*EXTENSIONS, ORACLE])
    for name in restorers:
        require_choice("restorer", name, RESTORERS)
    plain = [name for name in restorers if name not in HANDLE_UNKNOWN_PIXELS]
    if not restorers or (plain and not extensions):
        raise ValueError("Choose at least one extension and one restorer.")
    pairs = {name: restorers if name == ORACLE else plain for name in extensions}
    pairs[MASKED] = [name for name in restorers if name not in plain]
    return {name: after for name, after in pairs.items() if after}


def run_trials(
    case: Case, extensions: Iterable[str], restorers: Iterable[str], progress: Progress = lambda fraction: None
) -> Iterator[Trial]:
    """Each extension with each restorer. An extension is made once, and its time counts in each of its trials."""
    pairs = pairings(extensions, restorers)
    if ORACLE in pairs and case.circular is None:
        raise ValueError("Only a simulation has an oracle.")
    done, count = 0, sum(map(len, pairs.values()))

    def tick(_: float) -> None:
        progress(done / count)

    warm_up(pairs, tick)
    for name, after in pairs.items():
        start = time.perf_counter()
        extension = extended(case, name, progress=tick)
        extending = time.perf_counter() - start
        for restorer in after:
            start = time.perf_counter()
            background = restored(case, extension, restorer, progress=tick)
            seconds = extending + time.perf_counter() - start
            trial = Trial(name, restorer, composed(case, background), extension.canvas, seconds)
            done += 1
            yield trial if case.reference is None else replace(trial, scores=score(case, trial.image))
    progress(1)


def warm_up(pairs: dict[str, list[str]], progress: Progress) -> None:
    """Run each method on a scrap, so that compiling and loading it are not timed."""
    scrap = np.random.default_rng(0).random((16, 16), np.float32)
    case = Case(scrap, scrap > 0.9, Recipe(np.ones((3, 3)), 0.01), circular=scrap)
    for name, after in pairs.items():
        extension = extended(case, name, iterations=1, progress=progress)
        for restorer in after:
            restored(case, extension, restorer, iterations=1, progress=progress)


def score_table(trials: Sequence[Trial]) -> Table:
    """A row for each trial."""
    metrics = METRICS if trials and trials[0].scores else ()
    rows = [(trial.extension, trial.restorer, *trial.scores, trial.seconds) for trial in trials]
    return Table(("Extension", "Restorer", *metrics, "Time (s)"), rows)
