"""The change between two versions, from labels on both outputs of a sample of the cases that changed.

The true change of a case is regressed on the one that its verdicts show. docs/methods.md has the model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.lots import turns
from llm_judge_lsm.core.matched import Matched

from .coverage import design_effect
from .patterns import blocks, few_clusters_factor
from .unknown import AT_AN_END

DRAWS = 4000


class Belief(NamedTuple):
    """One part of the prior on the mean change among the changed cases."""

    share_of_raw: float  # at which it is centred
    spread: float
    weight: float


ANY_CHANGE = Belief(1, 0.3, 0.35)
BELIEFS = (Belief(1, 0.08, 0.5), Belief(0, 0.06, 0.15), ANY_CHANGE)  # the judge is right; it sees only favour; neither
SLOPE, SLOPE_SPREAD = 0.6, 0.25  # of the true change on the verdicts'
STEP_SPREAD = 0.1  # of a further change wherever the verdicts differ
VARIANCES = np.array([0.22, 0.4])  # of a case's change about that line, where the verdicts agree and where they differ
IMAGINED_CASES = 6  # that have those variances
UNKNOWN_VARIANCE = 0.6  # of the mean change of cases that nothing speaks for


# Which cases


def drawing_order(matched: Matched) -> np.ndarray:
    """The changed matches, in the order of labelling. However many are labelled from the top, they are a sample."""
    changed = np.flatnonzero(matched.changed & ~matched.absent)
    return changed[_turns(matched)[changed].argsort(kind="stable")]


def _pull(matched: Matched) -> np.ndarray:
    """Twice as strong where the verdicts are opposed, or missing."""
    differ = np.where(matched.judged, np.abs(matched.by_verdicts).max(axis=1) / matched.span, 1)
    return matched.weight * (1 + differ)


def _turns(matched: Matched) -> np.ndarray:
    return turns(matched.lots, _pull(matched))


@dataclass(frozen=True, eq=False)
class CaseSample:
    """The top of the drawing order, as far as it is labelled."""

    labelled: np.ndarray
    gaps: np.ndarray  # the matches among those that lack a label, being skipped, new or changed since
    stands_for: np.ndarray  # by match

    @classmethod
    def of(cls, matched: Matched) -> "CaseSample":
        """It ends where its range is narrowest. A few labels far down the order would bring more gaps than news."""
        order = drawing_order(matched) if (matched.labelled & matched.changed).any() else np.empty(0, int)
        labelled, size = matched.labelled[order].cumsum(), np.arange(1, len(order) + 1)
        variance = (VARIANCES[0] * labelled + UNKNOWN_VARIANCE * (size - labelled) ** 2) / size**2
        variance[~matched.labelled[order] | (2 * labelled < size)] = np.inf
        if not np.isfinite(variance).any():
            return cls(order[:0], order[:0], matched.weight)
        drawn = order[: variance.argmin() + 1]
        last_turn = np.inf if len(drawn) == len(order) else _turns(matched)[order[len(drawn)]]
        stands_for = matched.weight / -np.expm1(-_pull(matched) * last_turn)
        return cls(drawn[matched.labelled[drawn]], drawn[~matched.labelled[drawn]], stands_for)

    @property
    def gap_share(self) -> float:
        gaps, labelled = self.stands_for[self.gaps].sum(), self.stands_for[self.labelled].sum()
        return float(gaps / (gaps + labelled)) if len(self.gaps) else 0


# The change


def raw_change(matched: Matched, rng: np.random.Generator, with_unknown: bool = True) -> np.ndarray:
    """Draws x figures of what the verdicts show, with half a case at each end. Missing verdicts count as unknown."""
    seen = matched.changed & matched.judged
    unknown, *shown = mean_draws(matched, [matched.changed & ~seen, *(matched.by_verdicts.T * seen)], rng)
    ends = np.diff(rng.standard_gamma(0.5, (2, DRAWS)), axis=0)[0] * seen.any() / _effective_size(matched)
    change = np.column_stack(shown) + matched.span * (ends + with_unknown * unknown * _any_change(rng))[:, None]
    return change.clip(-matched.span, matched.span)


def unknown_change(matched: Matched, rng: np.random.Generator) -> np.ndarray:
    """Draws x figures, where no output that is there has changed."""
    (absent,) = mean_draws(matched, [matched.absent], rng)
    return np.outer(absent * _any_change(rng), np.full(matched.figures.shape[1], matched.span)) + 0.0


@dataclass(frozen=True, eq=False)
class LabelledChange:
    """Each array goes by figure, along its last axis."""

    draws: np.ndarray
    cautious_draws: np.ndarray  # under the widest part of the prior alone
    variance_of_a_label: np.ndarray  # n labelled cases leave a variance of this over n, and the next
    least_variance: np.ndarray


def labelled_change(
    matched: Matched, sample: CaseSample, trusts_the_judge: bool, rng: np.random.Generator
) -> LabelledChange:
    seen = matched.changed & matched.judged
    unjudged = matched.changed & ~matched.judged & ~matched.absent
    columns = [seen, unjudged, matched.absent, *(matched.by_verdicts.T * seen)]
    seen_share, unjudged_share, absent_share, *shown = mean_draws(matched, columns, rng)
    gaps = np.zeros(DRAWS)
    if sample.gap_share:
        size = len(sample.gaps) + len(sample.labelled)
        gaps = rng.beta(sample.gap_share * size, (1 - sample.gap_share) * size, DRAWS)
    unknown = matched.span * _any_change(rng)

    by_figure = []
    for figure, raw in enumerate(shown):
        line = _Line(matched, sample, figure)
        known = matched.by_labels[sample.labelled[unjudged[sample.labelled]], figure] / matched.span
        of_the_rest = absent_share * unknown + unjudged_share * matched.span * _any_change(rng, known)
        both = []
        for beliefs in (BELIEFS if trusts_the_judge else [ANY_CHANGE._replace(share_of_raw=0)], [ANY_CHANGE]):
            mean, slope = line.draws(beliefs, rng)
            of_the_seen = seen_share * mean + slope * (raw - seen_share * line.raw)
            both.append((1 - gaps) * of_the_seen + gaps * seen_share * unknown + of_the_rest)
        of_a_label = matched.share(seen) ** 2 * line.variance
        were_it_known = seen_share * mean.mean() + slope.mean() * (raw - seen_share * line.raw) + of_the_rest
        by_figure.append((*np.clip(both, -matched.span, matched.span), of_a_label, were_it_known.var()))
    return LabelledChange(*(np.stack(part, axis=-1) for part in zip(*by_figure, strict=True)))


class _Line:
    """The regression for one figure. Within it, changes are in a unit that is 1 for pass and fail."""

    def __init__(self, matched: Matched, sample: CaseSample, figure: int) -> None:
        self.unit = 2 * matched.figures.iloc[:, figure].to_numpy().std() if matched.kind.has_mean else 1.0
        weight = matched.weight * (matched.changed & matched.judged) + 1e-300
        shown = matched.by_verdicts[:, figure] / self.unit
        differs = np.abs(matched.by_verdicts).max(axis=1) > matched.span / 10
        terms = np.c_[shown, differs]
        centre = weight @ terms / weight.sum()
        self.raw = centre[0] * self.unit

        rows = sample.labelled[matched.judged[sample.labelled]]
        self.x = np.c_[np.ones(len(rows)), terms[rows] - centre]
        self.y = matched.by_labels[rows, figure] / self.unit
        self.stratum = differs[rows].astype(int)
        self.worth = _kish_weights(sample.stands_for[rows], self.stratum)
        self.variances = VARIANCES
        for _ in range(2):
            mean, covariance, _ = self._posterior(ANY_CHANGE)
            residuals = self.y - self.x @ mean
            squares = residuals**2 + np.einsum("ij,jk,ik->i", self.x, covariance, self.x)
            total, cases = (np.bincount(self.stratum, self.worth * part, 2) for part in (squares, 1))
            self.variances = (total + IMAGINED_CASES * VARIANCES) / (cases + IMAGINED_CASES)
        if len(rows):
            self.variances = self.variances * design_effect(residuals[:, None], matched.cluster[rows])
        self.variance = self.unit**2 * self.variances @ [1 - centre[1], centre[1]]

    def draws(self, beliefs: Sequence[Belief], rng: np.random.Generator) -> np.ndarray:
        """Of the mean change, and of the slope."""
        means, covariances, evidence = zip(*map(self._posterior, beliefs), strict=True)
        shares = scipy.special.softmax(np.log([belief.weight for belief in beliefs]) + evidence)
        parts = map(rng.multivariate_normal, means, covariances, rng.multinomial(DRAWS, shares))
        return rng.permutation(np.concatenate(list(parts)))[:, :2].T * [[self.unit], [1]]

    def _posterior(self, belief: Belief) -> tuple[np.ndarray, np.ndarray, float]:
        """The coefficients' mean and covariance, and the log of the evidence, up to a constant."""
        start = np.array([belief.share_of_raw * self.raw / self.unit, SLOPE, 0])
        spreads = np.array([belief.spread, SLOPE_SPREAD, STEP_SPREAD])
        precision = self.worth / self.variances[self.stratum]
        covariance = np.linalg.inv(np.diag(spreads**-2) + self.x.T @ (precision[:, None] * self.x))
        surprise = self.y - self.x @ start
        pull = self.x.T @ (precision * surprise)
        misfit = precision @ surprise**2 - pull @ covariance @ pull
        evidence = (np.linalg.slogdet(covariance)[1] - misfit) / 2 - np.log(spreads).sum()
        return start + covariance @ pull, covariance, float(evidence)


