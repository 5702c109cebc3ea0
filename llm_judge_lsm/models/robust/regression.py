"""Step 2 of robust: the true class regressed on the terms, among the labelled items alone.

stan/regression.stan defines it, and stan/raters.stan where people disagree. The fitted prior then weighs their draws.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import LEAST_ESS, Computation
from llm_judge_lsm.models import engines
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem, Raters

from .earlier import EarlierErrors
from .importance import Logistic, Spread, WeightedDraws, even_noise, rounds
from .prior import FAVOURS, SPREADS, Panel, Prior
from .terms import Terms

ENOUGH_DRAWS = 1000  # effective ones
CHAIN_LENGTH = 2500  # with few labels, the fitted prior leaves only a part of the draws effective
RATERS_CHAIN_LENGTH = 1000
LONGER = 4
SURPRISE = 0.1  # the chance that the judges are unlike any that the prior has seen, so that gold can overrule it

CARE = (2.5, 1.0)  # in log odds: a person is wrong on 8% of the items, and seldom on less than 1% or more than 35%
RATER_SCALES = {"confusion_scale": 0.3, "care_scale": 0.7, "lean_scale": 0.4}
MOST_RATED_PATTERNS = 1000  # those with several labels come first


Draws = dict[str, np.ndarray]


@dataclass(frozen=True, eq=False)
class Sample:
    draws: WeightedDraws  # of the coefficients, followed by any raters' confusion matrices
    computation: Computation
    chains: engines.Posterior | None = None


class Regression:
    def __init__(
        self, problem: Problem, patterns: Patterns, terms: Terms, panel: Panel, prior: Prior, rng: np.random.Generator
    ) -> None:
        self.problem, self.patterns, self.terms = problem, patterns, terms
        self.panel, self.prior, self.rng = panel, prior, rng
        self.labels = label_counts(problem, patterns)
        self.earlier = problem.calibration and EarlierErrors(problem.calibration, problem, terms.consensus, panel)
        self.spreads = self._spreads()
        main = terms.main
        under_wide_priors = terms.location[main] + terms.scale[main] * even_noise(ENOUGH_DRAWS // 2, main.stop, rng)
        scores = prior.score(panel.traits(under_wide_priors))
        self._least_score = scipy.special.logsumexp(scores, b=SURPRISE / len(scores))

    def sample(self, raters: Raters | None) -> Sample:
        """Posterior draws, by importance sampling where enough of them are effective, and else by NUTS."""
        if raters:
            return self.with_raters(raters)
        if self.problem.engine != engines.DEFAULT:
            return self.by_nuts()
        quick = self.by_importance()
        if quick.draws.effective >= LEAST_ESS:
            return quick
        return max(quick, self.by_nuts(), key=lambda sample: sample.computation.effective_draws or 0)

    def by_importance(self) -> Sample:
        """An assumption will drop some of the draws, so then every round is taken."""
        batches = []
        for batch in rounds(self.spreads, self.terms.main, self.rng):
            batches.append(self._under_fitted_prior(batch))
            draws = WeightedDraws.joined(batches)
            if draws.effective >= ENOUGH_DRAWS and not self.problem.assumption:
                break
        return Sample(draws, Computation("regression.stan", "importance sampling", "numpy", draws.effective))

    def by_nuts(self) -> Sample:
        start = {"z": np.zeros(len(self.terms.location))}
        return self._by_chains("regression", self.stan_data(), start, CHAIN_LENGTH, lambda draws: draws["beta"])

    def with_raters(self, raters: Raters) -> Sample:
        _, people, classes = raters.counts.shape
        start = {
            "z": np.zeros(len(self.terms.location)),
            "care": CARE[0],
            "confusion": np.zeros((classes, classes)),
            "own_care": np.zeros(people),
            "own_lean": np.zeros((people, classes)),
        }

        def with_errors(draws: Draws) -> np.ndarray:
            errors = rater_confusions(draws, self.problem.tally.kind.distances)
            return np.c_[draws["beta"], errors.reshape(len(errors), -1)]

        return self._by_chains("raters", self.raters_data(raters), start, RATERS_CHAIN_LENGTH, with_errors)

    def stan_data(self) -> dict[str, Any]:
        labelled = np.flatnonzero(self.labels.any(axis=0))
        rows = labelled if len(labelled) else np.array([0])  # Stan needs a row, which here has no label
        return self._terms_data(rows) | {"gold": self.labels[:, rows].T}

    def raters_data(self, raters: Raters) -> dict[str, Any]:
        tally = self.problem.tally
        counts = raters.counts[raters.of_item[self.patterns.example]]  # patterns x raters x classes
        opinions = counts.sum(axis=(1, 2))
        shuffled = self.problem.rng.permutation(np.flatnonzero(opinions))
        rows = shuffled[np.argsort(opinions[shuffled] < 2, kind="stable")][:MOST_RATED_PATTERNS]
        weights = _label_weights(self.problem)
        return {
            **self._terms_data(rows),
            **RATER_SCALES,
            "R": counts.shape[1],
            "size": self.patterns.total(weights)[rows],
            "labels": counts[rows].transpose(0, 2, 1).reshape(len(rows), -1).astype(float),
            "distance": tally.kind.distances.astype(float),
            "care_prior": np.array(CARE),
        }

    def _terms_data(self, rows: np.ndarray) -> dict[str, Any]:
        values = self.terms.values[..., rows].astype(float).transpose(0, 2, 1)
        return {
            "C": len(values) + 1,
            "P": len(rows),
            "T": values.shape[2],
            "terms": values.reshape(-1, values.shape[2]),
            "S": len(self.spreads),
            "location": self.terms.location,
            "scale": np.array([spread.model.scale for spread in self.spreads]),
            "centre": np.array([spread.normal.mean for spread in self.spreads]),
            "root": np.array([spread.normal.root for spread in self.spreads]),
            "log_weight": np.array([np.log(spread.chance) + spread.normal.log_determinant for spread in self.spreads]),
        }

    def _spreads(self) -> list[Spread]:
        """One for each size of the details together with each size of the systems' favours, where there are any."""
        terms = self.terms

        def sizes(part: slice, usual: tuple[float, ...], chances: list[float]) -> list[tuple[float, float]]:
            return list(zip(usual, chances, strict=True)) if terms.scale[part].size else [(1.0, 1.0)]

        spreads = []
        for (detail, detail_chance), (favour, favour_chance) in product(
            sizes(terms.details, SPREADS, self.prior.spreads), sizes(terms.favours, FAVOURS, self.prior.favours)
        ):
            model = logistic(terms, self.labels, detail, favour)
            spreads.append(Spread(detail_chance * favour_chance, model, *model.approximation(self.rng)))
        return spreads

    def _by_chains(
        self,
        program: str,
        data: dict[str, Any],
        start: dict[str, Any],
        length: int,
        keep: Callable[[Draws], np.ndarray],
    ) -> Sample:
        """Draws by NUTS. If the fitted prior leaves too few of them effective, the chains run again for longer."""
        for times in (1, LONGER):
            chains = engines.sample(program, data, [start], self.problem.engine, self.problem.seed, times * length)
            values = keep(chains.draws())
            draws = self._under_fitted_prior(WeightedDraws(values, np.zeros(len(values))))
            effective = draws.effective * min(1, chains.health.ess_bulk / len(values))
            if effective >= LEAST_ESS or not chains.health.ok:
                break
        return Sample(draws, replace(chains.computation, effective_draws=effective), chains)

    def _under_fitted_prior(self, draws: WeightedDraws) -> WeightedDraws:
        main = draws.values[:, self.terms.main]
        scores = np.logaddexp(self.prior.score(self.panel.traits(main)), self._least_score)
        if self.earlier:
            scores += self.earlier.log_weight(main)
        return replace(draws, log_weight=draws.log_weight + scores)


def label_counts(problem: Problem, patterns: Patterns) -> np.ndarray:
    """Classes x patterns."""
    tally, weights = problem.tally, _label_weights(problem)
    return np.array([patterns.total(weights * (tally.anchors == label)) for label in range(len(tally.kind.classes))])


def _label_weights(problem: Problem) -> np.ndarray:
    return np.ones(len(problem.tally.items)) if problem.label_weights is None else problem.label_weights


def logistic(terms: Terms, labels: np.ndarray, detail: float, favour: float = 1) -> Logistic:
    """The regression on the patterns that have `labels`, under one spread of the details and one of the favours."""
    labelled = labels.any(axis=0)
    values = terms.values[..., labelled].astype(float)
    return Logistic(values, labels[:, labelled], terms.location, terms.scales(detail, favour))


def rater_confusions(draws: Draws, distances: np.ndarray) -> np.ndarray:
    """Draws x raters x true class x label."""
    care = draws["care"][:, None] + draws["own_care"]
    lean = draws["own_lean"][:, :, None] + draws["confusion"][:, None] - care[..., None, None] * distances
    return scipy.special.softmax(lean, axis=3)
