"""A logistic regression over classes, and the normal distribution nearest to its posterior."""

from dataclasses import dataclass

import numpy as np

from llm_judge_lsm.models.patterns import blocks

MOST_STEPS = 60
REFINEMENTS = 4
PROBES = 32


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

    def draws(self, noise: np.ndarray) -> np.ndarray:
        return self.mean + noise @ self.root.T

    def log_density(self, noise: np.ndarray) -> np.ndarray:
        return -(noise**2).sum(axis=-1) / 2 - np.log(np.diag(self.root)).sum()


@dataclass(frozen=True, eq=False)
class Logistic:
    terms: np.ndarray
    labels: np.ndarray  # classes x patterns: how many
    location: np.ndarray  # of each coefficient's normal prior
    scale: np.ndarray

    def log_density(self, coefficients: np.ndarray) -> np.ndarray:
        total = Normal(self.location, np.diag(self.scale)).log_density((coefficients - self.location) / self.scale)
        total += coefficients @ np.einsum("ctp,cp->t", self.terms, self.labels[1:])
        for block in blocks(len(coefficients), self.labels.size + 1):
            odds = np.exp((coefficients[block] @ self.terms).clip(max=600))
            total[block] -= np.log1p(odds.sum(axis=0)) @ self.labels.sum(axis=0)
        return total

    def nearest_normal(self, rng: np.random.Generator) -> tuple[Normal, float]:
        """With the log evidence. Newton's steps find the mode; as few labels skew the posterior, further steps
        average over draws, which moves the normal to its bulk (variational inference)."""
        mean, half = self.location, rng.standard_normal((PROBES // 2, len(self.scale)))
        for _ in range(MOST_STEPS):
            slope, precision = self._derivatives(mean[None])
            step = np.linalg.solve(precision, slope)
            mean = mean + step / max(1, np.abs(step @ self.terms).max(initial=0) / 3)
            if step @ slope < 0.01:
                break
        probes = np.r_[half, -half]
        for _ in range(REFINEMENTS):
            slope, curvature = self._derivatives(_normal(mean, precision).draws(probes))
            precision = (precision + curvature) / 2
            mean = mean + np.linalg.solve(precision, slope) / 2
        found = _normal(mean, precision)
        return found, float((self.log_density(found.draws(probes)) - found.log_density(probes)).mean())

    def _derivatives(self, draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The slope and the curvature of the log density, averaged over draws."""
        p, size = probabilities(draws, self.terms)[1:], self.labels.sum(axis=0)
        mean, weight = p.mean(axis=1), -np.einsum("cdp,kdp->ckp", p, p) / len(draws)
        weight[np.diag_indices(len(p))] += mean
        slope = np.einsum("ctp,cp->t", self.terms, self.labels[1:] - size * mean)
        curvature = (np.einsum("ckp,ktp->ctp", weight * size, self.terms) @ self.terms.transpose(0, 2, 1)).sum(axis=0)
        return slope - (draws.mean(axis=0) - self.location) / self.scale**2, curvature + np.diag(self.scale**-2)


def _normal(mean: np.ndarray, precision: np.ndarray) -> Normal:
    return Normal(mean, np.linalg.cholesky(np.linalg.inv(precision)))
