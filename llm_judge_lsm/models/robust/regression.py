"""Stage 2 of robust where people disagree. Their errors and the regression are drawn together, by Stan."""

from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.models import engines
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem, Raters

from .prior import FAVOURS, SPREADS
from .terms import Terms

CARE = (2.5, 1.0)  # in log odds: a person is wrong on 8% of the items, and seldom on less than 1% or more than 35%
SCALES = {"confusion_scale": 0.3, "care_scale": 0.7, "lean_scale": 0.4}
MOST_PATTERNS = 1000  # those with several labels come first


def stan_data(problem: Problem, raters: Raters, patterns: Patterns, terms: Terms) -> dict[str, Any]:
    tally, counts = problem.tally, raters.counts[raters.kind[patterns.example]]
    given = counts.sum(axis=(1, 2))
    shuffled = problem.rng.permutation(np.flatnonzero(given))
    kept = shuffled[np.argsort(given[shuffled] < 2, kind="stable")][:MOST_PATTERNS]
    weights = np.where(tally.anchors < 0, 1, 1.0 if tally.gold_weights is None else tally.gold_weights)
    values = terms.values[..., kept].astype(float).transpose(0, 2, 1)
    return {
        **{"C": counts.shape[2], "P": len(kept), "T": values.shape[2], "R": counts.shape[1]},
        **{"size": patterns.total(weights)[kept], "terms": values.reshape(-1, values.shape[2])},
        "labels": counts[kept].transpose(0, 2, 1).reshape(len(kept), -1).astype(float),
        **{"location": terms.location, "scale": terms.scales(SPREADS[1], FAVOURS[1])},
        **{"distance": 1.0 * tally.kind.distances, "care_prior": np.array(CARE)},
        **SCALES,
    }


def sampled(problem: Problem, raters: Raters, patterns: Patterns, terms: Terms) -> engines.Posterior:
    data = stan_data(problem, raters, patterns, terms)
    _, places, classes = raters.counts.shape
    start = {"beta": terms.location, "care": CARE[0], "confusion": np.zeros((classes, classes))}
    start |= {"own_care": np.zeros(places), "own_lean": np.zeros((places, classes))}
    return engines.sample("raters", data, [start], problem.engine, problem.seed)


def confusions(draws: dict[str, np.ndarray], distances: np.ndarray) -> np.ndarray:
    """Draws x raters x true class x label."""
    care = draws["care"][:, None] + draws["own_care"]
    lean = draws["own_lean"][:, :, None] + draws["confusion"][:, None] - care[..., None, None] * distances
    return scipy.special.softmax(lean, axis=3)
