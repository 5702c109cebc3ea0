"""Fitting one hidden state per item, whichever way the judges are taken to err."""

from typing import Any

import numpy as np
import scipy

from llm_judge_lsm import engines
from llm_judge_lsm.basics.progress import progress_bar
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.methods.common.draws import Labels, confusion_of, sampled_by, share_in_sample, two_classes
from llm_judge_lsm.methods.common.patterns import Cells, Patterns, blocks, joined
from llm_judge_lsm.methods.common.problem import Problem

from .likelihoods import Base, Draws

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
        weight = (unlabelled + gold_no + gold_yes).repeat(self.model.judges)
        return {
            **self.cells.stan_data(),
            "cell_weight": np.bincount(self.cells.of_pattern.ravel(), weight),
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
        total, labels, parts = len(draws["beta"]), Labels(problem.tally, self.patterns, self.gold_weight), []
        unknown = self.patterns.total(problem.tally.known < 0)
        with progress_bar("Labelling", total) as bar:
            for block in blocks(total, self.cells.of_pattern.size):
                positive, population = self.read_off({name: values[block] for name, values in draws.items()})
                p = np.stack([1 - positive, positive])
                parts.append(population | {"sample_shares": share_in_sample(p, unknown, problem.tally.known, rng)})
                labels.add(p)
                bar.update(len(positive))
        estimates = Estimates(
            method=self.model.program,
            p=labels.p,
            held_out=labels.held_out,
            expected_votes=self.expected_votes({name: values.mean(axis=0)[None] for name, values in draws.items()}),
            coefficients=draws["beta"] @ problem.design.to_raw.T,
            **joined(parts),
        )
        return sampled_by(estimates, posterior)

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
        if design.groups:
            members = design.members[self.patterns.example]
            population["group_shares"] = two_classes(positive @ members / (weight @ members))
        if design.arms:
            control, treated = (scipy.special.expit(draws["beta"] @ x.T) for x in design.under_each_arm(self.matrix))
            population["effect"] = (treated - control) @ weight
        return scipy.special.expit(prior_odds + evidence[:, cells.of_pattern].sum(axis=2)), population

    def expected_votes(self, typical: Draws) -> np.ndarray:
        """Of the items on which a judge gave its usual number of verdicts, how many should have each count."""
        model, cells, usual = self.model, self.cells, self.problem.tally.usual_repeats
        positive = scipy.special.expit(self.matrix @ typical["beta"][0])
        n, expected = usual[cells.judge], np.zeros((len(usual), usual.max() + 1))
        for rate, share in (("fpr", 1 - positive), ("fnr", positive)):
            items = np.bincount(cells.of_pattern.ravel(), (share * self.patterns.size).repeat(len(usual)))
            items *= cells.yes + cells.no == n
            error, spread = model.error(rate, typical, cells), model.spread(typical, cells)
            for k in range(usual.max() + 1):
                wrong = (k if rate == "fpr" else n - k) * (k <= n)
                chance = np.exp(model.log_likelihood(wrong, n - wrong, error, spread)[0]) * scipy.special.comb(n, k)
                expected[:, k] += np.bincount(cells.judge, items * chance)
        return expected
