"""The Bayesian bootstrap over items."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.tally import Tally

from .patterns import Patterns

Noise = Callable[[int], np.ndarray]  # from a number of draws to draws x patterns
POOL = 2**17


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
    """The sum of an exponential weight for each item. Most patterns have only a few."""
    small, large = {n: np.flatnonzero(size == n) for n in (1, 2, 3)}, np.flatnonzero(size > 3)
    pools = {n: pooled(partial(rng.standard_gamma, n), len(own), rng) for n, own in small.items() if len(own) > 500}
    large = np.concatenate([large, *(own for n, own in small.items() if n not in pools)])
    place = np.argsort(np.concatenate([large, *(small[n] for n in pools)]))

    def weights(draws: int) -> np.ndarray:
        fresh = rng.standard_gamma(size[large].astype(np.float32), (draws, len(large)), np.float32)
        return np.concatenate([fresh, *(pool(draws) for pool in pools.values())], axis=1).take(place, axis=1)

    return weights
