"""What the verdicts say as they stand. Its intervals cover which items were drawn, and not the judges' errors."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.bootstrap import clusters
from llm_judge_lsm.methods.common.design import levels
from llm_judge_lsm.methods.common.patterns import blocks

from .interval import Interval
from .memo import remembered

DRAWS = 4000


@dataclass(frozen=True)
class Calls:
    total: int  # with the missing ones
    positive: int | None  # None on a scale
    missing: int


def calls(found: Evidence) -> Calls:
    by_class = found.tally.counts.sum(axis=(0, 1))
    missing = int(found.tally.judges["missing"].sum()) + found.reading.calls_left_out
    return Calls(
        int(by_class.sum()) + missing, int(by_class[1]) if found.tally.coding.scale == "binary" else None, missing
    )


@remembered
def raw_rate(fit: Fit) -> Interval:
    return raw_interval(fit.tally, fit.level)


def raw_interval(tally: Tally, level: float) -> Interval:
    """The positive rate, the mean score or the win rate, in which every item and every judge weighs the same."""
    if not tally.coding.has_mean:
        raise InputError("Categories have no single rate. See the column raw of `result.shares`.")
    return Interval(*_bounds(tally, np.array([0.5, (1 - level) / 2, (1 + level) / 2])).tolist())


def raw_draws(fit: Fit) -> np.ndarray:
    """Even quantiles of the same figure, so that a gate agrees with its interval."""
    return _bounds(fit.tally, (np.arange(DRAWS) + 0.5) / DRAWS)


def raw_change(fit: Fit, new: str, old: str) -> np.ndarray:
    """Draws of one run's raw figure less another's, by a bootstrap of their common cases."""
    items = _answered(fit.tally)
    by_case = items.groupby(["case", "run"])["value"].mean().unstack().reindex(columns=[new, old])
    return np.ptp(fit.tally.coding.scores) * mean_draws(by_case[new] - by_case[old], fit.options.seed)


def mean_draws(differences: pd.Series, seed: int) -> np.ndarray:
    """Of values from -1 to 1. Half a one is imagined at each end, so that no difference seen is not none possible."""
    values, times = np.unique(differences.dropna().round(3), return_counts=True)
    return np.random.default_rng(seed).dirichlet(np.r_[times, 0.5, 0.5], DRAWS) @ np.r_[values, -1, 1]


def raw_by_group(fit: Fit, column: str) -> pd.DataFrame:
    """Draws x groups of the raw figure, by a bootstrap in which a case weighs the same in every group."""
    items = _answered(fit.tally).assign(group=levels(fit.tally.items[column]))
    by_case = items.groupby([clusters(items), "group"])["value"].mean().unstack()
    cases, times = np.unique(by_case.round(2).fillna(-1).to_numpy(), axis=0, return_counts=True)
    rng, scores, parts = np.random.default_rng(fit.options.seed), fit.tally.coding.scores, []
    for block in blocks(DRAWS, len(cases)):
        weights = rng.standard_gamma(times, (block.stop - block.start, len(times)))
        low, high = rng.standard_gamma(0.5, (2, len(weights), cases.shape[1]))  # half an item at each end
        parts.append((weights @ cases.clip(0) + high) / (weights @ (cases >= 0) + low + high))
    draws = np.concatenate(parts)
    draws = (draws - np.median(draws, axis=0) + items.groupby("group")["value"].mean().to_numpy()).clip(0, 1)
    return pd.DataFrame(scores.min() + np.ptp(scores) * draws, columns=list(by_case.columns))


def _answered(tally: Tally) -> pd.DataFrame:
    """The case and run of each item that has a verdict, and its value between 0 and 1."""
    scores, items = tally.coding.scores, tally.items.reindex(columns=["case", "run"])
    return items.assign(value=tally.votes @ (scores - scores.min()) / np.ptp(scores))[tally.answered]


def _bounds(tally: Tally, probabilities: np.ndarray) -> np.ndarray:
    """Wilson's bounds, for as many independent yes-or-no items as these are worth. Those of a case move together."""
    items = _answered(tally)
    values, cluster = items["value"].to_numpy(), clusters(items)
    mean, by_cluster = values.mean(), np.bincount(cluster, values - values.mean())
    spread, n = mean * (1 - mean), len(values)
    worth = n * (n + 1) / (by_cluster @ by_cluster / spread + 1) if spread > 1e-12 else len(by_cluster)
    scores = tally.coding.scores
    return scores.min() + np.ptp(scores) * wilson(mean, worth, probabilities)


def wilson(share: np.ndarray, n: np.ndarray | float, probabilities: np.ndarray) -> np.ndarray:
    z = scipy.special.ndtri(probabilities)
    margin = z * np.sqrt(np.maximum(share * (1 - share), 0) / n + (z / (2 * n)) ** 2)
    return ((share + z**2 / (2 * n) + margin) / (1 + z**2 / n)).clip(0, 1)
