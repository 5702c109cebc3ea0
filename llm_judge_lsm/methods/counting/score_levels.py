"""Each judge's scores in up to 50 levels from worst to best, so that items that look alike are computed once."""

import numpy as np
import scipy

from llm_judge_lsm.basics.cells import roundest
from llm_judge_lsm.core.tally import Tally

LEVELS = 50


class ScoreLevels:
    def __init__(self, tally: Tally) -> None:
        assert tally.scores is not None
        direction, self.answered = -1 if tally.coding.prefers_low else 1, tally.n > 0
        scores = (direction * tally.scores / np.maximum(tally.n, 1)).round(12)
        self.of_item = np.full(scores.shape, LEVELS)  # the level of no score
        self.cuts = np.full((scores.shape[1], LEVELS), np.nan)
        self.rank, self.value = np.zeros((2, scores.shape[1], LEVELS + 1))  # of each level, standardised
        for judge, rows in enumerate(self.answered.T):
            own = np.sort(scores[rows, judge])
            cuts = np.unique(own)
            cuts = cuts if len(cuts) <= LEVELS else np.unique(own[np.arange(LEVELS) * len(own) // LEVELS])
            below = np.r_[-np.inf, own][np.searchsorted(own, cuts)]
            self.cuts[judge, : len(cuts)] = direction * np.array([*map(roundest, below, cuts)])
            self.of_item[rows, judge] = np.searchsorted(cuts, scores[rows, judge], "right") - 1
            size = np.bincount(level := np.searchsorted(cuts, own, "right") - 1)
            self.rank[judge, : len(cuts)] = standardised(size.cumsum() - size / 2, size)
            self.value[judge, : len(cuts)] = standardised(np.bincount(level, own) / size, size)

    def counter(self, rows: np.ndarray) -> "LevelCounter":
        return LevelCounter(self.of_item[rows])


class LevelCounter:
    def __init__(self, levels: np.ndarray) -> None:
        row, judge = np.nonzero(levels < LEVELS)
        entries = np.ones(len(row), np.float32), (judge * LEVELS + levels[row, judge], row)
        self.members = scipy.sparse.csr_array(entries, (levels.shape[1] * LEVELS, len(levels)))

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        totals = np.stack([(self.members @ own.T).T.reshape(len(own), -1, LEVELS) for own in mass], axis=2).clip(0)
        return {"by_level": totals / totals.sum(axis=3, keepdims=True).clip(1e-12)}


def standardised(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if not weight.any():
        return values
    centred = values - np.average(values, weights=weight)
    return centred / max(np.sqrt(np.average(centred**2, weights=weight)), 1e-9)
