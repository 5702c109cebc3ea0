"""A consensus from the votes, a regression of the truth on it from the gold alone, and then rates by counting."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import CALIBRATED, OUTDATED, POOLED, Estimates
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.core.words import chance, count
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.counters import LevelCounter, ScoreLevels, SystemCounter
from llm_judge_lsm.models.departures import with_judges_told_apart
from llm_judge_lsm.models.draws import with_chains
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem, Raters
from llm_judge_lsm.models.read_off import Counter, FallibleGold, read_off

from .blind import with_least_doubt
from .consensus import MOST_PATTERNS, find_consensus, stepped_difficulty
from .importance import WeightedDraws, probabilities
from .prior import Panel, ScorePanel, fitted_prior
from .regression import Regression
from .terms import ScoreTerms, Terms

DRAWS = 1000
FEWER_DRAWS = 400  # where there are many patterns, and counting them takes most of the time
ROUGH_BELOW = 100  # effective draws
HOPELESS_BELOW = 25
SURELY_MOVED = 0.9
UNLIKELY = 0.025  # the chance of an assumption, given the gold


def robust(problem: Problem) -> Estimates:
    problem.require_identified()
    return Robust(problem).fit()


class Robust:
    """Making one finds the consensus, by which `auto` chooses its method. `fit` takes the other two steps."""

    def __init__(self, problem: Problem) -> None:
        problem = replace(problem, tally=problem.tally.without_copies())
        tally = problem.tally
        difficulty = stepped_difficulty(problem)
        self.problem = problem
        self.raters = Raters.of(tally)
        self.levels = ScoreLevels(tally) if tally.kind.keeps_scores and tally.labelled else None

        traits = [tally.counts, problem.design.matrix, difficulty, tally.anchors]
        if problem.systems:
            traits.append(problem.systems.sides)
        if self.raters:
            traits.append(self.raters.of_item)
        if self.levels:
            traits.append(self.levels.of_item)
        self.patterns = Patterns.of(*traits)

        self.consensus, self._consensus_computation = find_consensus(problem, self.patterns, difficulty)
        sources = problem, self.patterns, difficulty, self.consensus, fitted_prior().lead
        self.terms = ScoreTerms(self.levels, self.patterns.example, *sources) if self.levels else Terms(*sources)
        self.panel = (ScorePanel if self.levels else Panel)(self.terms, tally)

    def fit(self) -> Estimates:
        rng = self.problem.rng
        regression = Regression(self.problem, self.patterns, self.terms, self.panel, fitted_prior(), rng)
        sample = regression.sample(self.raters)
        if self.problem.assumption:
            estimates = self._under_assumption(sample.draws, rng)
        else:
            estimates = self._count(sample.draws, rng)
            if self.problem.tally.kind.binary and not self.problem.tally.labelled and not self.raters:
                estimates = with_least_doubt(estimates)
        if sample.chains:
            estimates = with_chains(estimates, sample.chains)
        if regression.earlier:
            main, weight = sample.draws.values[:, self.terms.main], sample.draws.weight
            estimates = _as_updated(estimates, regression.earlier.chance_of_having_moved(main, weight))
        computations = (self._consensus_computation, sample.computation)
        return replace(estimates, computations=computations).saying(*self._findings())

    def _count(self, draws: WeightedDraws, rng: np.random.Generator) -> Estimates:
        problem, patterns = self.problem, self.patterns
        size = DRAWS if len(patterns) <= MOST_PATTERNS else FEWER_DRAWS
        coefficients, rest = np.split(draws.resampled(size, rng), [len(self.terms.location)], axis=1)

        gold = rater_errors = None
        if self.raters:
            _, people, classes = self.raters.counts.shape
            rater_errors = rest.reshape(size, people, classes, classes)
            gold = FallibleGold(problem.tally, patterns, self.raters, rater_errors)
        counters: list[Counter] = []
        if problem.systems and not problem.systems.keep_their_sides:
            counters.append(SystemCounter(problem.systems, problem.tally, patterns, rng))
        if self.levels:
            counters.append(LevelCounter(self.levels.of_item[patterns.example]))

        def of_block(block: slice) -> np.ndarray:
            return probabilities(coefficients[block], self.terms.values)

        estimates = read_off("robust", problem, patterns, of_block, size, gold, counters)
        estimates = replace(estimates, raters=rater_errors, cuts=self.levels.cuts if self.levels else None)
        tally = problem.tally
        rests_on_more = self.raters or self.levels or problem.calibration or problem.assumption
        if tally.kind.binary and len(tally.judges) > 1 and tally.labelled and not rests_on_more:
            estimates = with_judges_told_apart(estimates, self._without_picked_labels(estimates.p, coefficients), tally)
        if draws.effective < ROUGH_BELOW:
            text = (
                f"The figures are rough: they rest on about {draws.effective:.0f} draws. Fewer covariates would help."
            )
            return estimates.saying(warning("sampler", text))
        return estimates

    def _without_picked_labels(self, p: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        """Labels that are no sample correct their own items, and must move no rate."""
        tally = self.problem.tally
        picked = np.flatnonzero(tally.known != tally.anchors)
        patterns, of_item = np.unique(self.patterns.of_row[picked], return_inverse=True)
        p = p.copy()
        if len(picked):
            p[picked] = probabilities(coefficients, self.terms.values[..., patterns]).mean(axis=1).T[of_item]
        return p

    def _under_assumption(self, draws: WeightedDraws, rng: np.random.Generator) -> Estimates:
        """Draws that break the assumption are dropped, both before and after their figures are counted."""
        assumption = self.problem.assumption
        refusal = InputError(f"The votes and gold leave almost no room to assume that {assumption}. Assume less.")
        holds = assumption.bounds_kept(*self.panel.rate_and_accuracy(draws.values[:, self.terms.main]))
        allowed = draws.take(np.flatnonzero(holds.all(axis=0)))
        if allowed.effective < HOPELESS_BELOW:
            raise refusal
        estimates = self._count(allowed, rng)
        accuracy = np.einsum("djcc,dc->d", estimates.confusion, estimates.shares) / len(self.consensus.say)
        kept = np.flatnonzero(assumption.bounds_kept(estimates.shares[:, 1], accuracy).all(axis=0))
        if not len(kept):
            raise refusal
        findings = [warning("assumption", f"Every true figure assumes, as you stated, that {assumption}.")]
        if self.problem.tally.labelled and (holds @ draws.weight).min() < UNLIKELY:
            findings.append(
                warning("assumption_doubted", f"The gold makes it unlikely that {assumption}. Assume less.")
            )
        return estimates.of_draws(np.resize(kept, len(accuracy))).saying(*findings)

    def _findings(self) -> Iterator[Finding]:
        problem, tally = self.problem, self.problem.tally
        if tally.picked_by_other_verdicts:
            text = "The gold was picked by other verdicts than these, and is weighted to allow for that."
            yield note("weighted_gold", text)
        if tally.labelled:
            of_what = " of the items with each verdict" if problem.gold_design == "by-verdict" else ""
            yield detail(
                "method",
                f"How far the judges' consensus is right was learnt from {count(tally.labelled, 'gold label')}, taken "
                f"to be a random sample{of_what}.",
            )
        yield detail(
            "method", "The consensus is its single best fit, an approximation; the rest is drawn from its posterior."
        )
        if problem.priors.given or problem.gold_weight not in (None, 1):
            yield warning(
                "unused_option",
                "`priors=` and `gold_weight=` are for the paper's models, and went unused. Choose one with `method=`.",
            )


def _as_updated(estimates: Estimates, moved: float) -> Estimates:
    text = "The fresh labels were pooled with the calibration as far as they agree with it. "
    text += f"The chance that the judge's errors have moved is {chance(moved)}."
    findings = [note(POOLED, text)]
    if moved > SURELY_MOVED:
        text = "The judge no longer errs as the calibration says, so the figures rest on the fresh labels. "
        findings.append(warning(OUTDATED, f"{text}Save this result as the new calibration."))
    return replace(estimates, method=CALIBRATED).saying(*findings)
