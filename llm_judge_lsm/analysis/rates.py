"""What is true of the items, beside what the verdicts say of them: rates, means, shares, groups and labels."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.design import levels
from llm_judge_lsm.models.patterns import blocks, clusters

from .intervals import Interval, interval, interval_columns, remembered

DRAWS = 4000


def prevalence(fit: Fit) -> Interval:
    fit.require_binary("a positive rate")
    if not fit.has_true_rate:
        fit.require_corrected("true rate beside `result.raw`")
    return interval(fit.estimates.shares[:, 1], fit.level)


def sample_prevalence(fit: Fit) -> Interval:
    fit.require_binary("a positive rate")
    if not fit.has_true_rate:
        fit.require_corrected("true rate beside `result.raw`")
    return interval(fit.estimates.sample_shares[:, 1], fit.level)


def mean_score(fit: Fit) -> Interval:
    if not fit.kind.rated:
        raise InputError(
            f"Only ordinal verdicts have a mean score, and these are {fit.kind.scale}. See `result.shares`."
        )
    fit.require_corrected("true mean beside `result.raw`")
    return interval(true_draws(fit), fit.level)


def win_rate(fit: Fit) -> Interval:
    """Uncorrected, it is the raw one, with the range that the judges' unknown errors leave."""
    if not fit.kind.paired:
        raise InputError(f'Only verdicts of "a", "b" and "tie" have a win rate, and these are {fit.kind.scale}.')
    true = interval(true_draws(fit), fit.level)
    if fit.corrected:
        return true
    raw = raw_rate(fit)
    return Interval(raw.value, float(np.fmin(raw.low, true.low)), float(np.fmax(raw.high, true.high)))


def true_draws(fit: Fit) -> np.ndarray:
    """Of the positive rate, the mean score or the win rate."""
    return fit.estimates.shares @ fit.kind.points


def effect(fit: Fit) -> Interval | None:
    return None if fit.estimates.effect is None else interval(fit.estimates.effect, fit.level)


def coefficient_table(fit: Fit) -> pd.DataFrame:
    if (draws := fit.estimates.coefficients) is None:
        return pd.DataFrame(columns=["value", "low", "high"], index=pd.Index([], name="term"), dtype=float)
    return pd.DataFrame(interval_columns(draws, fit.level), pd.Index(fit.axes.terms, name="term"))


@remembered
def share_table(fit: Fit) -> pd.DataFrame:
    index = pd.Index(fit.kind.values, name="class")
    table = pd.DataFrame(interval_columns(fit.estimates.shares, fit.level), index)
    return table.assign(raw=fit.tally.votes.mean(axis=0))


@remembered
def group_table(fit: Fit) -> pd.DataFrame:
    """The positive rate, the mean score, or each category's share."""
    tally, estimates = fit.tally, fit.estimates
    kind, votes, rows = tally.kind, tally.votes, []
    nominal = not (kind.binary or kind.rated)
    outcomes = dict(zip(kind.values, np.eye(votes.shape[1]), strict=True)) if nominal else {None: kind.points}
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


@dataclass(frozen=True)
class Calls:
    total: int  # with the missing ones
    positive: int | None  # None on a scale
    missing: int


def count_calls(found: Evidence) -> Calls:
    by_class = found.tally.counts.sum(axis=(0, 1))
    missing = int(found.tally.judges["missing"].sum()) + found.reading.calls_left_out
    return Calls(int(by_class.sum()) + missing, int(by_class[1]) if found.tally.kind.binary else None, missing)


@remembered
def raw_rate(fit: Fit) -> Interval:
    return raw_interval(fit.tally, fit.level)


def raw_interval(tally: Tally, level: float) -> Interval:
    """The positive rate, the mean score or the win rate, in which every item and every judge weighs the same."""
    if not tally.kind.has_mean:
        raise InputError("Categories have no single rate. See the column raw of `result.shares`.")
    return Interval(*_bounds(tally, np.array([0.5, (1 - level) / 2, (1 + level) / 2])).tolist())


def raw_draws(fit: Fit) -> np.ndarray:
    """Even quantiles of the same figure, so that a gate agrees with its interval."""
    return _bounds(fit.tally, (np.arange(DRAWS) + 0.5) / DRAWS)


def raw_change(fit: Fit, new: str, old: str) -> np.ndarray:
    """Draws of one run's raw figure less another's, by a bootstrap of their common cases."""
    items = _answered(fit.tally)
    by_case = items.groupby(["case", "run"])["value"].mean().unstack().reindex(columns=[new, old])
    return np.ptp(fit.kind.points) * mean_draws(by_case[new] - by_case[old], fit.options.seed)


