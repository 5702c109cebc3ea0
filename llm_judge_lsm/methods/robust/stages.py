"""A consensus from the votes, anchored to the truth by gold alone, then rates by counting."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from llm_judge_lsm.basics.words import count
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail, warning
from llm_judge_lsm.methods.common.patterns import Patterns
from llm_judge_lsm.methods.common.problem import Problem
from llm_judge_lsm.methods.common.read_off import read_off

from . import prior
from .anchor import DRAWS, anchor
from .consensus import consensus, stepped_difficulty
from .logistic import probabilities
from .terms import Terms


class Robust:
    def __init__(self, problem: Problem) -> None:
        tally, difficulty = problem.tally, stepped_difficulty(problem)
        self.problem = problem
        self.patterns = Patterns.of(tally.counts, problem.design.matrix, difficulty, tally.anchors)
        self.seen = consensus(problem, self.patterns, difficulty)
        self.terms = Terms(problem, self.patterns, difficulty, self.seen)
        self.panel = prior.Panel(self.terms, tally)
        classes = np.arange(len(tally.coding.classes))[:, None]
        self.labels = (tally.anchors[self.patterns.example] == classes) * 1.0 * self.patterns.size

    def fit(self) -> Estimates:
        found = anchor(self.terms, self.panel, self.labels, prior.fitted(), self.problem.rng)

        def of_block(block: slice) -> np.ndarray:
            return probabilities(found.coefficients[block], self.terms.values)

        estimates = read_off("robust", self.problem, self.patterns, of_block, DRAWS)
        return replace(estimates, health=found.health).saying(*self._findings())

    def _findings(self) -> Iterator[Finding]:
        if labelled := self.problem.tally.labelled:
            yield detail(
                "method",
                f"How far the judges' consensus is right was learnt from {count(labelled, 'gold label')}, taken to "
                f"be a random sample{' of the items with each verdict' * (self.problem.gold_design == 'by-verdict')}.",
            )
        yield detail("method", "The consensus is its single best fit, an approximation; the rest is sampled in full.")
        if self.problem.priors.given or self.problem.gold_weight not in (None, 1):
            yield warning(
                "unused_option",
                "`priors=` and `gold_weight=` are for the paper's models, and went unused. Choose one with `method=`.",
            )


def robust(problem: Problem) -> Estimates:
    problem.require_identified()
    return Robust(problem).fit()
