"""The Bayesian bootstrap over items."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.tally import Tally

from .patterns import Patterns

Noise = Callable[[int], np.ndarray]  # from a number of draws to draws x patterns
POOL = 2**16
FEW_PATTERNS = 500


def pooled(draw: Callable[..., Any], width: int, rng: np.random.Generator) -> Noise:
    """Rows of random numbers as windows onto one pool. Millions of fresh ones would take most of a large fit's time."""
    windows = np.lib.stride_tricks.sliding_window_view(draw(POOL + width, np.float32), width)
    return lambda draws: windows[rng.integers(POOL, size=draws)]


def bootstrap(tally: Tally, patterns: Patterns, rng: np.random.Generator) -> Noise:
    """Random weights for the patterns. Items of one case move together."""
    case = tally.items.get("case")
    if case is None or not case.dropna().duplicated().any():
        return _by_pattern(patterns.size, rng)
    cluster = clusters(tally.items)
    members = scipy.sparse.csr_array((np.ones(len(cluster), np.float32), (patterns.of_row, cluster)))
    return lambda draws: (members @ rng.standard_exponential((members.shape[1], draws), np.float32)).T


def clusters(items: pd.DataFrame) -> np.ndarray:
    """A code for each item's case. An item without one is a case of its own."""
    if items["case"].isna().all():
        return np.arange(len(items))
    return pd.factorize(items["case"].astype(object).fillna(items.index.to_series()))[0]


def _by_pattern(size: np.ndarray, rng: np.random.Generator) -> Noise:
    """The sum of an exponential weight for each item, which is a gamma variate."""
    if len(size) < FEW_PATTERNS:
        return lambda draws: rng.standard_gamma(size.astype(np.float32), (draws, len(size)), np.float32)
    single, several = np.flatnonzero(size == 1), np.flatnonzero(size > 1)
    exponential, normal = (
        pooled(rng.standard_exponential, len(single), rng),
        pooled(rng.standard_normal, len(several), rng),
    )
    n, place = size[several].astype(np.float32), np.argsort(np.r_[single, several])

    def weights(draws: int) -> np.ndarray:
        root = (1 - 1 / (9 * n) + normal(draws) / (3 * np.sqrt(n))).clip(0)  # by Wilson and Hilferty
        return np.concatenate([exponential(draws), n * root * root * root], axis=1).take(place, axis=1)

    return weights
