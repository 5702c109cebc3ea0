"""Stage 2 of robust: the true class regressed on the terms, among the gold items alone."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .terms import Term


class Anchor:
    def __init__(self, terms: Sequence[Term]) -> None:
        self.terms = np.array([(term.values[:, 1:] - term.values[:, :1]).T for term in terms], np.float32)
        priors = np.array([(term.location, term.scale, term.pooled, *term.tails) for term in terms], float).T
        self.location, self.scale, self.pooled, self.lower_tail, self.upper_tail = priors

    @property
    def acceptance(self) -> float:
        """The sampler's target. The longer the priors' tails, the shorter its steps must be."""
        return 0.995 if max(self.lower_tail.max(), self.upper_tail.max()) > 1.3 else 0.97

    def stan_data(self, gold: np.ndarray) -> dict[str, Any]:
        """`gold` counts the labels of each pattern and class."""
        labelled = gold.any(axis=1)
        return {
            **{"P": int(labelled.sum()), "C": gold.shape[1], "D": len(self.terms)},
            **{"gold": gold[labelled, 1:], "size": gold[labelled].sum(axis=1)},
            "terms": self.terms[..., labelled].reshape(len(self.terms), -1).T.astype(float),
            **{name: getattr(self, name) for name in ("location", "scale", "pooled", "lower_tail", "upper_tail")},
        }

    def start(self) -> dict[str, Any]:
        return {"standard": np.zeros(len(self.terms)), "log_spread": np.array(0.0)}

    def coefficients(self, draws: dict[str, np.ndarray]) -> np.ndarray:
        standard, lower, upper = draws["standard"], self.lower_tail, self.upper_tail
        stretched = (np.exp(upper * standard) - np.exp(-lower * standard)) / (upper + lower)
        return self.location + self.scale * np.exp(draws["log_spread"].reshape(-1, 1) * self.pooled) * stretched

    def probabilities(self, coefficients: np.ndarray) -> np.ndarray:
        """Classes x draws x patterns."""
        odds = np.ones((self.terms.shape[1] + 1, len(coefficients), self.terms.shape[2]), np.float32)
        odds[1:] = coefficients.astype(np.float32) @ self.terms.transpose(1, 0, 2)
        np.exp(odds[1:].clip(-60, 60), out=odds[1:])
        odds /= odds.sum(axis=0)
        return odds
