"""The tables of judges: their errors, their repeats, and how well the probabilities hold on the gold."""

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import CARRIED, EXPOSURE, POSITION, SETUP

from .agreement import agreement_table, gold_counts
from .intervals import interval_columns, named_intervals, normal_margin, remembered, tails
from .measures import all_measures, auc

PROBABILITY_BINS = [0.1, 0.3, 0.5, 0.7, 0.9]  # their inner edges


@remembered
def judge_table(fit: Fit) -> pd.DataFrame:
    judges = fit.tally.judges
    errors = pd.DataFrame(named_intervals(all_measures(fit.estimates), fit.level), judges.index)
    if fit.tally.labelled:
        errors["kappa"] = agreement_table(fit.tally)["kappa"]
    if fit.kind.keeps_scores:
        errors = errors.assign(**interval_columns(auc(fit), fit.level, "auc"))
    tables = [errors]
    if fit.kind.paired:
        tables.append(order_table(fit))
    failed = (judges["missing"] / (judges["missing"] + judges["verdicts"])).rename("failed")
    return pd.concat(
        [
            *tables,
            repeat_table(fit),
            failed,
            judges.drop(columns=[SETUP, EXPOSURE, CARRIED, POSITION], errors="ignore"),
        ],
        axis="columns",
    )


@remembered
def confusion_table(fit: Fit) -> pd.DataFrame:
    values = fit.kind.values
    index = pd.MultiIndex.from_product([fit.tally.judges.index, values, values], names=["judge", "truth", "verdict"])
    table = pd.DataFrame(interval_columns(fit.estimates.confusion.reshape(-1, len(index)), fit.level), index)
    return table.assign(counted=gold_counts(fit.tally).ravel()) if fit.tally.labelled else table


def repeat_table(fit: Fit) -> pd.DataFrame:
    """Each judge's noise, and how many independent verdicts its repeats are worth.

    The correlation is within a true class: 1 if a judge repeats every mistake, 0 if each is a fresh slip.
    """
    tally = fit.tally
    noise = pd.DataFrame(tally.noise()).mean().to_numpy(float)
    confusion = fit.estimates.confusion.mean(axis=0)
    noise_if_independent = (1 - (confusion**2).sum(axis=2)) @ fit.estimates.shares.mean(axis=0)
    correlation = (1 - noise / np.maximum(noise_if_independent, 1e-9)).clip(0, 1)
    repeats = tally.n.sum(axis=0) / (tally.n > 0).sum(axis=0)
    effective = repeats / (1 + (repeats - 1) * np.where(np.isnan(noise), 0, correlation))
    columns = {"noise": noise, "repeat_correlation": correlation, "repeats": repeats, "effective_repeats": effective}
    return pd.DataFrame(columns, tally.judges.index)


def vote_histogram(fit: Fit) -> pd.DataFrame:
    """Items by their number k of votes for the last class, among those with a judge's usual number n of repeats.

    Expected is what the model predicts; for a method that predicts no votes, what independent repeats would give.
    """
    tally, estimates = fit.tally, fit.estimates
    says_last = estimates.confusion[..., -1].mean(axis=0)  # judges x true class
    shares = estimates.shares.mean(axis=0)
    stopped_early = tally.stopped_early
    rows: list[tuple[object, ...]] = []
    for judge, (name, n) in enumerate(zip(tally.judges.index, tally.usual_repeats, strict=True)):
        if not fit.corrected or n < 2 or judge in stopped_early:
            continue
        k = np.arange(n + 1)
        observed = np.bincount(tally.counts[tally.n[:, judge] == n, judge, -1], minlength=n + 1)
        if estimates.expected_votes is None:
            rate = says_last[judge, :, None]
            expected = observed.sum() * shares @ (scipy.special.binom(n, k) * rate**k * (1 - rate) ** (n - k))
        else:
            expected = estimates.expected_votes[judge, : n + 1]
        rows += [(name, votes, n, observed[votes], expected[votes]) for votes in k]
    return pd.DataFrame(rows, columns=["judge", "k", "n", "observed", "expected"])


def unanimous_items(histogram: pd.DataFrame) -> pd.Series:
    """How many times a judge's repeats all agreed: "observed" and "expected", summed over a `vote_histogram`."""
    is_unanimous = (histogram["k"] == 0) | (histogram["k"] == histogram["n"])
    return histogram.loc[is_unanimous, ["observed", "expected"]].sum()


def order_table(fit: Fit) -> pd.DataFrame:
    """For pairs, how each judge depends on which output it saw first. NaN for a judge that saw one order only.

    Position bias is how much more of the points an output gets when it is shown first. The flip rate is how often
    the two orders of a pair get different verdicts.
    """
    tally = fit.tally
    swapped = np.zeros_like(tally.counts) if tally.swapped is None else tally.swapped
    votes_ab = _shares_or_nan(tally.counts - swapped)
    votes_ba = _shares_or_nan(swapped)
    when_first = pd.DataFrame(votes_ab @ fit.kind.points)  # items x judges: the points of side a
    when_second = pd.DataFrame(votes_ba @ fit.kind.points)
    gap = when_first - when_second
    saw_a_pair_both_ways = gap.count() > 0
    bias = gap.mean().where(saw_a_pair_both_ways, when_first.mean() - when_second.mean())
    standard_error = gap.sem().where(saw_a_pair_both_ways, np.hypot(when_first.sem(), when_second.sem()))
    margin = normal_margin(fit.level) * standard_error
    columns = {
        "position_bias": bias,
        "position_bias_low": bias - margin,
        "position_bias_high": bias + margin,
        "flip_rate": pd.DataFrame(1 - (votes_ab * votes_ba).sum(axis=2)).mean(),
    }
    return pd.DataFrame(columns).clip(-1, 1).set_axis(tally.judges.index)


def _shares_or_nan(counts: np.ndarray) -> np.ndarray:
    n = counts.sum(axis=2, keepdims=True)
    return counts / np.where(n > 0, n, np.nan)


def reliability(fit: Fit) -> pd.DataFrame:
    """For bins of the held-out probability, how often the gold bore it out, with Jeffreys' interval.

    On a scale, every class of every item counts.
    """
    anchors = fit.tally.anchors
    p = fit.estimates.held_out
    if p is None:
        p = np.empty((0, len(fit.kind.classes)))
    truth = np.eye(p.shape[1])[anchors[anchors >= 0][: len(p)]]
    if p.shape[1] == 2:  # the negative class would only mirror the positive
        p, truth = p[:, 1:], truth[:, 1:]
    predictions = pd.DataFrame({"predicted": p.ravel(), "true": truth.ravel()})
    bins = predictions.groupby(np.digitize(predictions["predicted"], PROBABILITY_BINS))
    table = bins.mean().assign(items=bins.size()).reset_index(drop=True)
    hits = table["true"] * table["items"] + 0.5
    misses = (1 - table["true"]) * table["items"] + 0.5
    low, high = (scipy.special.betaincinv(hits, misses, tail) for tail in tails(fit.level))
    return table.assign(low=np.minimum(low, table["true"]), high=np.maximum(high, table["true"]))
