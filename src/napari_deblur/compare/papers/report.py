"""What an experiment returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from matplotlib.figure import Figure

from ...imaging.arrays import Progress
from ..table import Table

Item = TypeVar("Item")


@dataclass(frozen=True)
class Report:
    """Our figures beside the published ones, a picture of them, and a few sentences on what they show."""

    table: Table
    figure: Figure
    notes: Sequence[str] = ()


def counted(items: Sequence[Item], progress: Progress) -> Iterator[Item]:
    """The items, with the fraction done reported before each."""
    for number, item in enumerate(items):
        progress(number / len(items))
        yield item


def charts(titles: Sequence[str], across: str, up: str) -> tuple[Figure, Any]:
    """A row of empty plots that share their vertical axis."""
    figure = Figure((1.5 + 5.5 * len(titles), 4.6), 100, layout="constrained")
    row = figure.subplots(1, len(titles), sharey=True, squeeze=False)[0]
    for axes, title in zip(row, titles, strict=True):
        axes.set(title=title, xlabel=across, axisbelow=True)
        axes.grid(alpha=0.3)
    row[0].set_ylabel(up)
    return figure, row
