"""What is true of the items, beside what the verdicts say of them: rates, means, shares, groups and labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.design import levels
from llm_judge_lsm.models.patterns import blocks, clusters

from .intervals import Interval, interval, interval_columns, quantiles, remembered, tails, wilson

DRAWS = 4000  # of a raw figure


# The true figures


def true_draws(fit: Fit) -> np.ndarray:
    """Draws of the outcome: the positive rate, the mean score or the win rate."""
    return fit.estimates.shares @ fit.kind.points


def prevalence(fit: Fit) -> Interval:
    _require_true_rate(fit)
    return interval(fit.estimates.shares[:, 1], fit.level)


def sample_prevalence(fit: Fit) -> Interval:
    _require_true_rate(fit)
    return interval(fit.estimates.sample_shares[:, 1], fit.level)


def _require_true_rate(fit: Fit) -> None:
    fit.require_binary("a positive rate")
    if not fit.has_true_rate:
        fit.require_corrected("true rate beside `result.raw`")


def mean_score(fit: Fit) -> Interval:
    if not fit.kind.rated:
        raise InputError(
            f"Only ordinal verdicts have a mean score, and these are {fit.kind.scale}. See `result.shares`."
        )
    fit.require_corrected("true mean beside `result.raw`")
    return interval(true_draws(fit), fit.level)


def win_rate(fit: Fit) -> Interval:
    """The true win rate. An uncorrected fit gives the raw one, with the range that the judges' unknown errors leave."""
    if not fit.kind.paired:
        raise InputError(f'Only verdicts of "a", "b" and "tie" have a win rate, and these are {fit.kind.scale}.')
    true = interval(true_draws(fit), fit.level)
    if fit.corrected:
        return true
    raw = raw_rate(fit)
    return Interval(raw.value, float(np.fmin(raw.low, true.low)), float(np.fmax(raw.high, true.high)))


def effect(fit: Fit) -> Interval | None:
    return None if fit.estimates.effect is None else interval(fit.estimates.effect, fit.level)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    draws = fit.estimates.coefficients
    if draws is None:
        return pd.DataFrame(columns=["value", "low", "high"], index=pd.Index([], name="term"), dtype=float)
    return pd.DataFrame(interval_columns(draws, fit.level), pd.Index(fit.axes.terms, name="term"))


@remembered
def share_table(fit: Fit) -> pd.DataFrame:
    index = pd.Index(fit.kind.values, name="class")
    table = pd.DataFrame(interval_columns(fit.estimates.shares, fit.level), index)
    return table.assign(raw=fit.tally.votes.mean(axis=0))


@remembered
def group_table(fit: Fit) -> pd.DataFrame:
    """Each group's positive rate or mean score. Where the classes have no order, its share of each class."""
    tally, kind = fit.tally, fit.kind
    if kind.ordered:
        weights_by_class = {None: kind.points}
    else:
        weights_by_class = dict(zip(kind.values, np.eye(len(kind.classes)), strict=True))
    rows = []
    if fit.estimates.group_shares is not None:
        columns = {column for column, _ in fit.axes.groups}
        group_of_item = {column: levels(tally.items[column]).to_numpy() for column in columns}
        for group, (column, name) in enumerate(fit.axes.groups):
            votes = tally.votes[group_of_item[column] == name]
            for class_name, weights in weights_by_class.items():
                value, low, high = quantiles(fit.estimates.group_shares[:, group] @ weights, fit.level)
                rows.append([column, name, class_name, value, low, high, votes.mean(axis=0) @ weights, len(votes)])
    table = pd.DataFrame(rows, columns=["column", "group", "class", "value", "low", "high", "raw", "items"])
    if kind.ordered:
        return table.drop(columns="class").set_index(["column", "group"])
    return table.set_index(["column", "group", "class"])


# Each item's label


@remembered
def label_table(fit: Fit) -> pd.DataFrame:
    tally, kind, p = fit.tally, fit.kind, fit.estimates.p
    values = pd.Series(kind.values)
    label = values.reindex(likeliest(fit)).array
    if kind.binary:
        columns = {"p": p[:, 1], "label": label, "k": tally.counts[..., 1].sum(axis=1)}
    else:
        columns = {"p": p.max(axis=1), "label": label}
        columns |= {f"p_{name}": p[:, code] for code, name in enumerate(kind.classes)}
        if kind.rated:
            columns["score"] = p @ kind.points
    columns["n"] = tally.n.sum(axis=1)
    columns["gold"] = values.reindex(tally.known).array
    columns["gold_source"] = tally.items["gold_source"].array
    return pd.DataFrame(columns, tally.items.index)


