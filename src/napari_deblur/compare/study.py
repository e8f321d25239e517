"""The same methods on one photo or on a folder of them, perhaps at several values of one setting."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ..engine import Recipe
from ..engine.describe import describe_error
from ..engine.recipe import is_auto, require_choice
from ..engine.source import Source
from ..files import read_kernel, read_mask, read_photo
from ..imaging.arrays import Progress
from ..model.psf import Disk
from .case import Case, settle
from .comparison import PHOTO, SWEPT, Comparison
from .pairs import Pair, loaded
from .simulate import blob, simulate_with
from .table import Row
from .trials import (
    DEBLUR,
    ORACLE,
    UNMASKED,
    USUAL_EXTENSIONS,
    USUAL_RESTORERS,
    Restorers,
    Trial,
    given_trials,
    pairings,
    run_trials,
)


@dataclass(frozen=True, eq=False)
class Study:
    """The arguments of `compare_methods` that hold for every photo. A mistake in them is refused at once."""

    settings: Recipe = field(default_factory=Recipe)
    extensions: Sequence[str] | None = None
    restorers: Restorers | None = None
    align: bool = True
    simulate: bool = False
    bsnr: float | None = None
    sweep: tuple[str, Sequence[float]] | None = None
    max_megapixels: float | None = None

    def __post_init__(self) -> None:
        if ORACLE in pairings(*self._methods(masked=False)) and not self.simulate:
            raise ValueError("Only a simulation has an oracle.")
        if self.bsnr is not None and not self.simulate:
            raise ValueError("Only a simulation has a BSNR.")
        if self.sweep is not None:
            setting, values = self.sweep
            require_choice("setting to sweep", setting, SWEPT)
            if not len(values):
                raise ValueError(f"The sweep has no values for the {setting}.")
            for value in values:
                _swept(self.settings, setting, value)

    def _methods(self, masked: bool) -> tuple[Sequence[str], Restorers]:
        usual = [*[UNMASKED] * masked, *USUAL_EXTENSIONS, *[ORACLE] * self.simulate]
        unchosen = self.extensions is None and self.restorers is None and self.sweep is None
        restorers = [*USUAL_RESTORERS, *[DEBLUR] * unchosen] if self.restorers is None else self.restorers
        return usual if self.extensions is None else self.extensions, restorers

    def of_photo(
        self, pair: Pair, progress: Progress, settled: Callable[[Case], object] = lambda case: None
    ) -> Comparison:
        """Compare on one photo, and keep the pictures. `settled` is told what was estimated, before any method runs."""
        settled(case := self._case(pair))
        rows, trials = [], []
        for place, trial in self._trials(case, pair, bool(case.foreground.any()), progress):
            rows.append(place | trial.row())
            trials.append(replace(trial, restorer=", ".join([trial.restorer, *(f"{x:g}" for x in place.values())])))
        return Comparison(rows, case, trials)

    def of_folder(self, pairs: Mapping[str, Pair], progress: Progress) -> Comparison:
        """Compare on each pair, going on past a bad one. Every pair gets the same methods, so that means compare."""
        masked, rows = any(pair.foreground is not None for pair in pairs.values()), []
        for number, (name, pair) in enumerate(pairs.items()):
            try:
                if pair.reference is None and not self.simulate:
                    raise ValueError("It has no truth to be scored against.")
                case = self._case(pair)
            except (ValueError, OSError) as error:
                rows.append({PHOTO: name} | Trial("", "", error=describe_error(error)).row())
                continue
            for place, trial in self._trials(case, pair, masked, _part(progress, number, len(pairs))):
                rows.append({PHOTO: name} | place | trial.row())
        return Comparison(rows)

    def _case(self, pair: Pair) -> Case:
        settings, limit = self.settings, self.max_megapixels
        image, mask = loaded(pair.photo, read_photo, limit), loaded(pair.foreground, read_mask, limit)
        if settings.psf is None and pair.kernel is not None:
            settings = replace(settings, psf=read_kernel(pair.kernel))
        if self.simulate:
            if pair.reference is not None:
                raise ValueError("A simulation is its own reference, so give no other.")
            return simulate_with(image, settings, self.bsnr, blob(Source(image).shape) if is_auto(mask) else mask)
        if settings.psf is None and self.sweep and self.sweep[0] == "diameter":  # then it need not be estimated
            settings = replace(settings, psf=Disk(sorted(self.sweep[1])[len(self.sweep[1]) // 2]))
        return settle(image, mask, settings, loaded(pair.reference, read_photo, limit), align=self.align)

    def _trials(self, case: Case, pair: Pair, masked: bool, progress: Progress) -> Iterator[tuple[Row, Trial]]:
        """Each trial, after the cell that says where in the sweep it lies."""
        read = partial(loaded, read=read_photo, max_megapixels=self.max_megapixels)
        others = list(given_trials(case, pair.others, read))
        if self.sweep is None:
            for trial in (*run_trials(case, *self._methods(masked), progress), *others):
                yield {}, trial
            return
        setting, values = self.sweep
        for number, value in enumerate(values):
            asked = case.asked and (case.asked[0], _swept(case.asked[1], setting, value))
            changed = replace(case, settings=_swept(case.settings, setting, value), asked=asked)
            steps = int(value) if setting == "iterations" else None
            part = _part(progress, number, len(values))
            for trial in (*run_trials(changed, *self._methods(masked), part, steps), *others):
                yield {SWEPT[setting]: float(value) if steps is None else steps}, trial


def _swept(settings: Recipe, setting: str, value: float) -> Recipe:
    if setting == "noise":
        return replace(settings, noise=float(value), noise_gain=1.0)
    if setting == "diameter":
        disk = settings.psf if isinstance(settings.psf, Disk) else Disk(value)
        return replace(settings, psf=replace(disk, diameter=float(value)))
    if not (value >= 0 and float(value).is_integer()):
        raise ValueError(f"The number of iterations must be whole and not negative, not {value:g}.")
    return settings


def _part(progress: Progress, number: int, count: int) -> Progress:
    return lambda fraction: progress((number + fraction) / count)
