"""The quick path for stan/regression.stan: importance sampling from a normal approximation to its posterior."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from llm_judge_lsm.models import newton
from llm_judge_lsm.models.patterns import blocks

PROPOSALS = 3000  # in one round
MOST_ROUNDS = 10
WIDER = 1.2  # the proposals for the main terms, than the approximation
REFINEMENTS = 4
PROBES = 32  # the draws over which each refinement averages


def probabilities(coefficients: np.ndarray, terms: np.ndarray) -> np.ndarray:
    """Classes x draws x patterns. `terms` is (classes - 1) x terms x patterns, in log odds against the first class."""
    odds = np.zeros((len(terms) + 1, len(coefficients), terms.shape[2]), terms.dtype)
    np.matmul(coefficients.astype(terms.dtype), terms, out=odds[1:])
    odds -= odds.max(axis=0)
    np.exp(odds.clip(-60, None, out=odds), out=odds)
    odds /= odds.sum(axis=0)
    return odds


@dataclass(frozen=True, eq=False)
class Normal:
    mean: np.ndarray
    root: np.ndarray  # of the covariance, lower triangular

    @classmethod
    def with_precision(cls, mean: np.ndarray, precision: np.ndarray) -> "Normal":
        return cls(mean, np.linalg.cholesky(np.linalg.inv(precision)))

    @property
    def log_determinant(self) -> float:
        return np.log(np.diag(self.root)).sum()

    def draws(self, noise: np.ndarray) -> np.ndarray:
        return self.mean + noise @ self.root.T

    def log_density(self, noise: np.ndarray) -> np.ndarray:
        """The log density, up to a constant, of the draws that this standard normal noise gives."""
        return -(noise**2).sum(axis=-1) / 2 - self.log_determinant


@dataclass(frozen=True, eq=False)
class Logistic:
    """The multinomial logistic regression, under one normal prior."""

    terms: np.ndarray  # (classes - 1) x terms x patterns
    labels: np.ndarray  # classes x patterns: how many
    location: np.ndarray
    scale: np.ndarray

    def log_density(self, coefficients: np.ndarray) -> np.ndarray:
        total = Normal(self.location, np.diag(self.scale)).log_density((coefficients - self.location) / self.scale)
        total += coefficients @ np.einsum("ctp,cp->t", self.terms, self.labels[1:])
        for block in blocks(len(coefficients), self.labels.size + 1):
            odds = np.exp((coefficients[block] @ self.terms).clip(max=600))
            total[block] -= np.log1p(odds.sum(axis=0)) @ self.labels.sum(axis=0)
        return total

    def approximation(self, rng: np.random.Generator) -> tuple[Normal, float]:
        """A normal near the posterior, and a lower bound on the log evidence.

        Few labels skew the posterior, so steps of variational inference move the normal from the mode to the bulk.
        """
        half = rng.standard_normal((PROBES // 2, len(self.scale)))
        probes = np.r_[half, -half]
        mean, precision = newton.maximise(
            lambda point: self._derivatives(point[None]),
            self.location,
            is_done=lambda step, gradient: step @ gradient < 0.01,
            length=lambda step: np.abs(step @ self.terms).max(initial=0) / 3,
        )
        for _ in range(REFINEMENTS):
            gradient, curvature = self._derivatives(Normal.with_precision(mean, precision).draws(probes))
            precision = (precision + curvature) / 2
            mean = mean + np.linalg.solve(precision, gradient) / 2
        normal = Normal.with_precision(mean, precision)
        return normal, float((self.log_density(normal.draws(probes)) - normal.log_density(probes)).mean())

    def _derivatives(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradient and the negative Hessian of the log density, averaged over the draws."""
        p = probabilities(draws, self.terms)[1:]
        mean_p, items = p.mean(axis=1), self.labels.sum(axis=0)
        covariance = -np.einsum("cdp,kdp->ckp", p, p) / len(draws)
        covariance[np.diag_indices(len(p))] += mean_p
        gradient = np.einsum("ctp,cp->t", self.terms, self.labels[1:] - items * mean_p)
        weighted_terms = np.einsum("ckp,ktp->ctp", covariance * items, self.terms)
        curvature = (weighted_terms @ self.terms.transpose(0, 2, 1)).sum(axis=0)
        return gradient - (draws.mean(axis=0) - self.location) / self.scale**2, curvature + np.diag(self.scale**-2)


@dataclass(frozen=True, eq=False)
class Spread:
    """One component of the prior's mixture, and an approximation to the posterior under it."""

    chance: float
    model: Logistic
    normal: Normal
    log_evidence: float


@dataclass(frozen=True, eq=False)
class WeightedDraws:
    values: np.ndarray  # draws x parameters; the regression's coefficients come first
    log_weight: np.ndarray

    @classmethod
    def joined(cls, parts: Iterable["WeightedDraws"]) -> "WeightedDraws":
        values, log_weights = zip(*((part.values, part.log_weight) for part in parts), strict=True)
        return cls(np.concatenate(values), np.concatenate(log_weights))

    @cached_property
    def weight(self) -> np.ndarray:
        return scipy.special.softmax(self.log_weight)

    @property
    def effective(self) -> float:
        """Kish's effective sample size."""
        return float(1 / (self.weight @ self.weight)) if len(self.log_weight) else 0

    def take(self, rows: np.ndarray) -> "WeightedDraws":
        return WeightedDraws(self.values[rows], self.log_weight[rows])

    def resampled(self, size: int, rng: np.random.Generator) -> np.ndarray:
        """Draws of equal weight, by systematic resampling along the first parameter, in random order."""
        order = np.argsort(self.values[:, 0])
        places = (rng.permutation(size) + 0.5) / size
        return self.values[order[np.searchsorted(self.weight[order].cumsum(), places)]]


def rounds(spreads: Sequence[Spread], main: slice, rng: np.random.Generator) -> Iterator[WeightedDraws]:
    """Batches of draws from the program's posterior. Each spread gets proposals by its approximate posterior chance."""
    log_posterior = np.log([spread.chance for spread in spreads]) + [spread.log_evidence for spread in spreads]
    sizes = (PROPOSALS * scipy.special.softmax(log_posterior)).astype(int)
    for _ in range(MOST_ROUNDS):
        yield WeightedDraws.joined(
            _propose(spread, size, main, rng) for spread, size in zip(spreads, sizes, strict=True)
        )


def even_noise(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Quasi-random standard normal draws, by Roberts' sequence."""
    ratio = scipy.optimize.brentq(lambda x: x ** (width + 1) - x - 1, 1, 2)
    places = rng.random(width) + np.outer(np.arange(size), ratio ** -np.arange(1.0, width + 1))
    return scipy.special.ndtri(places % 1)


def _propose(spread: Spread, size: int, main: slice, rng: np.random.Generator) -> WeightedDraws:
    noise = rng.standard_normal((size, len(spread.normal.mean)))
    noise[:, main] = even_noise(size, main.stop, rng)
    log_proposal = spread.normal.log_density(noise) + np.log(max(size, 1) / spread.chance)
    noise[:, main] *= WIDER
    coefficients = spread.normal.draws(noise)
    return WeightedDraws(coefficients, spread.model.log_density(coefficients) - log_proposal)
