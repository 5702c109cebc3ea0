"""What the labels say of their own items, and how far that moves the rates from the model's."""

from functools import cached_property

import numpy as np

from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.methods.common.patterns import Patterns
from llm_judge_lsm.methods.common.raters import Raters


class Gold:
    """Labels that are taken as true."""

    def __init__(self, tally: Tally, patterns: Patterns) -> None:
        self.tally, self.patterns = tally, patterns
        self.labelled = tally.anchors[patterns.example] >= 0
        self.sure = tally.known  # each item's class where there is no doubt of it, else -1

    def truth(self, p: np.ndarray, block: slice) -> np.ndarray:
        """Classes x draws x labelled patterns, from the same before the labels."""
        return self._labels

    @cached_property
    def _labels(self) -> np.ndarray:
        classes = np.eye(len(self.tally.coding.classes))
        return classes[self.tally.anchors[self.patterns.example[self.labelled]]].T[:, None]


class FallibleGold(Gold):
    def __init__(self, tally: Tally, patterns: Patterns, raters: Raters, confusions: np.ndarray) -> None:
        super().__init__(tally, patterns)
        kind = raters.kind[patterns.example]
        self.labelled, self.sure = kind > 0, np.where(raters.kind > 0, -1, tally.known)
        self.counts = raters.counts[kind[self.labelled]].reshape(self.labelled.sum(), -1)
        self.log_chances = np.log(confusions).transpose(2, 0, 1, 3).reshape(-1, len(confusions), self.counts.shape[1])

    def truth(self, p: np.ndarray, block: slice) -> np.ndarray:
        fit = self.log_chances[:, block] @ self.counts.T
        joint = p * np.exp(fit - fit.max(axis=0))
        return joint / joint.sum(axis=0)


class Rectifier:
    """Moves the gold items' mass from the model's guess to their label, fully once every item has gold.

    With few labels the model has already used them well, and this would only add noise. The second weight gives the
    bootstrap of the residuals the variance that the first takes from the model.
    """

    def __init__(self, gold: Gold, by_verdict: bool) -> None:
        patterns, rows = gold.patterns, gold.labelled
        stratum = gold.tally.stratum[patterns.example] if by_verdict else np.zeros(len(patterns), int)
        labelled, items = np.bincount(stratum, patterns.size * rows), np.bincount(stratum, patterns.size)
        share = (labelled / np.maximum(items, 1))[stratum[rows]]
        self.size, self.shift, self.spread = patterns.size[rows], share**2, share * np.sqrt(2 - share**2)

    def __call__(self, residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Both are of the labelled patterns."""
        return residual * (self.shift * self.size + self.spread * (weight - self.size))
