"""What a comparison returns."""

from collections.abc import Iterable, Sequence
from statistics import fmean
from typing import TYPE_CHECKING

from ..imaging.arrays import Array, Window
from .case import Case
from .metrics import METRICS
from .table import Row, Table
from .trials import ERROR, NAMES, TIME, Trial

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PHOTO, COUNT = "Photo", "Photos"
SWEPT = {"diameter": "Assumed diameter (px)", "noise": "Assumed noise", "iterations": "Iterations"}  # their columns

_ORDER = (PHOTO, *SWEPT.values(), *NAMES, *METRICS)


class Comparison(list[Row]):
    """A list of rows, each a dictionary, which ``pandas.DataFrame`` takes as it is.

    Every row has ``"Extension"``, ``"Restorer"`` and ``"Time (s)"``; the extension of Deblur's own result, and of
    another program's, is ``""``. A reference adds ``"ISNR (dB)"``, ``"PSNR (dB)"``, ``"SSIM"`` and
    ``"Boundary PSNR (dB)"``, and aligning it ``"Shift down (px)"`` and ``"Shift right (px)"``. A folder adds
    ``"Photo"``, and a sweep ``"Assumed diameter (px)"``, ``"Assumed noise"`` or ``"Iterations"``. If anything failed
    there is ``"Error"``. A cell that has no value is None.

    Examples
    --------
    >>> from skimage import data
    >>> from napari_deblur import compare_methods
    >>> sharp = data.camera()[100:200, 200:300]
    >>> rows = compare_methods(sharp, simulate=True, extensions=["spa"], restorers=["wiener"])
    >>> list(rows[0])
    ['Extension', 'Restorer', 'ISNR (dB)', 'PSNR (dB)', 'SSIM', 'Boundary PSNR (dB)', 'Time (s)']
    >>> rows.images["spa + wiener"].shape
    (92, 92)
    >>> rows.figure(zoom=(slice(20, 50), slice(30, 60))).savefig("figure.pdf")
    """

    def __init__(self, rows: Iterable[Row] = (), _case: Case | None = None, _trials: Iterable[Trial] = ()) -> None:
        rows, self._case, self._trials = list(rows), _case, [trial for trial in _trials if trial.error is None]
        filled = dict.fromkeys(name for row in rows for name, cell in row.items() if cell is not None or name == TIME)
        columns = sorted(
            filled, key=lambda name: (name == ERROR, _ORDER.index(name) if name in _ORDER else len(_ORDER))
        )
        super().__init__({name: row.get(name) for name in columns} for row in rows)

    @property
    def images(self) -> dict[str, Array]:
        """Each result in the photo's units, by a name such as ``"spa + sparse"``. A folder's are not kept."""
        return {trial.label: trial.image for trial in self._trials}

    def means(self) -> "Comparison":
        """A row for each method, and each value of a sweep: its mean over the ``"Photos"`` on which it did not fail."""
        groups: dict[tuple[tuple[str, object], ...], list[Row]] = {}
        for row in self:
            if not row.get(ERROR):
                key = tuple((name, row[name]) for name in (*SWEPT.values(), *NAMES) if name in row)
                groups.setdefault(key, []).append(row)
        return Comparison(
            dict(key)
            | {x: None if rows[0].get(x) is None else fmean(row[x] for row in rows) for x in (*METRICS, TIME)}
            | {COUNT: len(rows)}
            for key, rows in groups.items()
        )

    def figure(self, zoom: Window | None = None) -> "Figure":
        """A matplotlib figure: the ISNR across a sweep or a folder, and else the pictures in labelled cells.

        Parameters
        ----------
        zoom
            The slices of rows and of columns that each cell's inset enlarges. None takes the place where the results
            differ most.
        """
        from . import charts, sheet  # matplotlib is slow to import

        swept = next((name for name in SWEPT.values() if self and name in self[0]), None)
        if swept and METRICS[0] in self[0]:
            return charts.sweep_chart(self.means(), swept)
        if self._case is None:
            return charts.spread_chart([row for row in self if row.get(METRICS[0]) is not None])
        return sheet.trial_sheet(self._case, self._trials, zoom)


def score_table(trials: Sequence[Trial]) -> Table:
    """A row for each trial."""
    return Table.of(Comparison(trial.row() for trial in trials))


def failures(rows: Iterable[Row]) -> list[str]:
    """A sentence for each thing that went wrong, once each."""
    told = (f"{row[PHOTO]}: {row[ERROR]}" if PHOTO in row else row[ERROR] for row in rows if row.get(ERROR))
    return list(dict.fromkeys(told))
