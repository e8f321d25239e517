"""Run several extensions and restorers on one input, and score them."""

from .case import Case, settle
from .metrics import METRICS, score
from .sheet import trial_sheet
from .simulate import USUAL_BLUR, USUAL_BSNR, blob, in_unit_range, middle, simulate, simulate_with
from .table import Table
from .trials import ORACLE, USUAL_EXTENSIONS, USUAL_RESTORERS, Trial, pairings, run_trials, score_table
from .views import ERRORS, RESULTS, SPECTRA, View, make_view

__all__ = [
    "ERRORS",
    "METRICS",
    "ORACLE",
    "RESULTS",
    "SPECTRA",
    "USUAL_BLUR",
    "USUAL_BSNR",
    "USUAL_EXTENSIONS",
    "USUAL_RESTORERS",
    "Case",
    "Table",
    "Trial",
    "View",
    "blob",
    "in_unit_range",
    "make_view",
    "middle",
    "pairings",
    "run_trials",
    "score",
    "score_table",
    "settle",
    "simulate",
    "simulate_with",
    "trial_sheet",
]
