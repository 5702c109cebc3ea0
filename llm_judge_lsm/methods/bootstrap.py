"""The Bayesian bootstrap over items."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy

from ..verdicts.tally import Tally
from .patterns import Patterns


def bootstrap(tally: Tally, patterns: Patterns, rng: np.random.Generator) -> Callable[[int], np.ndarray]:
    """A function from a number of draws to random weights for the patterns. Items of one case move together."""
    case = tally.items.get("case")
    if case is None or not case.dropna().duplicated().any():
        size = patterns.size.astype(np.float32)
        return lambda draws: rng.standard_gamma(size, (draws, len(patterns)), np.float32)
    cluster = pd.factorize(case.astype(object).fillna(case.index.to_series()))[0]
    members = scipy.sparse.csr_array((np.ones(len(cluster), np.float32), (patterns.of_row, cluster)))
    return lambda draws: (members @ rng.standard_exponential((members.shape[1], draws), np.float32)).T
