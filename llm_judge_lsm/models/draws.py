"""Small steps from draws of class probabilities to estimates."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.tally import Tally

from .engines.sampling import Posterior
from .patterns import Patterns

MOST_HELD_OUT = 2000


class Labels:
    """Averages each item's class probabilities over blocks of draws."""

    def __init__(
        self, tally: Tally, patterns: Patterns, gold_weight: float = 1, sure: np.ndarray | None = None
    ) -> None:
        self.sure = tally.known if sure is None else sure
        self.tally, self.patterns, self.gold_weight = tally, patterns, gold_weight
        self.rows = np.flatnonzero(tally.anchors >= 0)[:MOST_HELD_OUT]
        self.total = np.zeros((len(tally.kind.classes), len(patterns)))
        self.left_out = np.zeros((len(self.total), len(self.rows)))

    def add(self, p: np.ndarray, given_labels: np.ndarray | None = None) -> None:
        """`p` is classes x draws x patterns. Each label is left out by importance weights: one over its likelihood."""
        self.total += (p if given_labels is None else given_labels).sum(axis=1)
        of_gold_items = p[..., self.patterns.of_row[self.rows]].astype(float)
        of_label = of_gold_items[self.tally.anchors[self.rows], :, np.arange(len(self.rows))].T
        weight = np.exp((-self.gold_weight * np.log(of_label.clip(1e-30))).clip(max=600))
        self.left_out += (of_gold_items * weight).sum(axis=1)

    @property
    def p(self) -> np.ndarray:
        return with_gold((self.total / self.total.sum(axis=0)).T[self.patterns.of_row], self.sure)

    @property
    def held_out(self) -> np.ndarray:
        return (self.left_out / self.left_out.sum(axis=0)).T


def two_classes(positive: np.ndarray) -> np.ndarray:
    return np.stack([1 - positive, positive], axis=-1)


def confusion_of(fpr: np.ndarray, fnr: np.ndarray) -> np.ndarray:
    return np.stack([two_classes(fpr), two_classes(1 - fnr)], axis=-2)


def with_gold(p: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Class probabilities in which a gold item has its label."""
    return np.where(known[:, None] >= 0, np.eye(p.shape[1])[known], p)


class ShareInSample:
    """Each class's share among these very items. `sure` is each item's class where there is no doubt of it, else -1."""

    def __init__(self, tally: Tally, patterns: Patterns, sure: np.ndarray) -> None:
        weight, is_sure = tally.weight, sure >= 0
        self.total = weight.sum()
        self.sure = np.bincount(sure[is_sure], weight[is_sure], len(tally.kind.classes))
        self.unknown, self.squares = (patterns.total(~is_sure * weight**power).astype(np.float32) for power in (1, 2))

    def __call__(self, p: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draws x classes, from p as classes x draws x patterns."""
        mean = (p @ self.unknown).T
        noise = rng.standard_normal(mean.shape) * np.sqrt(((p - p * p) @ self.squares).T.clip(0))
        if len(p) == 2:
            noise[:, 0] = -noise[:, 1]
        return (self.sure + np.clip(mean + noise, 0, self.unknown.sum())) / self.total


def normalised(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=-1, keepdims=True)


def with_chains(estimates: Estimates, posterior: Posterior) -> Estimates:
    return replace(
        estimates,
        chains=posterior.chains,
        divergent=posterior.divergent,
        health=posterior.health,
        computations=(posterior.computation,),
    ).saying(*posterior.findings)
