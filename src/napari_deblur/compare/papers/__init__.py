"""The four papers' experiments. Each is a function ``(pictures, progress) -> Report``."""

from collections.abc import Callable

from ...imaging.arrays import Progress
from . import bishop_hopgood, dong_portilla, liu_jia, portilla
from .pictures import Pictures
from .report import Report

REPRODUCTIONS: dict[str, Callable[[Pictures, Progress], Report]] = {
    "2014-table1": portilla.table_1,
    "2014-figure1": portilla.figure_1,
    "2014-figure2": portilla.figure_2,
    "2017-figure1": dong_portilla.figure_1,
    "2017-figure2": dong_portilla.figure_2,
    "2017-figure3": dong_portilla.figure_3,
    "2017-figure4": dong_portilla.figure_4,
    "liu-jia": liu_jia.boundary_curves,
    "bishop-hopgood": bishop_hopgood.experiments,
}

# A name for one experiment, for a whole paper, or for everything.
SELECTIONS = {name: [name] for name in REPRODUCTIONS} | {
    "2014": [name for name in REPRODUCTIONS if name.startswith("2014")],
    "2017": [name for name in REPRODUCTIONS if name.startswith("2017")],
    "all": list(REPRODUCTIONS),
}

__all__ = ["REPRODUCTIONS", "SELECTIONS", "Pictures", "Report"]
