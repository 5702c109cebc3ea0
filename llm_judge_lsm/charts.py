"""Charts of a result. Each function returns an altair chart."""

from .views.check_charts import calibration, votes
from .views.judge_charts import (
    confusion,
    differences,
    error_against_cost,
    error_over_temperature,
    error_rates,
    fpr_against_fnr,
    wins,
)
from .views.outcome_charts import effect, outcome, shares

__all__ = [
    "calibration",
    "confusion",
    "differences",
    "effect",
    "error_against_cost",
    "error_over_temperature",
    "error_rates",
    "fpr_against_fnr",
    "outcome",
    "shares",
    "votes",
    "wins",
]
