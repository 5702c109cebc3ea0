"""The default method: a consensus from the votes, anchored to the truth by gold alone, then rates by counting."""

import numpy as np

from .. import engines
from .._words import count
from .anchor import Anchor
from .belief import BELIEF, Belief
from .consensus import consensus, stepped_difficulty
from .estimates import Estimates
from .patterns import Patterns
from .problem import Problem
from .read_off import read_off
from .terms import Terms

DRAWS = 1000
APPROXIMATION = "The consensus is its single best fit, an approximation; the rest is sampled in full."


class Robust:
    def __init__(self, problem: Problem) -> None:
        problem.require_identified()
        tally, difficulty = problem.tally, stepped_difficulty(problem)
        self.problem = problem
        self.patterns = Patterns.of(tally.counts, problem.design.matrix, difficulty, tally.anchors)
        self.terms = Terms(problem, self.patterns, difficulty, consensus(problem, self.patterns, difficulty))

    def fit(self, belief: Belief = BELIEF, draws: int = DRAWS) -> Estimates:
        problem, patterns, anchor = self.problem, self.patterns, Anchor(self.terms.believed(belief))
        gold, classes = problem.tally.anchors[patterns.example], len(problem.tally.coding.classes)
        data = anchor.stan_data((gold[:, None] == np.arange(classes)) * 1.0 * patterns.size[:, None])
        length = max(500, draws // 4)
        posterior = engines.sample(
            "anchor", data, [anchor.start()], problem.engine, problem.seed, length, anchor.acceptance
        )
        posterior = posterior.thinned(posterior.divergent.size // draws)
        coefficients = anchor.coefficients(posterior.draws())

        def probabilities(block: slice) -> np.ndarray:
            return anchor.probabilities(coefficients[block])

        estimates = read_off("robust", problem, patterns, probabilities, len(coefficients)).sampled_by(posterior)
        if labelled := problem.tally.labelled:
            estimates.notes.append(
                f"How far the judges' consensus is right was learnt from {count(labelled, 'gold label')}, taken to "
                "be a random sample."
            )
        estimates.notes.append(APPROXIMATION)
        if problem.priors.given or problem.gold_weight not in (None, 1):
            estimates.warnings.append(
                "`priors=` and `gold_weight=` are for the paper's models, and went unused. Choose one with `method=`."
            )
        return estimates


def robust(problem: Problem) -> Estimates:
    return Robust(problem).fit()