def mean_draws(differences: pd.Series, seed: int) -> np.ndarray:
    """Of values from -1 to 1. Half a one is imagined at each end, so that no difference seen is not none possible."""
    values, times = np.unique(differences.dropna().round(3), return_counts=True)
    return np.random.default_rng(seed).dirichlet(np.r_[times, 0.5, 0.5], DRAWS) @ np.r_[values, -1, 1]


def raw_by_group(fit: Fit, column: str) -> pd.DataFrame:
    """Draws x groups of the raw figure, by a bootstrap in which a case weighs the same in every group."""
    items = _answered(fit.tally).assign(group=levels(fit.tally.items[column]))
    by_case = items.groupby([clusters(items), "group"])["value"].mean().unstack()
    cases, times = np.unique(by_case.round(2).fillna(-1).to_numpy(), axis=0, return_counts=True)
    rng, scores, parts = np.random.default_rng(fit.options.seed), fit.kind.points, []
    for block in blocks(DRAWS, len(cases)):
        weights = rng.standard_gamma(times, (block.stop - block.start, len(times)))
        low, high = rng.standard_gamma(0.5, (2, len(weights), cases.shape[1]))  # half an item at each end
        parts.append((weights @ cases.clip(0) + high) / (weights @ (cases >= 0) + low + high))
    draws = np.concatenate(parts)
    draws = (draws - np.median(draws, axis=0) + items.groupby("group")["value"].mean().to_numpy()).clip(0, 1)
    return pd.DataFrame(scores.min() + np.ptp(scores) * draws, columns=list(by_case.columns))


def _answered(tally: Tally) -> pd.DataFrame:
    """The case and run of each item that has a verdict, and its value between 0 and 1."""
    scores, items = tally.kind.points, tally.items.reindex(columns=["case", "run"])
    return items.assign(value=tally.votes @ (scores - scores.min()) / np.ptp(scores))[tally.answered]


def _bounds(tally: Tally, probabilities: np.ndarray) -> np.ndarray:
    """Wilson's bounds, for as many independent yes-or-no items as these are worth. Those of a case move together."""
    items = _answered(tally)
    values, cluster = items["value"].to_numpy(), clusters(items)
    mean, by_cluster = values.mean(), np.bincount(cluster, values - values.mean())
    spread, n = mean * (1 - mean), len(values)
    worth = n * (n + 1) / (by_cluster @ by_cluster / spread + 1) if spread > 1e-12 else len(by_cluster)
    scores = tally.kind.points
    return scores.min() + np.ptp(scores) * wilson(mean, worth, probabilities)


def wilson(share: np.ndarray, n: np.ndarray | float, probabilities: np.ndarray) -> np.ndarray:
    z = scipy.special.ndtri(probabilities)
    margin = z * np.sqrt(np.maximum(share * (1 - share), 0) / n + (z / (2 * n)) ** 2)
    return ((share + z**2 / (2 * n) + margin) / (1 + z**2 / n)).clip(0, 1)


@remembered
def likeliest(fit: Fit) -> np.ndarray:
    """Each item's class. Uncorrected, that is its gold or else its commonest verdict, and -1 for a tie or for none."""
    if fit.corrected:
        return fit.estimates.p.argmax(axis=1)
    votes, known = fit.tally.counts.sum(axis=1), fit.tally.known
    clear = (votes == votes.max(axis=1, keepdims=True)).sum(axis=1) == 1
    return np.where(known >= 0, known, np.where(clear, votes.argmax(axis=1), -1))


@remembered
def label_table(fit: Fit) -> pd.DataFrame:
    tally, p, values = fit.tally, fit.estimates.p, pd.Series(fit.kind.values)
    label = values.reindex(likeliest(fit)).array
    if tally.kind.binary:
        columns = {"p": p[:, 1], "label": label, "k": tally.counts[..., 1].sum(axis=1)}
    else:
        columns = {"p": p.max(axis=1), "label": label}
        columns |= {f"p_{name}": own for name, own in zip(tally.kind.classes, p.T, strict=True)}
        columns |= {"score": p @ tally.kind.points} if tally.kind.rated else {}
    columns |= {"n": tally.n.sum(axis=1), "gold": values.reindex(tally.known).array}
    return pd.DataFrame(columns | {"gold_source": tally.items["gold_source"].array}, tally.items.index)
