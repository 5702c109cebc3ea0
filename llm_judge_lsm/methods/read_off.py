"""Rates by counting: once each item has class probabilities, a Bayesian bootstrap over items gives the rest."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._progress import progress_bar
from .estimates import Estimates, share_in_sample, with_gold
from .patterns import Patterns, blocks, joined
from .problem import Problem
from .regression import Regression

Probabilities = Callable[[slice], np.ndarray]  # a block of draws to classes x draws x patterns


def read_off(method: str, problem: Problem, patterns: Patterns, probabilities: Probabilities, draws: int) -> Estimates:
    """The items of one pattern must agree in their counts and their row of the design."""
    tally, rng = problem.tally, problem.rng
    votes = tally.shares(tally.counts[patterns.example])
    classes, unknown = votes.shape[2], patterns.total(tally.known < 0)
    regression = Regression(problem.design, patterns) if len(problem.design.terms) > 1 else None
    bootstrap = _bootstrap(tally.items.get("case"), patterns, rng)
    p_sum, parts = np.zeros((classes, len(patterns))), []
    with progress_bar("Labelling", draws) as bar:
        for block in blocks(draws, classes * len(patterns)):
            p = probabilities(block)
            mass = p * bootstrap(p.shape[1])
            part: dict[str, Any] = {
                "confusion": confusion_by_counting(mass, votes),
                "shares": normalised(mass.sum(axis=2).T),
                "sample_shares": share_in_sample(p, unknown, tally, rng),
            }
            parts.append(part | regression.fit(mass) if regression else part)
            p_sum += p.sum(axis=1)
            bar.update(p.shape[1])
    return Estimates(method, with_gold((p_sum.T / draws)[patterns.of_row], tally), **joined(parts))


def confusion_by_counting(mass: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """From each row's weight in each class (classes x draws x rows) and its votes (rows x judges x classes)."""
    counted = (mass @ votes.reshape(len(votes), -1)).reshape(*mass.shape[:2], *votes.shape[1:])
    return normalised(counted.transpose(1, 2, 0, 3) + 1e-12)


def normalised(values: np.ndarray) -> np.ndarray:
    return values / values.sum(axis=-1, keepdims=True)


def _bootstrap(case: pd.Series | None, patterns: Patterns, rng: np.random.Generator) -> Callable[[int], np.ndarray]:
    """Random weights for the patterns. Items of one case rise and fall together."""
    if case is None or not case.dropna().duplicated().any():
        return lambda draws: rng.standard_gamma(patterns.size, (draws, len(patterns)))
    from scipy.sparse import csr_array

    cluster = pd.factorize(case.astype(object).fillna(case.index.to_series()))[0]
    members = csr_array((np.ones(len(cluster)), (patterns.of_row, cluster)))
    return lambda draws: (members @ rng.standard_exponential((members.shape[1], draws))).T
