"""Where a case has several items, such as the turns of a conversation, the share of cases in which all of them pass."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.clusters import case_columns
from llm_judge_lsm.core.columns import row_keys
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.models.coverage import coverage_of
from llm_judge_lsm.models.patterns import Patterns, few_clusters_factor

from .intervals import Interval, interval, remembered, tails
from .measures import error_draws
from .raw import share_quantiles

DRAWS = 200
RATES = 40  # points at which a case's own pass rate is tried
CORRELATIONS = np.linspace(0.01, 0.99, 15)  # of the items of one case; each is as likely as the others


@dataclass(frozen=True)
class WholeCases:
    cases: int
    raw: Interval  # by each item's commonest verdict; an item without any fails its case
    true: Interval | None  # None where the judges' errors are unknown


@remembered
def whole_cases(fit: Fit) -> WholeCases | None:
    """None unless the verdicts are yes and no, and some case has several items of one system."""
    tally = fit.tally
    columns = case_columns(tally.items)
    if not (tally.kind.binary and columns and tally.clusters.ties):
        return None
    widest = min(columns, key=lambda name: tally.items[name].nunique())
    keys = tally.items.filter([widest, "system", "run" if len(tally.joined_runs) > 1 else ""])
    alone = np.where(keys[widest].isna(), -1 - np.arange(len(keys)), row_keys(keys, list(keys)))
    case = pd.factorize(alone)[0]
    sizes = np.bincount(case)
    if sizes.max() < 2:
        return None
    weight = np.bincount(case, tally.weight.clip(1e-9)) / sizes
    passes = 1.0 * (np.bincount(case, tally.commonest == 0) == 0)
    raw = share_quantiles(passes, weight, np.arange(len(sizes)), np.array([0.5, *tails(fit.level)]))
    labels_cover_all = not coverage_of(tally, fit.options.gold_design).unknown.any()
    true = interval(_true_share(fit, case, weight), fit.level) if fit.corrected and labels_cover_all else None
    return WholeCases(len(sizes), Interval(*raw.tolist()), true)


def _true_share(fit: Fit, case: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Draws, under a beta distribution of the cases' own pass rates, from the labels and the best judge's verdicts."""
    tally, estimates = fit.tally, fit.estimates
    rng = np.random.default_rng(fit.options.seed)
    judge = error_draws(estimates).mean(axis=0).argmin()
    verdict = rng.random(len(case)) * tally.n[:, judge] < tally.counts[:, judge, 1]  # one of its repeats
    seen = np.select([tally.known >= 0, tally.n[:, judge] > 0], [tally.known, 2 + verdict], 4)
    counts = np.column_stack([np.bincount(case, seen == code) for code in range(5)])
    alike = Patterns.of(counts)
    counts, total, squares = counts[alike.example], alike.total(weight), alike.total(weight**2)
    spread = few_clusters_factor(len(weight)) * squares / total

    shares = []
    for draw in rng.integers(len(estimates.shares), size=DRAWS):
        says = estimates.confusion[draw, judge]  # true class x verdict
        rate = _own_rates(estimates.shares[draw, 1])[..., None]  # correlations x points x 1
        if_failing, if_passing = np.r_[1, 0, says[0], 1], np.r_[0, 1, says[1], 1]  # the chance of each thing seen
        likelihood = np.log(rate * if_passing + (1 - rate) * if_failing + 1e-300) @ counts.T
        of_case = scipy.special.logsumexp(likelihood, axis=1)
        chosen = rng.choice(len(CORRELATIONS), p=scipy.special.softmax(of_case @ alike.size))
        with_all_passing = scipy.special.logsumexp(np.log(rate[chosen] * if_passing + 1e-300) @ counts.T, axis=0)
        chance = np.exp(with_all_passing - of_case[chosen]).clip(0, 1)
        luck = spread * rng.standard_gamma(total / spread)
        passing = rng.binomial(alike.size, chance) / alike.size
        none, every = (squares.sum() / total.sum()) * rng.standard_gamma(0.5, 2)
        shares.append((luck @ passing + every) / (luck.sum() + none + every))
    return np.array(shares)


def _own_rates(mean: float) -> np.ndarray:
    """Correlations x evenly spaced quantiles of the beta distribution."""
    size = (1 / CORRELATIONS - 1)[:, None]
    mean = np.clip(mean, 1e-3, 1 - 1e-3)
    return scipy.special.betaincinv(size * mean, size * (1 - mean), (np.arange(RATES) + 0.5) / RATES)
