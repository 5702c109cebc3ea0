"""A consensus from the votes, anchored to the truth by gold alone, then rates by counting."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.core.words import count
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.counters import ScoreLevels, SystemCounter
from llm_judge_lsm.models.draws import sampled_by
from llm_judge_lsm.models.engines import Posterior
from llm_judge_lsm.models.engines.programs import CHAINS
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem, Raters
from llm_judge_lsm.models.read_off import Counter, FallibleGold, read_off

from . import prior, regression
from .consensus import MOST_PATTERNS, consensus, stepped_difficulty
from .importance import DRAWS, Candidates, by_the_prior, enough, rounds
from .logistic import probabilities
from .terms import ScoreTerms, Terms

FEWER_DRAWS = 400  # where there are many patterns, and counting them takes most of the time
FEWEST_DRAWS = 100
UNLIKELY = 0.025


class Robust:
    def __init__(self, problem: Problem) -> None:
        tally, difficulty = problem.tally, stepped_difficulty(problem)
        self.problem, self.raters = problem, Raters.of(tally)
        self.levels = ScoreLevels(tally) if tally.scores is not None and tally.labelled else None
        further = [problem.systems.sides] if problem.systems else []
        further += [self.raters.kind] if self.raters else []
        further += [self.levels.of_item] if self.levels else []
        self.patterns = Patterns.of(tally.counts, problem.design.matrix, difficulty, tally.anchors, *further)
        self.seen = consensus(problem, self.patterns, difficulty)
        given = problem, self.patterns, difficulty, self.seen, prior.fitted().lead
        self.terms = ScoreTerms(self.levels, self.patterns.example, *given) if self.levels else Terms(*given)
        self.panel = prior.Panel(self.terms, tally)
        weights = 1 if tally.gold_weights is None else tally.gold_weights
        classes = range(len(tally.kind.classes))
        self.labels = np.array([self.patterns.total((tally.anchors == own) * weights) for own in classes])

    def fit(self) -> Estimates:
        rng = self.problem.rng
        parts = (
            self._with_people(rng) if self.raters else rounds(self.terms, self.panel, self.labels, prior.fitted(), rng)
        )
        estimates = self._assuming(parts, rng) if self.problem.assumption else self._counted(enough(parts), rng)
        return (sampled_by(estimates, self.posterior) if self.raters else estimates).saying(*self._findings())

    @cached_property
    def posterior(self) -> Posterior:
        assert self.raters
        return regression.sampled(self.problem, self.raters, self.patterns, self.terms)

    def _with_people(self, rng: np.random.Generator) -> Iterator[Candidates]:
        """Each candidate carries its raters' errors, after its terms."""
        draws = self.posterior.draws()
        errors = regression.confusions(draws, self.problem.tally.kind.distances).reshape(len(draws["beta"]), -1)
        found = Candidates(np.c_[draws["beta"], errors], np.zeros(len(errors)))
        yield by_the_prior(self.terms, self.panel, prior.fitted(), rng)(found)

    def _counted(self, found: Candidates, rng: np.random.Generator) -> Estimates:
        problem, patterns, raters = self.problem, self.patterns, self.raters
        drawn = found.draws(DRAWS if len(patterns) <= MOST_PATTERNS else FEWER_DRAWS, rng)
        draws, errors = np.split(drawn, [len(self.terms.location)], axis=1)
        gold, counters = None, list[Counter]()
        if raters:
            errors = errors.reshape(len(draws), raters.counts.shape[1], len(self.labels), -1)
            gold = FallibleGold(problem.tally, patterns, raters, errors)
        if problem.systems and not problem.systems.keep_their_sides:
            counters.append(SystemCounter(problem.systems, problem.tally, patterns, rng))
        if self.levels:
            counters.append(self.levels.counter(patterns.example))

        def of_block(block: slice) -> np.ndarray:
            return probabilities(draws[block], self.terms.values)

        estimates = replace(
            read_off("robust", problem, patterns, of_block, len(draws), gold, counters),
            raters=errors if raters else None,
            cuts=self.levels.cuts if self.levels else None,
            health=found.health(),
            divergent=np.zeros((CHAINS, len(draws) // CHAINS), bool),
        )
        rough = f"The figures are rough: they rest on about {found.effective:.0f} draws. Fewer covariates would help."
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
