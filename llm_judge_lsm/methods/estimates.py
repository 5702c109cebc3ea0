"""What a method returns."""

from dataclasses import dataclass, field

import numpy as np

from ..engines import Health, Posterior
from ..verdicts.tally import Tally


@dataclass(eq=False)
class Estimates:
    """Draws of each quantity along the first axis, and each item's class probabilities."""

    method: str
    p: np.ndarray  # items x classes
    confusion: np.ndarray  # draws x judges x true class x verdict
    shares: np.ndarray  # draws x classes, in the population
    sample_shares: np.ndarray  # the same among these items
    effect: np.ndarray | None = None
    coefficients: np.ndarray | None = None  # draws x terms, in the data's own units
    chains: dict[str, np.ndarray] = field(default_factory=dict)
    divergent: np.ndarray | None = None
    health: Health | None = None
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def sampled_by(self, posterior: Posterior) -> "Estimates":
        self.chains, self.divergent, self.health = posterior.chains, posterior.divergent, posterior.health
        self.warnings += posterior.warnings
        return self


def two_classes(positive: np.ndarray) -> np.ndarray:
    return np.stack([1 - positive, positive], axis=-1)


def confusion_of(fpr: np.ndarray, fnr: np.ndarray) -> np.ndarray:
    return np.stack([two_classes(fpr), two_classes(1 - fnr)], axis=-2)


def with_gold(p: np.ndarray, tally: Tally) -> np.ndarray:
    """Class probabilities in which a gold item has its label."""
    return np.where(tally.known[:, None] >= 0, np.eye(p.shape[1])[tally.known], p)


def share_in_sample(p: np.ndarray, unknown: np.ndarray, tally: Tally, rng: np.random.Generator) -> np.ndarray:
    """Draws of each class's share among these items, from p (classes x draws x patterns) for the unknown ones."""
    known = np.bincount(tally.known[tally.known >= 0], minlength=len(p))
    mean, variance = (p @ unknown).T, ((p - p * p) @ unknown).T.clip(0)
    noise = rng.standard_normal(mean.shape) * np.sqrt(variance)
    if len(p) == 2:
        noise[:, 0] = -noise[:, 1]
    return (known + np.clip(mean + noise, 0, unknown.sum())) / len(tally.known)
