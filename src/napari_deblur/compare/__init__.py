"""Run several extensions and restorers on one input, and score them."""

from .case import Case, settle
from .metrics import METRICS, error_map, log_spectrum, score
from .sheet import trial_sheet
from .simulate import USUAL_BLUR, USUAL_BSNR, blob, middle, simulate, simulate_with
from .table import Table
from .trials import ORACLE, USUAL_EXTENSIONS, USUAL_RESTORERS, Trial, pairings, run_trials, score_table

__all__ = [
    "METRICS",
    "ORACLE",
    "USUAL_BLUR",
    "USUAL_BSNR",
    "USUAL_EXTENSIONS",
    "USUAL_RESTORERS",
    "Case",
    "Table",
    "Trial",
    "blob",
    "error_map",
    "log_spectrum",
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
