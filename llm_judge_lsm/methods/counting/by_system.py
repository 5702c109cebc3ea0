"""Each system's figure, and how far the judges favour it, for many sets of weights at once."""

from functools import cached_property

import numpy as np
import scipy

from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.methods.common.bootstrap import bootstrap
from llm_judge_lsm.methods.common.patterns import Patterns, blocks
from llm_judge_lsm.methods.common.systems import Systems

IMAGINED = 0.25  # items at each end of the scale, for each system
STRENGTH_SCALE = 3.0  # in log odds; it decides only what no pair shows


class SystemCounter:
    """The items of one pattern must agree in their systems."""

    def __init__(self, systems: Systems, tally: Tally, patterns: Patterns, rng: np.random.Generator | None) -> None:
        """With no `rng`, the figures have none of the doubt about what the items do not show."""
        meetings, scores = Patterns.of(systems.sides[patterns.example]), tally.coding.scores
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
