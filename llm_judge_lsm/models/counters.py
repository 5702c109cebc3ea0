"""Further figures from the bootstrap of `read_off`: the regression on the design, each system's, and those by score.

A counter is called with each pattern's mass, as classes x draws x patterns, and returns draws by name.
"""

from functools import cached_property

import numpy as np
import scipy

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import roundest
from llm_judge_lsm.core.tally import Tally

from . import newton
from .design import Design
from .patterns import Patterns, blocks, bootstrap, unit_of_clusters
from .problem import Systems

RIDGE = 0.01  # keeps a coefficient finite where a group is all of one class
IMAGINED = 0.25  # items at each end of the scale, for each system
STRENGTH_SCALE = 3.0  # in log odds; it decides only what no pair shows
LEVELS = 50


class DesignCounter:
    """The logistic regression of the truth on covariates and treatment. A rating counts by its place on its scale."""

    def __init__(self, design: Design, patterns: Patterns, kind: AnswerKind) -> None:
        rows = design.matrix[patterns.example]
        self.design = design
        self.alike = Patterns.of(rows)
        self.rows = rows[self.alike.example]
        self.range = np.ptp(kind.points)
        self.points = (kind.points - kind.points.min()) / self.range
        self.start = np.zeros(rows.shape[1])

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        points = self.alike.totals(np.tensordot(self.points, mass, 1))
        weight = self.alike.totals(mass.sum(axis=0))

        def derivatives(beta: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            p = scipy.special.expit(beta @ self.rows.T)
            gradient = (points - weight * p) @ self.rows - RIDGE * beta
            curvature = (self.rows.T * (weight * p * (1 - p))[:, None]) @ self.rows
            return gradient, curvature + RIDGE * np.eye(len(self.start))

        beta, _ = newton.maximise(derivatives, np.tile(self.start, (len(weight), 1)), newton.steps_below(1e-2))
        self.start = np.median(beta, axis=0)  # for the next block of draws
        figures = {"coefficients": beta @ self.design.to_raw.T}
        if self.design.arms:
            control, treated = (scipy.special.expit(beta @ arm.T) for arm in self.design.under_each_arm(self.rows))
            figures["effect"] = self.range * ((treated - control) * weight).sum(axis=1) / weight.sum(axis=1)
        return figures


class SystemCounter:
    """Each system's outcome, and how far the judges favour it. The items of one pattern must agree in their systems."""

    def __init__(self, systems: Systems, tally: Tally, patterns: Patterns, rng: np.random.Generator | None) -> None:
        """Without `rng`, no noise is added for the uncertainty that the items themselves do not show."""
        self.paired, self.rng, self.unit = systems.paired, rng, unit_of_clusters(tally)
        self.meetings = Patterns.of(systems.sides[patterns.example])
        self.signs = systems.signs(patterns.example[self.meetings.example]).toarray()
        self.floor, self.range = tally.kind.points.min(), np.ptp(tally.kind.points)
        self.points = (tally.kind.points - self.floor) / self.range
        self.answered = tally.answered[patterns.example]
        self.votes = tally.votes[patterns.example] @ self.points

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        judged = mass * self.answered
        usual_vote = (judged @ self.votes) / judged.sum(axis=2).clip(1e-9)  # for each true class
        excess = self.meetings.totals(judged.sum(axis=0) * self.votes - np.einsum("cdp,cd->dp", judged, usual_vote))
        items = self.meetings.totals(judged.sum(axis=0)) @ np.abs(self.signs)
        return {
            "systems": self.outcomes(np.tensordot(self.points, mass, 1), mass.sum(axis=0)),
            "favour": self.range * (excess @ self.signs / items.clip(1e-9)),
        }

    def outcomes(self, points: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Draws x systems, from the points and the weight of each pattern in each draw."""
        weight = self.meetings.totals(weight)
        points = self.meetings.totals(points).clip(0, weight)
        if self.paired:
            return _win_rates_against_all(self._strengths(points, weight))
        shape = (2, len(points), self.signs.shape[1])
        low, high = np.full(shape, 1e-12) if self.rng is None else self.unit * self.rng.standard_gamma(IMAGINED, shape)
        return self.floor + self.range * (points @ self.signs + high) / (weight @ self.signs + low + high)

    def _strengths(self, points: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """Bradley-Terry. Each draw has its own centre for the prior, so systems that no pair connects stay in doubt."""
        systems = self.signs.shape[1]
        start = np.zeros((len(points), systems))
        centre = 0 if self.rng is None else self.rng.normal(0, STRENGTH_SCALE, start.shape)
        ridge = (1e-4 if self.rng is None else 1) / STRENGTH_SCALE**2

        def derivatives(strength: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            wins = scipy.special.expit(strength @ self.signs.T)
            gradient = (points - weight * wins) @ self.signs - ridge * (strength - centre)
            curvature = ((weight * wins * (1 - wins)) @ self._outer_products).reshape(-1, systems, systems)
            return gradient, curvature + ridge * np.eye(systems)

        return newton.maximise(derivatives, start, newton.steps_below(1e-3))[0]

    @cached_property
    def _outer_products(self) -> scipy.sparse.csr_array:
        return scipy.sparse.csr_array((self.signs[:, :, None] * self.signs[:, None]).reshape(len(self.signs), -1))


def _win_rates_against_all(strength: np.ndarray) -> np.ndarray:
    wins = scipy.special.expit(strength[:, :, None] - strength[:, None])
    return (wins.sum(axis=2) - 0.5) / (strength.shape[1] - 1)


def raw_standings(systems: Systems, tally: Tally, draws: int, rng: np.random.Generator | None) -> np.ndarray:
    """Draws x systems of the raw outcome, by a bootstrap. With no `rng`, each draw is the figure itself."""
    patterns = Patterns.of(systems.sides, tally.votes, tally.answered)
    counter = SystemCounter(systems, tally, patterns, rng)
    weights = bootstrap(tally, patterns, rng) if rng else lambda size: np.tile(patterns.total(tally.weight), (size, 1))
    parts = (weights(block.stop - block.start) * counter.answered for block in blocks(draws, len(patterns)))
    return np.concatenate([counter.outcomes(weight * counter.votes, weight) for weight in parts])


class ScoreLevels:
    """Each judge's scores in up to 50 levels from worst to best, so that items that look alike are computed once."""

    def __init__(self, tally: Tally) -> None:
        assert tally.scores is not None
        direction = -1 if tally.kind.lower_is_better else 1
        scores = (direction * tally.scores / np.maximum(tally.n, 1)).round(12)
        judges = scores.shape[1]
        self.of_item = np.full(scores.shape, LEVELS)  # LEVELS itself stands for no score
        self.cuts = np.full((judges, LEVELS), np.nan)
        self.rank, self.normal_score = np.zeros((2, judges, LEVELS + 1))  # of each level, standardised
        for judge, answered in enumerate((tally.n > 0).T):
            ordered = np.sort(scores[answered, judge])
            cuts = np.unique(ordered)
            if len(cuts) > LEVELS:
                cuts = np.unique(ordered[np.arange(LEVELS) * len(ordered) // LEVELS])
            just_below = np.r_[-np.inf, ordered][np.searchsorted(ordered, cuts)]
            self.cuts[judge, : len(cuts)] = direction * np.array([*map(roundest, just_below, cuts)])
            self.of_item[answered, judge] = np.searchsorted(cuts, scores[answered, judge], "right") - 1
            size = np.bincount(self.of_item[answered, judge])
            place = (size.cumsum() - size / 2) / size.sum()
            self.rank[judge, : len(cuts)] = standardised(place, size)
            self.normal_score[judge, : len(cuts)] = standardised(scipy.special.ndtri(place), size)


class LevelCounter:
    """How each true class is spread over each judge's levels."""

    def __init__(self, levels: np.ndarray) -> None:
        """`levels` is patterns x judges."""
        pattern, judge = np.nonzero(levels < LEVELS)
        entries = np.ones(len(pattern), np.float32), (judge * LEVELS + levels[pattern, judge], pattern)
        self.members = scipy.sparse.csr_array(entries, (levels.shape[1] * LEVELS, len(levels)))

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        by_class = [(self.members @ of_class.T).T.reshape(len(of_class), -1, LEVELS) for of_class in mass]
        totals = np.stack(by_class, axis=2).clip(0)
        return {"by_level": totals / totals.sum(axis=3, keepdims=True).clip(1e-12)}


def standardised(values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    if not weight.any():
        return values
    centred = values - np.average(values, weights=weight)
    return centred / max(np.sqrt(np.average(centred**2, weights=weight)), 1e-9)
