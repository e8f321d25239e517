"""What one blur's restoration adds to a window: as much of it as the judge and the last check let through."""

import numpy as np
from scipy import ndimage

from ..estimation.blur import EXACT
from ..estimation.outliers import find_marks
from ..imaging.arrays import Array, Floats, Mask, bounds, places, widen
from ..imaging.resample import enlarge, reduce
from ..masks.morphology import grow, shrink
from ..restoration import judge
from .last_check import trust, undisputed
from .plan import Method, Plan
from .planes import LEAST_BAND, Restored, refined_jointly, restore_planes
from .streaks import fine_traces
from .tiles import Tick

# An untrusted pixel is background within the first of these of SPA's prediction, and subject beyond the second.
_AGREES, _DISAGREES = 10.0, 24.0
_SOUND = 0.9  # the share that counts as all: of a change that is kept or refused, or of pixels that contradict it


def change_of(plan: Plan, method: Method, planes: Floats, tick: Tick) -> list[Floats]:
    """What restoring adds to a window's working planes, at full size. Planes that it leaves alone are left out.

    In a mixed field, one more plane comes first: the share of the change that was taken.

    The `planes` are overwritten, because fresh memory of that size costs as much as filling it several times.
    """
    restored, weight = _judged(plan, method, planes, tick)
    if not restored:
        return []
    restored = refined_jointly(plan, method, restored, planes, tick)
    first, changes = restored[0], []
    doubtful, spared = _beside_the_subject(planes[0], first)
    if first.lamps is not None:
        weight = beside(first.lamps) * (np.float32(1) if weight is None else weight)
    for step, plane in zip(restored, planes, strict=False):
        change = step.change
        if weight is not None:
            change *= reduce(weight, step.factor // first.factor)
        has_traces = step is first and step.factor > 1 and method.is_path
        traces = fine_traces(plane, step.canvas.values[step.canvas.frame], change, step.factor) if has_traces else None
        changes.append(enlarge(change, step.factor, plane.shape, plane))
        if traces is not None:
            changes[-1] -= traces
        changes[-1][doubtful] *= spared
    if plan.blur_field.mixed:
        taken = first.canvas.known[first.canvas.frame] * (np.float32(1) if weight is None else weight)
        return [enlarge(ndimage.uniform_filter(taken, LEAST_BAND + 1), first.factor, planes[0].shape), *changes]
    return changes


def beside(lamps: Mask) -> Floats:
    """A weight that is 0 on the lamps, and soon rises to 1."""
    return 1 - ndimage.uniform_filter(grow(lamps, 1).astype(np.float32), 3)


def _judged(plan: Plan, method: Method, planes: Floats, tick: Tick) -> tuple[list[Restored], Floats | None]:
    """`restore_planes`, and how much of the change to take at each pixel; None if all of it.

    If pixels that contradict the blur have spoilt much of the rest, that is restored again without them.
    """
    sharp: Mask | None = None
    while (restored := restore_planes(plan, method, planes, tick, sharp)) and method.checked:
        first = restored[0]
        assert first.problem is not None
        restoration = first.problem, first.values, first.canvas.frame
        is_true = method.model.model_error < EXACT
        if not method.refined:
            return restored, trust(*restoration)
        if method.brief and is_true and sharp is None and (shares := undisputed(*restoration)) is not None:
            return restored, trust(*restoration, shares)
        shares, contrary = judge.verdict(*restoration, [reduce(plane, method.factor) for plane in planes[1:]])
        frame = first.canvas.frame
        energy = np.square(first.change) * first.canvas.known[frame]
        kept, whole = np.vdot(energy, shares), energy.sum()
        if sharp is None and is_true and kept <= _SOUND * whole:  # the judge overlooks what is very small
            residual = np.where(first.canvas.known, first.problem.residual(first.values), np.nan)[frame]
            contrary |= find_marks(residual)
        if (
            sharp is not None
            or kept > _SOUND * whole
            or not 0 < contrary.mean() < (1 - _SOUND if method.brief else _SOUND)
        ):
            if kept < (1 - _SOUND) * whole:  # what is left of a restoration that is refused is the judge's own errors
                return [], None
            return restored, trust(*restoration, shares if sharp is None else shares * ~sharp)
        sharp = shrink(grow(contrary, LEAST_BAND), LEAST_BAND) | contrary  # slivers between them cannot be restored
    return restored, None


def _beside_the_subject(luminance: Floats, step: Restored) -> tuple[tuple[Array, Array], Array]:
    """The pixels that SPA filled in, and a weight that changes only those that look as it predicted."""
    frame, factor = step.canvas.frame, step.factor
    filled = ~step.canvas.known[frame]
    if not filled.any():
        return places(filled), np.empty(0)
    cells = widen(bounds(filled), 3, filled.shape)
    window = tuple(slice(s.start * factor, s.stop * factor) for s in cells)
    seen = luminance[window]
    predicted = enlarge(step.canvas.values[frame][cells], factor, seen.shape)
    filled = filled[cells].repeat(factor, axis=0).repeat(factor, axis=1)[: seen.shape[0], : seen.shape[1]]
    rows, columns = doubtful = places(filled & ~np.isnan(seen))
    weight = np.interp(abs(seen[doubtful] - predicted[doubtful]), (_AGREES, _DISAGREES), (1, 0))
    return (rows + window[0].start, columns + window[1].start), weight
