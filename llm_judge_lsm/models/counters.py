"""Further figures from the same bootstrap: the regression on the design, each system's, and those by score."""

from functools import cached_property

import numpy as np
import scipy

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import roundest
from llm_judge_lsm.core.tally import Tally

from .design import Design
from .patterns import Patterns, blocks, bootstrap
from .problem import Systems

RIDGE = 0.01  # keeps a coefficient finite where a group is all of one class

IMAGINED = 0.25  # items at each end of the scale, for each system
STRENGTH_SCALE = 3.0  # in log odds; it decides only what no pair shows

LEVELS = 50


class Regression:
    def __init__(self, design: Design, patterns: Patterns, kind: AnswerKind) -> None:
        rows = design.matrix[patterns.example]
        distinct = Patterns.of(rows)
        self.design, self.rows = design, rows[distinct.example]
        self.merge = scipy.sparse.csr_array((np.ones(len(rows)), (distinct.of_row, np.arange(len(rows)))))
        scores = kind.points
        self.range, self.outcome = np.ptp(scores), (scores - scores.min()) / np.ptp(scores)
        self.last = np.zeros(rows.shape[1])

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        """Coefficients and the treatment effect, from each pattern's weight in each class. A score counts by its
        place between the ends of its scale."""
        positive, weight = (self.merge @ np.tensordot(self.outcome, mass, 1).T).T, (self.merge @ mass.sum(axis=0).T).T
        beta = np.tile(self.last, (len(weight), 1))
        for _ in range(50):
            fitted = scipy.special.expit(beta @ self.rows.T)
            slope = (positive - weight * fitted) @ self.rows - RIDGE * beta
            curvature = (self.rows.T * (weight * fitted * (1 - fitted))[:, None]) @ self.rows
            step = np.linalg.solve(curvature + RIDGE * np.eye(len(self.last)), slope[..., None])[..., 0]
            longest = np.abs(step).max(axis=1, keepdims=True)
            beta += step / np.maximum(longest, 1)
            if longest.max() < 1e-2:
                break
        self.last = np.median(beta, axis=0)
        found = {"coefficients": beta @ self.design.to_raw.T}
        if self.design.arms:
            control, treated = (scipy.special.expit(beta @ x.T) for x in self.design.under_each_arm(self.rows))
            found["effect"] = self.range * ((treated - control) * weight).sum(axis=1) / weight.sum(axis=1)
        return found


class SystemCounter:
    """The items of one pattern must agree in their systems."""

    def __init__(self, systems: Systems, tally: Tally, patterns: Patterns, rng: np.random.Generator | None) -> None:
        """With no `rng`, the figures have none of the doubt about what the items do not show."""
        meetings, scores = Patterns.of(systems.sides[patterns.example]), tally.kind.points
        self.merge = scipy.sparse.csr_array((np.ones(len(patterns)), (meetings.of_row, np.arange(len(patterns)))))
        self.signs = systems.signs(patterns.example[meetings.example]).toarray()
        self.paired, self.rng, self.floor, self.range = systems.paired, rng, scores.min(), np.ptp(scores)
        self.points = (scores - self.floor) / self.range
        self.answered = tally.answered[patterns.example]
        self.votes = tally.votes[patterns.example] @ self.points

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        """`mass` is classes x draws x patterns."""
        judged = mass * self.answered
        usual = (judged @ self.votes) / judged.sum(axis=2).clip(1e-9)
        excess = self._merged(judged.sum(axis=0) * self.votes - np.einsum("cdp,cd->dp", judged, usual))
        favour = excess @ self.signs / (self._merged(judged.sum(axis=0)) @ np.abs(self.signs)).clip(1e-9)
        return {"systems": self.of(np.tensordot(self.points, mass, 1), mass.sum(axis=0)), "favour": self.range * favour}

    def of(self, points: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Draws x systems, from the points and the weight of each pattern in each draw."""
        weight = self._merged(weight)
        points = self._merged(points).clip(0, weight)
        if self.paired:
            return self._against_the_field(self._strengths(points, weight))
        shape = (2, len(points), self.signs.shape[1])
        low, high = np.full(shape, 1e-12) if self.rng is None else self.rng.standard_gamma(IMAGINED, shape)
        return self.floor + self.range * (points @ self.signs + high) / (weight @ self.signs + low + high)

    def _merged(self, values: np.ndarray) -> np.ndarray:
        return (self.merge @ values.T).T

    @cached_property
    def _products(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array((self.signs[:, :, None] * self.signs[:, None]).reshape(len(self.signs), -1))

    def _strengths(self, points: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Bradley and Terry's, by Newton's steps. Each draw has its own centre for the prior, so that systems which
        no pair connects stay in doubt."""
        size = self.signs.shape[1]
        strength = np.zeros((len(points), size))
        centre = 0 if self.rng is None else self.rng.normal(0, STRENGTH_SCALE, strength.shape)
        ridge = (1e-4 if self.rng is None else 1) / STRENGTH_SCALE**2
        for _ in range(50):
            wins = scipy.special.expit(strength @ self.signs.T)
            slope = (points - weight * wins) @ self.signs - ridge * (strength - centre)
            curvature = ((weight * wins * (1 - wins)) @ self._products).reshape(-1, size, size) + ridge * np.eye(size)
            step = np.linalg.solve(curvature, slope[..., None])[..., 0]
            longest = np.abs(step).max(axis=1, keepdims=True)
            strength += step / np.maximum(longest, 1)
            if longest.max() < 1e-3:
                break
        return strength

    @staticmethod
    def _against_the_field(strength: np.ndarray) -> np.ndarray:
        wins = scipy.special.expit(strength[:, :, None] - strength[:, None])
        return (wins.sum(axis=2) - 0.5) / (strength.shape[1] - 1)


def raw_standings(systems: Systems, tally: Tally, draws: int, rng: np.random.Generator | None) -> np.ndarray:
    """Draws x systems, as the verdicts have it, by a bootstrap. With no `rng`, each draw is the figure itself."""
    patterns = Patterns.of(systems.sides, tally.votes, tally.answered)
    counter = SystemCounter(systems, tally, patterns, rng)
    weights = bootstrap(tally, patterns, rng) if rng else lambda size: np.tile(patterns.size, (size, 1))
    parts = (weights(block.stop - block.start) * counter.answered for block in blocks(draws, len(patterns)))
    return np.concatenate([counter.of(weight * counter.votes, weight) for weight in parts])


class ScoreLevels:
    def __init__(self, tally: Tally) -> None:
        assert tally.scores is not None
        direction, self.answered = -1 if tally.kind.lower_is_better else 1, tally.n > 0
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
