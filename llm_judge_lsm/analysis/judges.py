"""The tables of judges: their errors, their repeats, and how well the probabilities hold on the gold."""

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Fit

from .agreement import agreement_table, gold_counts
from .intervals import interval_columns, named_intervals, remembered
from .measures import all_measures, auc

EDGES = [0.1, 0.3, 0.5, 0.7, 0.9]


@remembered
def judge_table(fit: Fit) -> pd.DataFrame:
    about = fit.tally.judges
    errors = pd.DataFrame(named_intervals(all_measures(fit.estimates), fit.level), about.index)
    failed = (about["missing"] / (about["missing"] + about["verdicts"])).rename("failed")
    if fit.tally.labelled:
        errors["kappa"] = agreement_table(fit.tally)["kappa"]
    if fit.kind.keeps_scores:
        errors = errors.assign(**interval_columns(auc(fit), fit.level, "auc"))
    orders = [order_table(fit)] if fit.kind.paired else []
    return pd.concat([errors, *orders, repeat_table(fit), failed, about], axis="columns")


@remembered
def confusion_table(fit: Fit) -> pd.DataFrame:
    values, judges = fit.kind.values, fit.tally.judges.index
    index = pd.MultiIndex.from_product([judges, values, values], names=["judge", "truth", "verdict"])
    table = pd.DataFrame(interval_columns(fit.estimates.confusion.reshape(-1, len(index)), fit.level), index)
    return table.assign(counted=gold_counts(fit.tally).ravel()) if fit.tally.labelled else table


def repeat_table(fit: Fit) -> pd.DataFrame:
    """Correlation is within a true class: 1 if a judge repeats every mistake, 0 if each is a fresh slip."""
    tally, estimates = fit.tally, fit.estimates
    noise = pd.DataFrame(tally.noise()).mean().to_numpy(float)
    confusion, shares = estimates.confusion.mean(axis=0), estimates.shares.mean(axis=0)
    if_independent = (1 - (confusion**2).sum(axis=2)) @ shares
    correlation = (1 - noise / np.maximum(if_independent, 1e-9)).clip(0, 1)
    repeats = tally.n.sum(axis=0) / (tally.n > 0).sum(axis=0)
    worth = repeats / (1 + (repeats - 1) * np.where(np.isnan(noise), 0, correlation))
    columns = {"noise": noise, "repeat_correlation": correlation, "repeats": repeats, "effective_repeats": worth}
    return pd.DataFrame(columns, tally.judges.index)


def vote_histogram(fit: Fit) -> pd.DataFrame:
    """Items by their number of votes for the last class, among those with a judge's usual number of repeats.

    Expected is what the model predicts; for a method that predicts no votes, what independent repeats would give.
    """
    tally, estimates = fit.tally, fit.estimates
    says_last, shares = estimates.confusion[..., -1].mean(axis=0), estimates.shares.mean(axis=0)
    rows: list[tuple[object, ...]] = []
    repeated = np.flatnonzero((tally.usual_repeats > 1) & fit.corrected)
    for judge in np.setdiff1d(repeated, list(tally.stopped_early)).astype(int):
        n = tally.usual_repeats[judge]
        k, rate = np.arange(n + 1), says_last[judge, :, None]
        observed = np.bincount(tally.counts[tally.n[:, judge] == n, judge, -1], minlength=n + 1)
        if estimates.expected_votes is None:
            expected = observed.sum() * shares @ (scipy.special.binom(n, k) * rate**k * (1 - rate) ** (n - k))
        else:
            expected = estimates.expected_votes[judge, : n + 1]
        rows += zip([tally.judges.index[judge]] * (n + 1), k, [n] * (n + 1), observed, expected, strict=True)
    return pd.DataFrame(rows, columns=["judge", "k", "n", "observed", "expected"])


def order_table(fit: Fit) -> pd.DataFrame:
    """For pairs. Position bias is how much more of the points an output gets when it is shown first, and the flip rate
    how often the two orders of a pair get different verdicts. Both are NaN for a judge that saw one order."""
    tally, points = fit.tally, fit.kind.points
    swapped = np.zeros_like(tally.counts) if tally.swapped is None else tally.swapped
    ab, ba = (
        own / np.where((n := own.sum(axis=2, keepdims=True)) > 0, n, np.nan)
        for own in (tally.counts - swapped, swapped)
    )
    first, second = pd.DataFrame(ab @ points), pd.DataFrame(ba @ points)
    paired = (gap := first - second).count() > 0
    bias = gap.mean().where(paired, first.mean() - second.mean())
    margin = scipy.special.ndtri((1 + fit.level) / 2) * gap.sem().where(paired, np.hypot(first.sem(), second.sem()))
    columns = {"position_bias": bias, "position_bias_low": bias - margin, "position_bias_high": bias + margin}
    columns["flip_rate"] = pd.DataFrame(1 - (ab * ba).sum(axis=2)).mean()
    return pd.DataFrame(columns).clip(-1, 1).set_axis(tally.judges.index)


def reliability(fit: Fit) -> pd.DataFrame:
    """Bins of the predicted probability. On a scale, every class of every item counts."""
    tally, estimates, level = fit.tally, fit.estimates, fit.level
    p = np.empty((0, len(tally.kind.classes))) if estimates.held_out is None else estimates.held_out
    truth = np.eye(p.shape[1])[tally.anchors[tally.anchors >= 0][: len(p)]]
    first = int(p.shape[1] == 2)
    pairs = pd.DataFrame({"predicted": p[:, first:].ravel(), "true": truth[:, first:].ravel()})
    bins = pairs.groupby(np.digitize(pairs["predicted"], EDGES))
    table = bins.mean().assign(items=bins.size()).reset_index(drop=True)
    hits, misses = table["true"] * table["items"] + 0.5, (1 - table["true"]) * table["items"] + 0.5
    low, high = (scipy.special.betaincinv(hits, misses, tail) for tail in ((1 - level) / 2, (1 + level) / 2))
    return table.assign(low=np.minimum(low, table["true"]), high=np.maximum(high, table["true"]))
