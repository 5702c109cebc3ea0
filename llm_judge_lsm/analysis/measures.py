"""The ways to sum up a judge's errors in one figure, and for scores the thresholds at which they are least."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.counters import ScoreLevels
from llm_judge_lsm.models.draws import confusion_of

from .intervals import interval_columns, named_intervals

MEASURES = {"balanced": "error", "overall": "overall error", "fpr": "false positive rate", "fnr": "false negative rate"}


BANDS = 10


def error_draws(estimates: Estimates, measure: str = "balanced", cost_ratio: float | None = None) -> np.ndarray:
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
    return {column: error_draws(estimates, measure) for column, measure in names.items()}


def auc(fit: Fit) -> np.ndarray:
    """Draws x judges: the chance that an item which should pass scores better than one which should not."""
    if (levels := fit.estimates.by_level) is None:
        return np.full((1, len(fit.tally.judges)), np.nan)
    failing, passing = levels[:, :, 0], levels[:, :, 1]
    return (passing * (failing.cumsum(axis=2) - failing / 2)).sum(axis=2)


def at_best_cuts(fit: Fit, measure: str = "balanced", cost_ratio: float | None = None) -> tuple[Estimates, np.ndarray]:
    """The estimates with each judge's errors at its own best threshold, and those. Without scores, they stay."""
    estimates = fit.estimates
    if estimates.by_level is None or estimates.cuts is None:
        return estimates, np.full(len(fit.tally.judges), np.nan)
    below = np.insert(estimates.by_level.cumsum(axis=3), 0, 0, axis=3).clip(0, 1)  # the last cut passes nothing
    cuts = np.c_[estimates.cuts, np.full(len(estimates.cuts), -np.inf if fit.kind.lower_is_better else np.inf)]
    usual = below.mean(axis=0)
    every = replace(
        estimates,
        confusion=confusion_of(1 - usual[:, 0].ravel(), usual[:, 1].ravel())[None],
        shares=estimates.shares.mean(axis=0, keepdims=True),
    )
    cost = error_draws(every, "balanced" if measure in ("fpr", "fnr") else measure, cost_ratio).reshape(cuts.shape)
    best, judges = np.where(np.isnan(cuts), np.inf, cost).argmin(axis=1), np.arange(len(cuts))
    fpr, fnr = 1 - below[:, :, 0][:, judges, best], below[:, :, 1][:, judges, best]
    return replace(estimates, confusion=confusion_of(fpr, fnr).astype(float)), cuts[judges, best]


def threshold_table(fit: Fit, cost_ratio: float | None = None) -> pd.DataFrame:
    if not fit.kind.keeps_scores:
        raise InputError('Only scores have a best threshold. Read them with `scale="score"`.')
    fit.require_corrected("best threshold")
    if fit.estimates.by_level is None:
        raise InputError(f"The method {fit.method} uses only the cut scores. Fit random gold with no `method=`.")
    estimates, cuts = at_best_cuts(fit, cost_ratio=cost_ratio)
    passes = np.einsum("djc,dc->dj", estimates.confusion[..., 1], estimates.shares).mean(axis=0)
    errors = named_intervals(all_measures(estimates), fit.level)
    return pd.DataFrame({"threshold": cuts, **errors, "passes": passes}, fit.tally.judges.index)


def errors_by_cut(fit: Fit, judge: int) -> pd.DataFrame:
    """One judge's two error rates at each threshold."""
    levels, cuts = _levels(fit, judge)
    below = levels.mean(axis=0).cumsum(axis=1) - levels.mean(axis=0)
    return pd.DataFrame({"threshold": cuts, "fpr": 1 - below[0], "fnr": below[1]})


def truth_by_score(fit: Fit, judge: int) -> pd.DataFrame:
    """For bands of one judge's scores: the share of the items that should pass, and that share in the gold."""
    levels, cuts = _levels(fit, judge)
    band = np.arange(len(cuts)) * min(BANDS, len(cuts)) // len(cuts)
    mass = (levels * fit.estimates.shares[..., None]) @ np.eye(band.max() + 1)[band]
    tally = fit.tally.of_judges(np.array([judge])).take(np.flatnonzero(fit.tally.n[:, judge]))
    assert tally.scores is not None
    items = pd.DataFrame({"score": (tally.scores / tally.n)[:, 0], "gold": tally.anchors}).replace(
        {"gold": {-1: np.nan}}
    )
    bands = items.groupby(band[ScoreLevels(tally).of_item[:, 0]])
    table = pd.DataFrame(interval_columns(mass[:, 1] / mass.sum(axis=1).clip(1e-12), fit.level))
    return table.join(bands.mean().assign(labels=bands["gold"].count()))


def _levels(fit: Fit, judge: int) -> tuple[np.ndarray, np.ndarray]:
    assert fit.estimates.by_level is not None and fit.estimates.cuts is not None
    used = ~np.isnan(cuts := fit.estimates.cuts[judge])
    return fit.estimates.by_level[:, judge][..., used], cuts[used]
