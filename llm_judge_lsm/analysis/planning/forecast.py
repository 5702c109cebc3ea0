"""How the spread of each figure would shrink with more items or more gold.

A figure's variance has two parts: one from which items were drawn, which falls with their number, and one from how
far the judges can be trusted, whose inverse grows with every label.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.tally import Tally

SAMPLE = 5000
NORMAL_90 = 3.29  # the width of a 90% interval, in standard deviations


@dataclass(frozen=True, eq=False)
class Forecast:
    """Each array has a row for the class shares, then one for each judge's error in each class."""

    items: int
    labels: int
    per_item: np.ndarray  # the variance that one item's votes bring
    per_label: np.ndarray  # the variance that is left in one item's label, given its votes
    of_trust: np.ndarray

    @classmethod
    def of(cls, tally: Tally, estimates: Estimates) -> "Forecast":
        rows = np.flatnonzero(tally.known < 0)
        rows = rows if len(rows) >= min(100, len(tally.items) / 4) else np.arange(len(tally.items))
        rows = rows[:: 1 + len(rows) // SAMPLE]
        p, answered = estimates.p[rows, None], (tally.n[rows] > 0)[..., None]
        right, shares = np.einsum("djcc->djc", estimates.confusion), estimates.shares
        weight = np.maximum(shares.mean(axis=0) * answered.mean(axis=0), 1 / len(rows))
        lever = (tally.shares(tally.counts[rows]) - right.mean(axis=0)) * answered / weight
        lever = np.concatenate([np.ones_like(p), lever], axis=1)
        low, high = np.quantile(np.concatenate([shares[:, None], right], axis=1), [0.05, 0.95], axis=0)
        variance = ((high - low) / NORMAL_90) ** 2
        per_item = np.minimum((p * lever).var(axis=0), 0.95 * variance * len(tally.items))
        per_label = (p * (1 - p) * lever**2).mean(axis=0) + 1e-6
        return cls(
            len(tally.items), tally.labelled, per_item, per_label, variance - per_item / len(tally.items) + 1e-12
        )

    def spread(self, more_items: float = 0, more_labels: float = 0, left_in_label: float = 1) -> np.ndarray:
        """Standard deviations. `left_in_label` is how much of a label's variance other verdicts would leave."""
        per_label = self.per_label * left_in_label
        from_labels = np.minimum(self.labels / self.per_label, 1 / self.of_trust)
        precision = 1 / self.of_trust + from_labels * (1 / left_in_label - 1) + more_labels / per_label
        per_item = (self.per_item + self.per_label - per_label).clip(0)
        return np.sqrt(per_item / (self.items + more_items) + 1 / precision)

    def narrowing(self, more_labels: int) -> float:
        """The share by which so many labels should narrow the intervals, to the nearest twentieth."""
        return max(1, round(20 * (1 - self.spread(more_labels=more_labels).mean() / self.spread().mean()))) / 20


def rate_width(estimates: Estimates, labels: int, level: float) -> float:
    """How wide a first few labels should leave the positive rate's interval, if the judges add nothing to them."""
    rate = estimates.shares[:, 1]
    spread = (1 / (rate.var() + 1e-12) + labels / (rate * (1 - rate) + 1e-12)) ** -0.5
    return float(2 * scipy.special.ndtri((1 + level) / 2) * spread.mean())
