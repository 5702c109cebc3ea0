"""Where the labels depart from a fit's probabilities, as a function of who said what.

A fit trusts the judges' consensus, and so flatters whoever agrees with the others. A Gaussian process on its held-out
residuals takes that back, as far as the labels bear it out. It is what tells close judges, and ways of asking, apart.
"""

from dataclasses import replace

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.tally import Tally

from .draws import confusion_of, normalised
from .patterns import Patterns, blocks, bootstrap
from .read_off import IMAGINED_ITEMS, counted

BY_JUDGE, BY_PATTERN = 0.35, 0.25  # the spreads of the two kinds of departure, against that of one label
LEAST_VARIANCE = 0.01  # of a label
FOR_THE_FIXED_ENDS = 1.4  # the middle moves so much further, as the mean then moves less than it does
FURTHEST = 0.8  # of the way to an end
MOST_ANCHORS = 256  # patterns, the commonest, on which the second kind is pinned


class Departures:
    """Its arrays go by pattern of votes."""

    def __init__(self, tally: Tally, estimates: Estimates, by_pattern: bool = True) -> None:
        self.tally = tally
        self.patterns = patterns = Patterns.of(tally.counts)
        self.votes = tally.shares(tally.counts[patterns.example])  # patterns x judges x verdict
        self.size = patterns.total(tally.weight).clip(1e-12)
        p = estimates.p.astype(float)
        rows = np.flatnonzero(tally.anchors >= 0)[: 0 if estimates.held_out is None else len(estimates.held_out)]
        if len(rows):
            p[rows] = estimates.held_out
        is_fair = ~tally.seen[rows].any(axis=1)
        rows, classes = rows[is_fair], np.eye(p.shape[1])
        guess = patterns.totals(p.T * tally.weight).T / self.size[:, None]

        variance = (guess * (1 - guess)).mean(axis=1) + LEAST_VARIANCE
        self._features = self._kernel_features(by_pattern) * np.sqrt(variance)[:, None]
        of_label = patterns.of_row[rows]
        x = self._features[of_label] / np.sqrt(variance[of_label])[:, None]
        residuals = (classes[tally.anchors[rows]] - p[rows]) / np.sqrt(variance[of_label])[:, None]
        covariance = np.linalg.inv(np.eye(x.shape[1]) + x.T @ x)
        self._root = np.linalg.cholesky(covariance)
        self.p = normalised((guess + self._features @ covariance @ x.T @ residuals).clip(1e-9))

        self._labelled = np.zeros_like(guess)
        np.add.at(self._labelled, (of_label, tally.anchors[rows]), tally.weight[rows])
        self._unlabelled = (self.size - self._labelled.sum(axis=1)).clip(0)

    @property
    def mass(self) -> np.ndarray:
        """Classes x patterns: how many items are expected to be of each."""
        return (self._labelled + self._unlabelled[:, None] * self.p).T

    def confusions(self, verdicts: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draws x ways x true class x verdict, from each way's verdicts as patterns x ways x verdict."""
        weights, parts = bootstrap(self.tally, self.patterns, rng), []
        for block in blocks(draws, self.p.size):
            weight, shape = weights(block.stop - block.start), (self.p.shape[1], block.stop - block.start)
            moved = self._around_zero(rng.standard_normal((*shape, len(self._root))) @ (self._features @ self._root).T)
            luck = self._around_zero(rng.standard_normal((*shape, len(self.p))))
            luck *= np.sqrt(self.size * (self.p * (1 - self.p)).mean(axis=1))
            mass = (self.mass[:, None] + self._unlabelled * moved) / self.size * weight + luck
            parts.append(counted(mass, verdicts))
        return as_rates(np.concatenate(parts))

    def _kernel_features(self, by_pattern: bool) -> np.ndarray:
        """Their products make a linear kernel on the votes, plus Nystrom's approximation of a Gaussian one."""
        usual = np.einsum("p,pjk->jk", self.size, self.votes) / np.einsum("p,pjk->j", self.size, self.votes)[:, None]
        votes = np.where(self.votes.any(axis=2, keepdims=True), self.votes - usual, 0).reshape(len(self.size), -1)
        linear = BY_JUDGE * votes * np.sqrt(2 / self.votes.shape[1])
        if not by_pattern:
            return linear
        anchors = np.argsort(-self.size, kind="stable")[:MOST_ANCHORS]
        kernel = np.exp(-scipy.spatial.distance.cdist(votes, votes[anchors], "sqeuclidean") / 4)
        spread, axes = np.linalg.eigh(kernel[anchors])
        return np.c_[linear, BY_PATTERN * kernel @ axes[:, spread > 1e-6] / np.sqrt(spread[spread > 1e-6])]

    @staticmethod
    def _around_zero(by_class: np.ndarray) -> np.ndarray:
        """What one class gains, the others lose."""
        return (by_class - by_class.mean(axis=0)) * np.sqrt(len(by_class) / (len(by_class) - 1))


def as_rates(counts: np.ndarray) -> np.ndarray:
    return normalised(counts.clip(0) + IMAGINED_ITEMS / counts.shape[-1])


def with_judges_told_apart(estimates: Estimates, p: np.ndarray, tally: Tally) -> Estimates:
    """For yes and no. Each judge's error rates move against the others', within the range that they had.

    Moving the ends too made the ranges miss by more.
    """
    departures = Departures(tally, replace(estimates, p=p), by_pattern=False)
    wanted = as_rates(counted(departures.mass[:, None], departures.votes))[0][:, [0, 1], [1, 0]]
    errors = estimates.confusion[..., [0, 1], [1, 0]].astype(float)
    low, middle, high = np.quantile(errors, [0.05, 0.5, 0.95], axis=0)
    gap = wanted - middle
    move = (FOR_THE_FIXED_ENDS * (gap - gap.mean(axis=0))).clip(FURTHEST * (low - middle), FURTHEST * (high - middle))
    nearness = np.minimum((errors - low) / (middle - low + 1e-12), (high - errors) / (high - middle + 1e-12))
    moved = errors + move * nearness.clip(0, 1)
    return replace(estimates, confusion=confusion_of(moved[..., 0], moved[..., 1]).astype(estimates.confusion.dtype))
