"""Step 1 of robust: which class the judges perceive in each item, from the votes alone."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Computation
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.models import engines
from llm_judge_lsm.models.patterns import Cells, Patterns
from llm_judge_lsm.models.problem import Problem

RIGHT_LOG_ODDS = 1.7  # the prior's centre: a judge gives the perceived class 85% of the time, of two
MOST_PATTERNS = 2000  # beyond these, a sample of the items settles the mode as well
DIFFICULTY_STEP = 0.25  # in standard deviations
TWIN_DISTANCE = 0.02
INDEPENDENT_BELOW = (0.05, 0.15)  # the correlation of repeats at which they fully, and no longer, look independent


@dataclass(frozen=True, eq=False)
class Consensus:
    evidence: np.ndarray  # patterns x classes: the log likelihood of the votes
    unanimous: float  # by how much it favours a class when every judge is as sure of that as it gets
    beta: np.ndarray  # terms x classes: the perceived class, regressed on the design
    confusion: np.ndarray  # judges x perceived class x verdict
    correlation: np.ndarray  # of each judge's repeats, given the perceived class
    say: np.ndarray  # each judge's weight; near-duplicates share one

    @property
    def skill(self) -> np.ndarray:
        """1 for a judge that always gives the perceived class, 0 for one no better than chance."""
        return (np.trace(self.confusion, axis1=1, axis2=2) - 1) / (self.confusion.shape[1] - 1)

    @property
    def independence(self) -> float:
        """How independent the repeats look: 0 as with real judges, and 1 as the paper assumes."""
        return float(np.interp(self.correlation.mean(), INDEPENDENT_BELOW, (1, 0)))

    @property
    def opinion(self) -> np.ndarray:
        """The evidence, scaled so that a unanimous panel's is 1. With independent repeats it saturates sooner."""
        linear = self.evidence / self.unanimous
        return linear + self.independence * (scipy.special.softmax(self.evidence / 3, axis=1) - linear)

    @property
    def perceived(self) -> np.ndarray:
        """Patterns x classes. These probabilities are too sure wherever judges share their mistakes."""
        return scipy.special.softmax(self.evidence + self.beta[0], axis=1)


def stepped_difficulty(problem: Problem) -> np.ndarray:
    standard = problem.standard_difficulty()
    if standard is None:
        return np.zeros(len(problem.tally.items))
    return (standard[0].clip(-3, 3) / DIFFICULTY_STEP).round() * DIFFICULTY_STEP


def distances(tally: Tally, counts: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Judges x judges: the mean squared gap between vote shares. With single verdicts, how often they differ."""
    votes, seen = tally.shares(counts), 1.0 * counts.any(axis=2)
    weighted = seen * size[:, None]
    squares = tally.as_if_complete(counts)[1].T @ weighted
    cross = sum(column.T @ (column * weighted) for column in votes.transpose(2, 0, 1))
    common = seen.T @ weighted
    return np.where(common > 0, (squares + squares.T - 2 * cross).clip(0) / 2 / np.maximum(common, 1), 1)


def find_consensus(problem: Problem, patterns: Patterns, difficulty: np.ndarray) -> tuple[Consensus, Computation]:
    """The items of one pattern must agree in their counts, their difficulty and their row of the design."""
    say = _say(problem.tally, patterns)
    data, starts, cells = stan_problem(problem, patterns, difficulty, say)
    mode, computation = engines.find_mode("consensus", data, starts, problem.engine)
    return from_values(mode, cells, say), computation


def stan_problem(
    problem: Problem, patterns: Patterns, difficulty: np.ndarray, say: np.ndarray
) -> tuple[dict[str, Any], list[dict[str, Any]], Cells]:
    tally = problem.tally
    _, judges, classes = tally.counts.shape
    cells = Cells.of(tally.counts[patterns.example], difficulty[patterns.example])
    size = patterns.size
    if len(patterns) > MOST_PATTERNS:
        step = size.sum() / MOST_PATTERNS  # every step-th item, from sorted patterns
        size = step * np.diff(np.floor(np.r_[0, size.cumsum()] / step))
    fitted = cells.take(size > 0)
    matrix = problem.design.matrix[patterns.example[size > 0]]
    expected = -RIGHT_LOG_ODDS * tally.kind.distances
    expected = (expected - expected.mean(axis=1, keepdims=True)).ravel()
    hard = difficulty.any()
    data = {
        **fitted.stan_data(),
        "C": classes,
        "votes": fitted.counts,
        "say": say[fitted.judge],
        "expected": expected,
        "h": fitted.difficulty,
        "hard": int(hard),
        "size": 1.0 * size[size > 0],
        "K": matrix.shape[1],
        "X": matrix,
    }
    start = {
        "beta": np.zeros((matrix.shape[1], classes)),
        "lean": np.tile(expected, (judges, 1)),
        "log_concentration": np.zeros(judges),
    }
    slopes = [np.full(judges, 0.3), np.full(judges, 1.5)] if hard else [np.zeros(0)]
    return data, [start | {"slope": slope} for slope in slopes], cells


def from_values(values: dict[str, np.ndarray], cells: Cells, say: np.ndarray) -> Consensus:
    classes = cells.counts.shape[1]
    lean = values["lean"].reshape(-1, classes, classes)
    concentration = np.exp(values["log_concentration"])
    harder = values["slope"][cells.judge] * cells.difficulty if len(values["slope"]) else 0 * cells.difficulty
    alpha = scipy.special.softmax(lean[cells.judge] - harder[:, None, None] * np.eye(classes), axis=2)
    alpha *= concentration[cells.judge, None, None]
    fit = (scipy.special.gammaln(alpha + cells.counts[:, None]) - scipy.special.gammaln(alpha)).sum(axis=2)
    evidence = np.einsum("pjc,j->pc", fit[cells.of_pattern], say)
    margins = np.zeros((len(say), classes))
    np.maximum.at(margins, (cells.judge, fit.argmax(axis=1)), np.ptp(np.sort(fit)[:, -2:], axis=1))
    unanimous = max(say @ margins.mean(axis=1), 1e-9)
    confusion = scipy.special.softmax(lean, axis=2)
    return Consensus(evidence, unanimous, values["beta"], confusion, 1 / (1 + concentration), say)


def _say(tally: Tally, patterns: Patterns) -> np.ndarray:
    """Each judge's weight: one over the number of judges, itself included, that vote almost as it does."""
    counts = tally.counts[patterns.example]
    rate = np.einsum("p,pjk->k", patterns.size, counts) / tally.n.sum()
    by_chance = max(1 - rate @ rate, 1e-9)
    return 1 / np.exp(-distances(tally, counts, patterns.size) / by_chance / (2 * TWIN_DISTANCE)).sum(axis=1)
