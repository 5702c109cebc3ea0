"""The ways to sum up a judge's errors in one figure."""

import math

import numpy as np

from llm_judge_lsm.basics.require import require_choice
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.errors import InputError

MEASURES = {"balanced": "error", "overall": "overall error", "fpr": "false positive rate", "fnr": "false negative rate"}


def measured(estimates: Estimates, measure: str = "balanced", cost_ratio: float | None = None) -> np.ndarray:
    """Draws x judges."""
    require_choice("measure", measure, MEASURES)
    wrong = 1 - np.einsum("djcc->djc", estimates.confusion)
    if wrong.shape[2] > 2 and (measure in ("fpr", "fnr") or cost_ratio is not None):
        raise InputError('A scale has no false positives or negatives. Use `measure="balanced"` or "overall".')
    if cost_ratio is not None:
        if not (isinstance(cost_ratio, int | float) and 0 < cost_ratio < math.inf) or measure in ("fpr", "fnr"):
            raise InputError(
                "`cost_ratio=` is how many false negatives one false positive is worth: a positive number, in place "
                f"of `measure=`. It is {cost_ratio!r}."
            )
        return np.einsum("djc,dc->dj", wrong, estimates.shares * [cost_ratio, 1]) * 2 / (1 + cost_ratio)
    if measure == "overall":
        return np.einsum("djc,dc->dj", wrong, estimates.shares)
    return wrong.mean(axis=2) if measure == "balanced" else wrong[..., int(measure == "fnr")]


def all_measures(estimates: Estimates) -> dict[str, np.ndarray]:
    """Every measure that the verdicts allow, by its name as a column."""
    own = ["fpr", "fnr"] if estimates.shares.shape[1] == 2 else []
    names = {name: name for name in own} | {"error": "balanced", "overall_error": "overall"}
    return {column: measured(estimates, measure) for column, measure in names.items()}
