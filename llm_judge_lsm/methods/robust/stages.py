"""A consensus from the votes, anchored to the truth by gold alone, then rates by counting."""

from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np

from llm_judge_lsm.basics.words import count
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.engines.programs import CHAINS
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.patterns import Patterns
from llm_judge_lsm.methods.common.problem import Problem
from llm_judge_lsm.methods.common.read_off import read_off

from . import prior
from .anchor import DRAWS, Candidates, enough, rounds
from .consensus import MOST_PATTERNS, consensus, stepped_difficulty
from .logistic import probabilities
from .terms import Terms

FEWER_DRAWS = 400  # where there are many patterns, and counting them takes most of the time
FEWEST_DRAWS = 100
UNLIKELY = 0.025


class Robust:
    def __init__(self, problem: Problem) -> None:
        tally, difficulty = problem.tally, stepped_difficulty(problem)
        self.problem = problem
        self.patterns = Patterns.of(tally.counts, problem.design.matrix, difficulty, tally.anchors)
        self.seen = consensus(problem, self.patterns, difficulty)
        self.terms = Terms(problem, self.patterns, difficulty, self.seen)
        self.panel = prior.Panel(self.terms, tally)
        weights = 1 if tally.gold_weights is None else tally.gold_weights
        classes = range(len(tally.coding.classes))
        self.labels = np.array([self.patterns.total((tally.anchors == own) * weights) for own in classes])

    def fit(self) -> Estimates:
        rng = self.problem.rng
        parts = rounds(self.terms, self.panel, self.labels, prior.fitted(), rng)
        estimates = self._assuming(parts, rng) if self.problem.assumption else self._counted(enough(parts), rng)
        return estimates.saying(*self._findings())

    def _counted(self, found: Candidates, rng: np.random.Generator) -> Estimates:
        draws = found.draws(DRAWS if len(self.patterns) <= MOST_PATTERNS else FEWER_DRAWS, rng)

        def of_block(block: slice) -> np.ndarray:
            return probabilities(draws[block], self.terms.values)

        estimates = read_off("robust", self.problem, self.patterns, of_block, len(draws))
        rough = f"The figures are rough: they rest on about {found.effective:.0f} draws. Fewer covariates would help."
        estimates = replace(estimates, health=found.health(), divergent=np.zeros((CHAINS, len(draws) // CHAINS), bool))
        return estimates.saying(*[warning("sampler", rough)] * (found.effective < FEWEST_DRAWS))

    def _assuming(self, parts: Iterator[Candidates], rng: np.random.Generator) -> Estimates:
        """Candidates must keep the assumption, and so must the figures that are counted from them."""
        assumption, free = self.problem.assumption, reduce(add, parts)
        kept = assumption.bounds_kept(*self.panel.rate_and_accuracy(free.coefficients[:, self.terms.main]))
        refusal = InputError(f"The votes and gold leave almost no room to assume that {assumption}. Assume less.")
        if (found := free.take(np.flatnonzero(kept.all(axis=0)))).effective < FEWEST_DRAWS / 4:
            raise refusal
        estimates = self._counted(found, rng)
        accuracy = np.einsum("djcc,dc->d", estimates.confusion, estimates.shares) / len(self.seen.say)
        if not len(draws := np.flatnonzero(assumption.bounds_kept(estimates.shares[:, 1], accuracy).all(axis=0))):
            raise refusal
        said = [warning("assumption", f"Every true figure assumes, as you stated, that {assumption}.")]
        if self.problem.tally.labelled and (kept @ free.weight).min() < UNLIKELY:
            said.append(warning("assumption_doubted", f"The gold makes it unlikely that {assumption}. Assume less."))
        return estimates.of_draws(np.resize(draws, len(accuracy))).saying(*said)

    def _findings(self) -> Iterator[Finding]:
        if self.problem.tally.gold_weights is not None:
            yield note(
                "weighted_gold", "The gold was picked by other verdicts than these, and is weighted to allow for that."
            )
        if labelled := self.problem.tally.labelled:
            yield detail(
                "method",
                f"How far the judges' consensus is right was learnt from {count(labelled, 'gold label')}, taken to "
                f"be a random sample{' of the items with each verdict' * (self.problem.gold_design == 'by-verdict')}.",
            )
        yield detail(
            "method", "The consensus is its single best fit, an approximation; the rest is drawn from its posterior."
        )
        if self.problem.priors.given or self.problem.gold_weight not in (None, 1):
            yield warning(
                "unused_option",
                "`priors=` and `gold_weight=` are for the paper's models, and went unused. Choose one with `method=`.",
            )


def robust(problem: Problem) -> Estimates:
    problem.require_identified()
    return Robust(problem).fit()
