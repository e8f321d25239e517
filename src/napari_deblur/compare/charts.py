"""Plots of a comparison's ISNR."""

from collections.abc import Sequence
from itertools import cycle
from statistics import fmean

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .lettering import caption, lettered
from .metrics import METRICS
from .table import Row
from .trials import NAMES, label_of

_ISNR = METRICS[0]
_MARKERS = "osD^vP*X"  # so that a print in grey still tells the lines apart
_DECADES = 20  # a sweep whose ends differ by more than this factor gets a logarithmic axis


def sweep_chart(rows: Sequence[Row], swept: str) -> Figure:
    """A line for each method, against the column `swept`."""
    figure, axes = _chart(3.6)
    methods = _by_method(sorted(rows, key=lambda row: row[swept]))
    lines = [
        axes.plot([row[swept] for row in own], [row[_ISNR] for row in own], marker=marker, markersize=4)[0]
        for own, marker in zip(methods.values(), cycle(_MARKERS))
    ]
    values = [row[swept] for row in rows]
    if 0 < _DECADES * min(values) < max(values):
        axes.set_xscale("log")
    elif isinstance(values[0], int):
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel=swept, ylabel=_ISNR)
    for text in figure.legend(lines, list(map(caption, methods)), loc="outside right upper", frameon=False).get_texts():
        text.set_parse_math(False)
    return lettered(figure)


def spread_chart(rows: Sequence[Row]) -> Figure:
    """For each method, a dot for each photo and a bar for their mean."""
    methods = _by_method(rows)
    figure, axes = _chart(1 + 0.35 * len(methods))
    for place, own in enumerate(methods.values()):
        gains = [row[_ISNR] for row in own]
        axes.plot(gains, [place] * len(gains), "o", color="C0", alpha=0.45, markersize=5)
        axes.plot(fmean(gains), place, "|", color="black", markersize=16, markeredgewidth=2)
    axes.set_yticks(range(len(methods)), list(map(caption, methods)), parse_math=False)
    axes.set(xlabel=f"{_ISNR} of each photo, and the mean", ylim=(len(methods) - 0.4, -0.6))
    return lettered(figure)


def _chart(height: float) -> tuple[Figure, Axes]:
    figure = Figure((7, height), 200, layout="constrained")
    axes = figure.subplots()
    axes.grid(alpha=0.3)
    return figure, axes


def _by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    methods: dict[str, list[Row]] = {}
    for row in rows:
        methods.setdefault(label_of(*(row[name] for name in NAMES)), []).append(row)
    return methods