@remembered
def likeliest(fit: Fit) -> np.ndarray:
    """Each item's class. Uncorrected, that is its gold or else its commonest verdict, and -1 for a tie or for none."""
    if fit.corrected:
        return fit.estimates.p.argmax(axis=1)
    votes = fit.tally.counts.sum(axis=1)
    has_one_winner = (votes == votes.max(axis=1, keepdims=True)).sum(axis=1) == 1
    winner = np.where(has_one_winner, votes.argmax(axis=1), -1)
    return np.where(fit.tally.known >= 0, fit.tally.known, winner)


# The raw figures, which take every verdict as right


@dataclass(frozen=True)
class Calls:
    total: int  # with the missing ones
    positive: int | None  # None on a scale
    missing: int


def count_calls(evidence: Evidence) -> Calls:
    by_class = evidence.tally.counts.sum(axis=(0, 1))
    missing = int(evidence.tally.judges["missing"].sum()) + evidence.reading.calls_left_out
    positive = int(by_class[1]) if evidence.kind.binary else None
    return Calls(total=int(by_class.sum()) + missing, positive=positive, missing=missing)


@remembered
def raw_rate(fit: Fit) -> Interval:
    return raw_interval(fit.tally, fit.level)


def raw_interval(tally: Tally, level: float) -> Interval:
    """The positive rate, the mean score or the win rate, in which every item and every judge weighs the same."""
    if not tally.kind.has_mean:
        raise InputError("Categories have no single rate. See the column raw of `result.shares`.")
    return Interval(*_raw_quantiles(tally, np.array([0.5, *tails(level)])).tolist())


def raw_draws(fit: Fit) -> np.ndarray:
    """Evenly spaced quantiles of the raw figure. They stand in for draws, so that a gate agrees with its interval."""
    return _raw_quantiles(fit.tally, (np.arange(DRAWS) + 0.5) / DRAWS)


def raw_change(fit: Fit, new: str, old: str) -> np.ndarray:
    """Draws of one run's raw figure less another's, by a bootstrap of their common cases."""
    items = _answered_items(fit.tally)
    by_case = items.groupby(["case", "run"])["value"].mean().unstack().reindex(columns=[new, old])
    return np.ptp(fit.kind.points) * mean_draws(by_case[new] - by_case[old], fit.options.seed)


def mean_draws(differences: pd.Series, seed: int) -> np.ndarray:
    """Draws of the mean of values from -1 to 1, by a Bayesian bootstrap.

    The prior is half an observation at each end. Without it, values that are all alike would leave no doubt.
    """
    values, times = np.unique(differences.dropna().round(3), return_counts=True)
    weights = np.random.default_rng(seed).dirichlet(np.r_[times, 0.5, 0.5], DRAWS)
    return weights @ np.r_[values, -1, 1]


def raw_by_group(fit: Fit, column: str) -> pd.DataFrame:
    """Draws x groups of the raw figure, by a Bayesian bootstrap in which a case weighs the same in every group."""
    items = _answered_items(fit.tally).assign(group=levels(fit.tally.items[column]))
    by_case = items.groupby([clusters(items), "group"])["value"].mean().unstack()
    cases, times = np.unique(by_case.round(2).fillna(-1).to_numpy(), axis=0, return_counts=True)
    rng = np.random.default_rng(fit.options.seed)
    parts = []
    for block in blocks(DRAWS, len(cases)):
        weights = rng.standard_gamma(times, (block.stop - block.start, len(times)))
        at_zero, at_one = rng.standard_gamma(0.5, (2, len(weights), cases.shape[1]))  # half an item at each end
        parts.append((weights @ cases.clip(0) + at_one) / (weights @ (cases >= 0) + at_zero + at_one))
    draws = np.concatenate(parts)
    observed = items.groupby("group")["value"].mean().to_numpy()
    centred = (draws - np.median(draws, axis=0) + observed).clip(0, 1)
    points = fit.kind.points
    return pd.DataFrame(points.min() + np.ptp(points) * centred, columns=list(by_case.columns))


def _raw_quantiles(tally: Tally, probabilities: np.ndarray) -> np.ndarray:
    """Wilson's bounds at the effective sample size, which allows for the items of a case moving together."""
    items = _answered_items(tally)
    values = items["value"].to_numpy()
    n = len(values)
    mean = values.mean()
    residual_by_case = np.bincount(clusters(items), values - mean)
    bernoulli_variance = mean * (1 - mean)
    if bernoulli_variance > 1e-12:
        effective_size = n * (n + 1) / (residual_by_case @ residual_by_case / bernoulli_variance + 1)
    else:
        effective_size = len(residual_by_case)
    points = tally.kind.points
    return points.min() + np.ptp(points) * wilson(mean, effective_size, probabilities)


def _answered_items(tally: Tally) -> pd.DataFrame:
    """The "case" and "run" of each item that has a verdict, and its mean verdict as a "value" from 0 to 1."""
    points = tally.kind.points
    items = tally.items.reindex(columns=["case", "run"])
    return items.assign(value=tally.votes @ (points - points.min()) / np.ptp(points))[tally.answered]
