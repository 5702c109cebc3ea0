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
ONE_SIDED = {"fpr": 0, "fnr": 1}  # the true class on which each is the error
BANDS = 10  # into which a judge's scores are grouped for a chart


def error_draws(estimates: Estimates, measure: str = "balanced", cost_ratio: float | None = None) -> np.ndarray:
    """Draws x judges of the measure, or with `cost_ratio` of the overall error with each mistake at its cost."""
    require_choice("measure", measure, MEASURES)
    wrong = 1 - np.einsum("djcc->djc", estimates.confusion)  # draws x judges x true class
    if wrong.shape[2] > 2 and (measure in ONE_SIDED or cost_ratio is not None):
        raise InputError('A scale has no false positives or negatives. Use `measure="balanced"` or "overall".')
    if cost_ratio is not None:
        if not (isinstance(cost_ratio, int | float) and 0 < cost_ratio < math.inf) or measure in ONE_SIDED:
            raise InputError(
                "`cost_ratio=` is how many false negatives one false positive is worth: a positive number, in place "
                f"of `measure=`. It is {cost_ratio!r}."
            )
        return np.einsum("djc,dc->dj", wrong, estimates.shares * [cost_ratio, 1]) * 2 / (1 + cost_ratio)
    if measure == "overall":
        return np.einsum("djc,dc->dj", wrong, estimates.shares)
    if measure == "balanced":
        return wrong.mean(axis=2)
    return wrong[..., ONE_SIDED[measure]]


def all_measures(estimates: Estimates) -> dict[str, np.ndarray]:
    """Draws x judges of every measure that the verdicts allow, by its name as a column."""
    measures = {"error": "balanced", "overall_error": "overall"}
    if estimates.shares.shape[1] == 2:
        measures = {"fpr": "fpr", "fnr": "fnr"} | measures
    return {column: error_draws(estimates, measure) for column, measure in measures.items()}


def auc(fit: Fit) -> np.ndarray:
    """Draws x judges: the chance that an item which should pass scores better than one which should not."""
    by_level = fit.estimates.by_level
    if by_level is None:
        return np.full((1, len(fit.tally.judges)), np.nan)
    failing, passing = by_level[:, :, 0], by_level[:, :, 1]
    return (passing * (failing.cumsum(axis=2) - failing / 2)).sum(axis=2)


def at_best_cuts(fit: Fit, measure: str = "balanced", cost_ratio: float | None = None) -> tuple[Estimates, np.ndarray]:
    """The estimates with each judge's errors at its best threshold, and those thresholds.

    Without scores, the estimates are the fit's own and the thresholds are NaN.
    """
    estimates = fit.estimates
    if estimates.by_level is None or estimates.cuts is None:
        return estimates, np.full(len(fit.tally.judges), np.nan)
    passes_nothing = -np.inf if fit.kind.lower_is_better else np.inf
    cuts = np.c_[estimates.cuts, np.full(len(estimates.cuts), passes_nothing)]  # judges x cuts
    failed = np.insert(estimates.by_level.cumsum(axis=3), 0, 0, axis=3).clip(0, 1)  # draws x judges x truth x cuts

    mean_failed = failed.mean(axis=0)
    each_cut_as_a_judge = replace(
        estimates,
        confusion=confusion_of(1 - mean_failed[:, 0].ravel(), mean_failed[:, 1].ravel())[None],
        shares=estimates.shares.mean(axis=0, keepdims=True),
    )
    minimised = "balanced" if measure in ONE_SIDED else measure
    error = error_draws(each_cut_as_a_judge, minimised, cost_ratio).reshape(cuts.shape)
    best = np.where(np.isnan(cuts), np.inf, error).argmin(axis=1)

    judges = np.arange(len(cuts))
    fpr = 1 - failed[:, :, 0][:, judges, best]
    fnr = failed[:, :, 1][:, judges, best]
    return replace(estimates, confusion=confusion_of(fpr, fnr).astype(float)), cuts[judges, best]


def threshold_table(fit: Fit, cost_ratio: float | None = None) -> pd.DataFrame:
    """A row for each judge: its best threshold, its errors there, and the share of the items that it then passes."""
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
    by_level, cuts = _score_levels(fit, judge)
    mean = by_level.mean(axis=0)
    failed = mean.cumsum(axis=1) - mean
    return pd.DataFrame({"threshold": cuts, "fpr": 1 - failed[0], "fnr": failed[1]})


def truth_by_score(fit: Fit, judge: int) -> pd.DataFrame:
    """For bands of one judge's scores: the share of the items that should pass, and that share in the gold."""
    by_level, cuts = _score_levels(fit, judge)
    band_of_level = np.arange(len(cuts)) * min(BANDS, len(cuts)) // len(cuts)
    in_band = np.eye(band_of_level.max() + 1)[band_of_level]
    joint = (by_level * fit.estimates.shares[..., None]) @ in_band  # draws x true class x bands
    estimated = pd.DataFrame(interval_columns(joint[:, 1] / joint.sum(axis=1).clip(1e-12), fit.level))

    scored = fit.tally.of_judges(np.array([judge])).take(np.flatnonzero(fit.tally.n[:, judge]))
    assert scored.scores is not None
    items = pd.DataFrame({"score": (scored.scores / scored.n)[:, 0], "gold": scored.anchors})
    bands = items.replace({"gold": {-1: np.nan}}).groupby(band_of_level[ScoreLevels(scored).of_item[:, 0]])
    return estimated.join(bands.mean().assign(labels=bands["gold"].count()))


def _score_levels(fit: Fit, judge: int) -> tuple[np.ndarray, np.ndarray]:
    """Draws x true class x the levels of the score that this judge uses, and the threshold at which each begins."""
    assert fit.estimates.by_level is not None and fit.estimates.cuts is not None
    cuts = fit.estimates.cuts[judge]
    used = ~np.isnan(cuts)
    return fit.estimates.by_level[:, judge][..., used], cuts[used]
