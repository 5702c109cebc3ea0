"""What is true of the items, beside what the verdicts say of them: rates, means, shares, groups and labels."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.design import levels

from .intervals import Interval, interval, interval_columns, quantiles, remembered
from .raw import raw_rate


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
    return table.assign(raw=fit.tally.mean_votes)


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
            members = group_of_item[column] == name
            votes = np.average(tally.votes[members], 0, tally.weight[members] + 1e-300)
            for class_name, weights in weights_by_class.items():
                value, low, high = quantiles(fit.estimates.group_shares[:, group] @ weights, fit.level)
                rows.append([column, name, class_name, value, low, high, votes @ weights, members.sum()])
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
