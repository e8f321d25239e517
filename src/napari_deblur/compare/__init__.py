"""Run several extensions and restorers on one input or many, and score them."""

from .case import Case, settle
from .comparison import Comparison, failures, score_table
from .metrics import METRICS, score
from .public import compare_methods
from .simulate import USUAL_BLUR, USUAL_BSNR, blob, in_unit_range, middle, simulate, simulate_with
from .table import Table
from .trials import DEBLUR, ORACLE, UNMASKED, USUAL_EXTENSIONS, USUAL_RESTORERS, Trial, pairings, run_trials
from .views import ERRORS, RESULTS, SPECTRA, View, make_view

__all__ = [
    "DEBLUR",
    "ERRORS",
    "METRICS",
    "ORACLE",
    "RESULTS",
    "SPECTRA",
    "UNMASKED",
    "USUAL_BLUR",
    "USUAL_BSNR",
    "USUAL_EXTENSIONS",
    "USUAL_RESTORERS",
    "Case",
    "Comparison",
    "Table",
    "Trial",
    "View",
    "blob",
    "compare_methods",
    "failures",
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
]
