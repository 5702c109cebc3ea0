"""What is true of the items: the positive rate, the mean score, class shares, groups and effects."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.design import levels

from .interval import Interval, interval, interval_columns
from .memo import remembered
from .raw import raw_rate


def prevalence(fit: Fit) -> Interval:
    fit.require_scale("binary", "a positive rate")
    if not fit.has_true_rate:
        fit.require_corrected("true rate beside `result.raw`")
    return interval(fit.estimates.shares[:, 1], fit.level)


def sample_prevalence(fit: Fit) -> Interval:
    fit.require_scale("binary", "a positive rate")
    if not fit.has_true_rate:
        fit.require_corrected("true rate beside `result.raw`")
    return interval(fit.estimates.sample_shares[:, 1], fit.level)


def mean_score(fit: Fit) -> Interval:
    fit.require_scale("ordinal", "a mean score")
    fit.require_corrected("true mean beside `result.raw`")
    return interval(true_draws(fit), fit.level)


def win_rate(fit: Fit) -> Interval:
    """Uncorrected, it is the raw one, with the range that the judges' unknown errors leave."""
    if not fit.tally.coding.of_pairs:
        raise InputError(f'Only verdicts of "a", "b" and "tie" have a win rate, and these are {fit.scale}.')
    true = interval(true_draws(fit), fit.level)
    if fit.corrected:
        return true
    raw = raw_rate(fit)
    return Interval(raw.value, float(np.fmin(raw.low, true.low)), float(np.fmax(raw.high, true.high)))


def true_draws(fit: Fit) -> np.ndarray:
    """Of the positive rate, the mean score or the win rate."""
    return fit.estimates.shares @ fit.tally.coding.scores


def effect(fit: Fit) -> Interval | None:
    return None if fit.estimates.effect is None else interval(fit.estimates.effect, fit.level)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    if (draws := fit.estimates.coefficients) is None:
        return pd.DataFrame(columns=["value", "low", "high"], index=pd.Index([], name="term"), dtype=float)
    return pd.DataFrame(interval_columns(draws, fit.level), pd.Index(fit.axes.terms, name="term"))


@remembered
def share_table(fit: Fit) -> pd.DataFrame:
    index = pd.Index(fit.tally.coding.values, name="class")
    table = pd.DataFrame(interval_columns(fit.estimates.shares, fit.level), index)
    return table.assign(raw=fit.tally.votes.mean(axis=0))


@remembered
def group_table(fit: Fit) -> pd.DataFrame:
    """The positive rate, the mean score, or each category's share."""
    tally, estimates = fit.tally, fit.estimates
    coding, votes, rows = tally.coding, tally.votes, []
    nominal = coding.scale == "nominal"
    outcomes = dict(zip(coding.values, np.eye(votes.shape[1]), strict=True)) if nominal else {None: coding.scores}
    named = {column: levels(tally.items[column]).to_numpy() for column in {column for column, _ in fit.axes.groups}}
    for group, (column, name) in enumerate(fit.axes.groups if estimates.group_shares is not None else ()):
        assert estimates.group_shares is not None
        members = votes[named[column] == name]
        for value, weights in outcomes.items():
            ends = interval_columns(estimates.group_shares[:, group] @ weights, fit.level).values()
            rows.append([column, name, value, *ends, members.mean(axis=0) @ weights, len(members)])
    table = pd.DataFrame(rows, columns=["column", "group", "class", "value", "low", "high", "raw", "items"])
    return (
        table.set_index(["column", "group", "class"])
        if nominal
        else table.drop(columns="class").set_index(["column", "group"])
    )
