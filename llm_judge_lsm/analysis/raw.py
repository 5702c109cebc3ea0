"""The raw figures, which take every verdict as right."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.design import levels
from llm_judge_lsm.models.patterns import blocks, few_clusters_factor
from llm_judge_lsm.models.unknown import Widening, never_judged, without_verdicts

from .intervals import Interval, remembered, tails, wilson

DRAWS = 4000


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
    """The positive rate, the mean score or the win rate, in which every judge weighs the same."""
    if not tally.kind.has_mean:
        raise InputError("Categories have no single rate. See the column raw of `result.shares`.")
    return Interval(*_raw_quantiles(tally, np.array([0.5, *tails(level)])).tolist())


@remembered
def raw_of_judges(fit: Fit) -> pd.Series:
    """Each judge's own raw figure, in the order given."""
    tally = fit.tally
    weight = tally.weight.clip(1e-9)
    answered = weight @ (tally.n > 0)
    figures = weight @ (tally.shares() @ tally.kind.points) / np.where(answered > 0, answered, np.nan)
    return pd.Series(figures, tally.judges.index).iloc[tally.judges_as_given].dropna()


@remembered
def raw_intervals_of_judges(fit: Fit) -> dict[str, Interval]:
    """The same with their intervals, which take longer."""
    tally = fit.tally
    tallies = {tally.judges.index[judge]: tally.of_judges(np.array([judge])) for judge in tally.judges_as_given}
    return {name: raw_interval(alone, fit.level) for name, alone in tallies.items() if alone.n.any()}


def raw_draws(fit: Fit) -> np.ndarray:
    """Evenly spaced quantiles of the raw figure. They stand in for draws, so that a gate agrees with its interval."""
    return _raw_quantiles(fit.tally, (np.arange(DRAWS) + 0.5) / DRAWS)


def mean_draws(differences: pd.Series, seed: int) -> np.ndarray:
    """Draws of the mean of values from -1 to 1, by a Bayesian bootstrap.

    The prior is half an observation at each end. Without it, values that are all alike would leave no doubt.
    """
    values, times = np.unique(differences.dropna().round(3), return_counts=True)
    weights = np.random.default_rng(seed).dirichlet(np.r_[times, 0.5, 0.5], DRAWS)
    return weights @ np.r_[values, -1, 1]


def raw_by_group(fit: Fit, column: str) -> pd.DataFrame:
    """Draws x groups of the raw figure. They are stretched so that the median is the figure itself."""
    items = _answered_items(fit.tally).assign(group=levels(fit.tally.items[column]))
    draws = _group_means(items, fit.options.seed)
    for name, group in items.groupby("group"):
        observed = np.average(group["value"], weights=group["weight"])
        draws[name] = np.interp(draws[name], [0, draws[name].median(), 1], [0, observed, 1])
    return fit.kind.points.min() + np.ptp(fit.kind.points) * draws


def shift_by_the_unjudged(fit: Fit, among: np.ndarray | bool, rng: np.random.Generator, draws: int) -> np.ndarray:
    """Draws of how far a raw figure would move, had the items without a verdict got one."""
    tally = fit.tally
    judged = tally.weight * (among & tally.answered) + 1e-300
    usual = judged @ tally.votes / judged.sum()
    figure = np.full(draws, usual @ tally.kind.points)
    widening = Widening(
        tally, [without_verdicts(tally), never_judged(tally)], np.broadcast_to(usual, tally.votes.shape), rng
    )
    return widening.of_outcome(figure, among) - figure


def _group_means(items: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Draws x groups of the mean "value", by a Bayesian bootstrap of clusters with half of one at 0 and half at 1."""
    weight = items["weight"] * items["weight"].sum() / (items["weight"] ** 2).sum()
    sums = pd.DataFrame({"points": weight * items["value"], "weight": weight})
    by_cluster = sums.groupby([items["cluster"], items["group"]]).sum().unstack(fill_value=0)
    clusters, times = np.unique(by_cluster.round(2), axis=0, return_counts=True)
    points, weights = np.split(clusters, 2, axis=1)
    unit = (weights**2).T @ times / (weights.T @ times).clip(1e-9) + 1e-9
    spread = few_clusters_factor(len(by_cluster))
    rng = np.random.default_rng(seed)
    parts = []
    for block in blocks(DRAWS, len(clusters)):
        luck = spread * rng.standard_gamma(times / spread, (block.stop - block.start, len(times)))
        at_zero, at_one = unit * rng.standard_gamma(0.5, (2, len(luck), weights.shape[1]))
        parts.append((luck @ points + at_one) / (luck @ weights + at_zero + at_one))
    return pd.DataFrame(np.concatenate(parts), columns=list(by_cluster["weight"].columns))


def _raw_quantiles(tally: Tally, probabilities: np.ndarray) -> np.ndarray:
    items = _answered_items(tally)
    values, weight, cluster = (items[name].to_numpy() for name in ("value", "weight", "cluster"))
    bounds = share_quantiles(values, weight, cluster, probabilities)
    return tally.kind.points.min() + np.ptp(tally.kind.points) * bounds


def share_quantiles(values: np.ndarray, weight: np.ndarray, cluster: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Wilson's bounds for the mean of values from 0 to 1, at the effective size that the weights and clusters leave."""
    weight = weight * weight.sum() / (weight @ weight)
    n, mean = weight.sum(), np.average(values, weights=weight)
    residuals, sizes = (np.bincount(cluster, part) for part in (weight * (values - mean), weight))
    unit, clusters = sizes @ sizes / n, int(np.count_nonzero(sizes))
    variance = mean * (1 - mean)
    effective = n * (n + unit) / (residuals @ residuals / variance + unit**2) if variance > 1e-12 else n / unit
    return wilson(mean, effective / (few_clusters_factor(clusters) if clusters < len(values) else 1), at)


def _answered_items(tally: Tally, *columns: str) -> pd.DataFrame:
    """Each item that has a verdict: these columns, its "weight" and "cluster", and its mean verdict from 0 to 1."""
    points = tally.kind.points
    value = tally.votes @ (points - points.min()) / np.ptp(points)
    items = tally.items.reindex(columns=columns).assign(value=value, weight=tally.weight.clip(1e-9))
    return items.assign(cluster=tally.clusters.of_item)[tally.answered]
