"""Fitting one hidden state per item, whichever way the judges are taken to err."""

from typing import Any

import numpy as np
import scipy

from .. import engines
from .._progress import progress_bar
from .estimates import Estimates, confusion_of, share_in_sample, two_classes, with_gold
from .likelihoods import Base, Cells, Draws
from .patterns import Patterns, blocks, joined
from .problem import Problem

STARTS = [(0.0, 0.15, 0.15), (-2.0, 0.05, 0.4), (2.0, 0.4, 0.05)]  # intercept, FPR, FNR


class LatentState:
    def __init__(
        self, problem: Problem, model: Base, difficulty: np.ndarray | None = None, gold_weight: float = 1
    ) -> None:
        self.problem, self.model, self.gold_weight = problem, model, gold_weight
        counts, matrix = problem.tally.counts, problem.design.matrix
        difficulty = np.zeros(len(counts)) if difficulty is None else difficulty
        self.patterns = Patterns.of(counts, matrix, difficulty)
        self.cells = Cells.of(counts[self.patterns.example], difficulty[self.patterns.example])
        self.matrix = matrix[self.patterns.example]

    def stan_data(self) -> dict[str, Any]:
        anchors = self.problem.tally.anchors
        unlabelled = self.patterns.total(anchors < 0)
        gold_no, gold_yes = (self.gold_weight * self.patterns.total(anchors == label) for label in (0, 1))
        return {
            **self.cells.stan_data(unlabelled + gold_no + gold_yes),
            **{"yes": self.cells.yes, "no": self.cells.no, "K": self.matrix.shape[1], "X": self.matrix},
            **{"unlabelled": unlabelled, "gold_no": gold_no, "gold_yes": gold_yes},
            **self.problem.design.stan_priors(self.problem.priors),
            **self.model.stan_data(self.cells),
        }

    def starts(self) -> list[dict[str, Any]]:
        mirrored = [(0.0, 0.8, 0.8)] if self.model.program == "semi_supervised" else []
        slopes = np.zeros(self.matrix.shape[1] - 1)
        return [
            {"beta": np.r_[intercept, slopes], **self.model.start(*rates)} for intercept, *rates in STARTS + mirrored
        ]

    def fit(self) -> Estimates:
        problem, rng = self.problem, self.problem.rng
        posterior = engines.sample(self.model.program, self.stan_data(), self.starts(), problem.engine, problem.seed)
        draws = posterior.draws()
        total, p_sum, parts = len(draws["beta"]), np.zeros(len(self.patterns)), []
        unknown = self.patterns.total(problem.tally.known < 0)
        with progress_bar("Labelling", total) as bar:
            for block in blocks(total, self.cells.of_pattern.size):
                p, population = self.read_off({name: values[block] for name, values in draws.items()})
                parts.append(
                    population | {"sample_shares": share_in_sample(np.stack([1 - p, p]), unknown, problem.tally, rng)}
                )
                p_sum += p.sum(axis=0)
                bar.update(len(p))
        return Estimates(
            method=self.model.program,
            p=with_gold(two_classes(p_sum / total)[self.patterns.of_row], problem.tally),
            coefficients=draws["beta"] @ problem.design.to_raw.T,
            **joined(parts),
        ).sampled_by(posterior)

    def read_off(self, draws: Draws) -> tuple[np.ndarray, dict[str, Any]]:
        """For a block of draws: each pattern's probability of being positive, and the population's rates."""
        model, cells, design = self.model, self.cells, self.problem.design
        weight = self.patterns.size / self.patterns.size.sum()
        fpr, fnr, spread = (
            model.error("fpr", draws, cells),
            model.error("fnr", draws, cells),
            model.spread(draws, cells),
        )
        evidence = model.log_likelihood(cells.no, cells.yes, fnr, spread)
        evidence -= model.log_likelihood(cells.yes, cells.no, fpr, spread)
        prior_odds = draws["beta"] @ self.matrix.T
        positive = scipy.special.expit(prior_odds) * weight

        def averaged(error: np.ndarray, among: np.ndarray) -> np.ndarray:
            return (among[:, None] @ error[:, cells.of_pattern])[:, 0] / among.sum(axis=1, keepdims=True)

        population = {
            "confusion": confusion_of(averaged(fpr, weight - positive), averaged(fnr, positive)),
            "shares": two_classes(positive.sum(axis=1)),
        }
        if design.arms:
            control, treated = (scipy.special.expit(draws["beta"] @ x.T) for x in design.under_each_arm(self.matrix))
            population["effect"] = (treated - control) @ weight
        return scipy.special.expit(prior_odds + evidence[:, cells.of_pattern].sum(axis=2)), population