def _kish_weights(weights: np.ndarray, stratum: np.ndarray) -> np.ndarray:
    """Within each stratum they add up to its effective size."""
    return weights * np.bincount(stratum, weights)[stratum] / np.bincount(stratum, weights**2)[stratum]


def _any_change(rng: np.random.Generator, known: np.ndarray | None = None) -> np.ndarray:
    """Draws of the mean change, from -1 to 1, of cases of which at most a few are known. They often all go one way."""
    values, times = np.unique([] if known is None else known, return_counts=True)
    return rng.dirichlet(np.r_[AT_AN_END, AT_AN_END, times], DRAWS) @ np.r_[-1, 1, values]


def _effective_size(matched: Matched) -> float:
    sizes = np.bincount(matched.cluster, matched.weight)
    return float(sizes.sum() ** 2 / (sizes @ sizes))


def mean_draws(matched: Matched, columns: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Columns x draws of each one's mean over the matches, by a Bayesian bootstrap of their clusters."""
    values = np.column_stack([np.ones(len(matched.weight)), *columns])
    sums = pd.DataFrame(values * matched.weight[:, None]).groupby(matched.cluster).sum().to_numpy()
    sums = sums / sums[:, 0].mean()
    _, alike, times = np.unique(sums.round(1), axis=0, return_inverse=True, return_counts=True)
    sums = pd.DataFrame(sums).groupby(alike.ravel()).mean().to_numpy()
    spread = few_clusters_factor(times.sum())
    sizes = ((block.stop - block.start, len(times)) for block in blocks(DRAWS, len(times)))
    totals = np.concatenate([(rng.standard_gamma(times / spread, size) + 1e-300) @ sums for size in sizes])
    return (totals[:, 1:] / totals[:, :1]).T
