"""Fitting one hidden state per item, whichever way the judges are taken to err."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.progress import progress_bar
from llm_judge_lsm.models import engines
from llm_judge_lsm.models.design import Priors
from llm_judge_lsm.models.draws import Labels, ShareInSample, confusion_of, two_classes, with_chains
from llm_judge_lsm.models.patterns import Cells, Patterns, blocks, concatenate_blocks
from llm_judge_lsm.models.problem import Problem

Draws = dict[str, np.ndarray]


STARTS = [(0.0, 0.15, 0.15), (-2.0, 0.05, 0.4), (2.0, 0.4, 0.05)]  # intercept, FPR, FNR


@dataclass(frozen=True)
class Base:
    """How one of the paper's models errs: its Stan data, and the same rates in NumPy for the per-item values."""

    program: ClassVar[str] = "base"
    priors: Priors
    judges: int

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return {"fpr_prior": self.priors["fpr"], "fnr_prior": self.priors["fnr"]}

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        return {"fpr": np.full(self.judges, fpr), "fnr": np.full(self.judges, fnr)}

    def error(self, rate: str, draws: Draws, cells: Cells) -> np.ndarray:
        """Draws x cells of the "fpr" or the "fnr"."""
        return draws[rate][:, cells.judge]

    def log_likelihood(self, wrong: np.ndarray, right: np.ndarray, error: np.ndarray, spread: Any) -> np.ndarray:
        error = error.clip(1e-300, 1 - 1e-16)
        return wrong * np.log(error) + right * np.log1p(-error)

    def spread(self, draws: Draws, cells: Cells) -> Any:
        return None


class BetaBinomial(Base):
    program = "beta_binomial"

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return super().stan_data(cells) | {"concentration_prior": self.priors["concentration"]}

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        return super().start(fpr, fnr) | {"concentration": np.full(self.judges, 5.0)}

    def log_likelihood(self, wrong: np.ndarray, right: np.ndarray, error: np.ndarray, spread: Any) -> np.ndarray:
        a, b = error * spread, (1 - error) * spread
        return scipy.special.betaln(a + wrong, b + right) - scipy.special.betaln(a, b)

    def spread(self, draws: Draws, cells: Cells) -> Any:
        return draws["concentration"][:, cells.judge]


@dataclass(frozen=True)
class Heterogeneous(Base):
    program = "heterogeneous"
    ceiling: ClassVar[float] = 0.5
    difficulty: tuple[float, float] | None = None  # its mean and spread, before it was standardised

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        mean, spread = self.difficulty or (0, 1)
        location, width = self.priors["error_slope"]
        if "error_slope" in self.priors.given:  # it is then per unit of raw difficulty
            location += np.log(spread)
        return {
            "h": cells.difficulty,
            "h_origin": -mean / spread if "error_intercept" in self.priors.given else 0.0,
            "level_prior": self.priors["error_intercept"],
            "slope_prior": np.array([location, width]),
        }

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        slope = np.full(self.judges if self.difficulty else 0, 0.5)
        level = np.full((self.judges, 2), scipy.special.logit(np.array([fpr, fnr]) / self.ceiling))
        return {"fpr_level": level[:, 0], "fnr_level": level[:, 1], "fpr_slope": slope, "fnr_slope": slope}

    def error(self, rate: str, draws: Draws, cells: Cells) -> np.ndarray:
        rise = draws[f"{rate}_slope"][:, cells.judge] * cells.difficulty if self.difficulty else 0
        return self.ceiling * scipy.special.expit(draws[f"{rate}_level"][:, cells.judge] + rise)


class SemiSupervised(Heterogeneous):
    program = "semi_supervised"
    ceiling = 1.0

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return super().stan_data(cells) | {"S": self.judges if self.difficulty else 0}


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
            "yes": self.cells.yes,
            "no": self.cells.no,
            "K": self.matrix.shape[1],
            "X": self.matrix,
            "unlabelled": unlabelled,
            "gold_no": gold_no,
            "gold_yes": gold_yes,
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
        total = len(draws["beta"])
        labels = Labels(problem.tally, self.patterns, self.gold_weight)
        parts = []
        among_these = ShareInSample(problem.tally, self.patterns, problem.tally.known)
        with progress_bar("Labelling", total) as bar:
            for block in blocks(total, self.cells.of_pattern.size):
                positive, population = self.read_off({name: values[block] for name, values in draws.items()})
                p = np.stack([1 - positive, positive])
                parts.append(population | {"sample_shares": among_these(p, rng)})
                labels.add(p)
                bar.update(len(positive))
        estimates = Estimates(
            method=self.model.program,
            p=labels.p,
            held_out=labels.held_out,
            expected_votes=self.expected_votes({name: values.mean(axis=0)[None] for name, values in draws.items()}),
            coefficients=draws["beta"] @ problem.design.to_raw.T,
            **concatenate_blocks(parts),
        )
        return with_chains(estimates, posterior)

    def read_off(self, draws: Draws) -> tuple[np.ndarray, dict[str, Any]]:
        """For a block of draws: each pattern's probability of being positive, and the population's rates."""
        model, cells, design = self.model, self.cells, self.problem.design
        weight = self.patterns.size / self.patterns.size.sum()
        fpr, fnr = model.error("fpr", draws, cells), model.error("fnr", draws, cells)
        spread = model.spread(draws, cells)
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
        n = usual[cells.judge]
        expected = np.zeros((len(usual), usual.max() + 1))
        for rate, share in (("fpr", 1 - positive), ("fnr", positive)):
            items = np.bincount(cells.of_pattern.ravel(), (share * self.patterns.size).repeat(len(usual)))
            items *= cells.yes + cells.no == n
            error, spread = model.error(rate, typical, cells), model.spread(typical, cells)
            for k in range(usual.max() + 1):
                wrong = np.where(k <= n, k if rate == "fpr" else n - k, 0)
                chance = np.exp(model.log_likelihood(wrong, n - wrong, error, spread)[0]) * scipy.special.comb(n, k)
                expected[:, k] += np.bincount(cells.judge, items * chance)
        return expected
