"""Items that look alike as one pattern, which is computed once, and the Bayesian bootstrap over them.

Patterns are sorted, so ids and row order cannot change a result.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.columns import first_rows
from llm_judge_lsm.core.tally import Tally

BLOCK_VALUES = 250_000


Noise = Callable[[int], np.ndarray]  # from a number of draws to draws x patterns
POOL = 2**16
FEW_PATTERNS = 500


@dataclass(frozen=True, eq=False)
class Patterns:
    of_row: np.ndarray  # each row's pattern
    example: np.ndarray  # a row for each pattern
    size: np.ndarray

    @classmethod
    def of(cls, *arrays: np.ndarray) -> "Patterns":
        """Rows that agree in every array are one pattern."""
        codes, bound = np.zeros(len(arrays[0]), np.int64), 1
        for array in arrays:
            for column in array.reshape(len(array), -1).T:
                digit = column - int(column.min()) if column.dtype.kind in "iu" else pd.factorize(column, sort=True)[0]
                base = int(digit.max()) + 1
                if bound * base > 2**62:  # renumber, before the codes overflow
                    codes, bound = pd.factorize(codes, sort=True)[0], len(codes)
                codes = codes * base + digit
                bound *= base
        codes = pd.factorize(codes, sort=True)[0]
        return cls(codes, first_rows(codes), np.bincount(codes))

    def __len__(self) -> int:
        return len(self.size)

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_row, values, len(self))

    def totals(self, values: np.ndarray) -> np.ndarray:
        """The values summed over each pattern's rows, from draws x rows to draws x patterns."""
        return (self._members @ values.T).T

    @cached_property
    def _members(self) -> scipy.sparse.csr_array:
        rows = len(self.of_row)
        return scipy.sparse.csr_array((np.ones(rows), (self.of_row, np.arange(rows))))


@dataclass(frozen=True, eq=False)
class Cells:
    """The distinct combinations of a judge, its counts and a difficulty, and which of them each pattern holds."""

    judge: np.ndarray
    counts: np.ndarray  # cells x classes
    difficulty: np.ndarray
    of_pattern: np.ndarray  # patterns x judges

    @classmethod
    def of(cls, counts: np.ndarray, difficulty: np.ndarray) -> "Cells":
        patterns, judges, classes = counts.shape
        judge = np.tile(np.arange(judges), patterns)
        flat, hard = counts.reshape(-1, classes), difficulty.repeat(judges)
        cells = Patterns.of(judge, flat, hard)
        rows = cells.example
        return cls(judge[rows], flat[rows].astype(float), hard[rows], cells.of_row.reshape(patterns, judges))

    def take(self, patterns: np.ndarray) -> "Cells":
        used, cell = np.unique(self.of_pattern[patterns], return_inverse=True)
        return Cells(
            self.judge[used], self.counts[used], self.difficulty[used], cell.reshape(-1, self.of_pattern.shape[1])
        )

    @property
    def yes(self) -> np.ndarray:
        return self.counts[:, 1]

    @property
    def no(self) -> np.ndarray:
        return self.counts[:, 0]

    def stan_data(self) -> dict[str, Any]:
        patterns, judges = self.of_pattern.shape
        return {
            "J": judges,
            "P": patterns,
            "M": len(self.judge),
            "judge": self.judge + 1,
            "cell": self.of_pattern.T.ravel() + 1,
        }


def blocks(draws: int, width: int) -> Iterator[slice]:
    """Slices of the draws, small enough that no array is all draws by all items."""
    step = max(1, BLOCK_VALUES // width)
    return (slice(start, min(start + step, draws)) for start in range(0, draws, step))


def concatenate_blocks(parts: list[dict[str, np.ndarray]]) -> dict[str, Any]:
    """What was computed block by block, as one array for each name."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def pooled(draw: Callable[..., Any], width: int, rng: np.random.Generator) -> Noise:
    """Rows of random numbers as windows onto one pool. Millions of fresh ones would take most of a large fit's time."""
    windows = np.lib.stride_tricks.sliding_window_view(draw(POOL + width, np.float32), width)
    return lambda draws: windows[rng.integers(POOL, size=draws)]


def bootstrap(tally: Tally, patterns: Patterns, rng: np.random.Generator) -> Noise:
    """Random weights for the patterns, about the sums of their items' weights. The items of a cluster move together."""
    if tally.clusters.ties:
        return _by_cluster(tally, patterns, rng)
    if tally.weights is None:
        return _by_pattern(patterns.size, rng)
    total, squares = patterns.total(tally.weights).clip(1e-9), patterns.total(tally.weights**2).clip(1e-18)
    shape, scale = (total**2 / squares).astype(np.float32), (squares / total).astype(np.float32)
    return lambda draws: scale * rng.standard_gamma(shape, (draws, len(shape)), np.float32)


def unit_of_clusters(tally: Tally) -> float:
    """What one imagined item weighs: as much as a cluster does."""
    return len(tally.items) / (tally.clusters_within_systems.max() + 1) if tally.clusters.ties else 1


def few_clusters_factor(clusters: int) -> float:
    """By how much a bootstrap's variance falls short of giving Student's 90% interval."""
    freedom = max(clusters - 1, 2)
    return float((freedom + 2) / freedom * (scipy.special.stdtrit(freedom, 0.95) / scipy.special.ndtri(0.95)) ** 2)


def _by_cluster(tally: Tally, patterns: Patterns, rng: np.random.Generator) -> Noise:
    clusters = tally.clusters
    members = scipy.sparse.csr_array((tally.weight.astype(np.float32), (patterns.of_row, clusters.of_item)))
    if len(clusters) > POOL:
        exponential = pooled(rng.standard_exponential, len(clusters), rng)
        return lambda draws: (members @ exponential(draws).T).T
    spread = np.float32(few_clusters_factor(len(clusters)))
    return lambda draws: (members @ (spread * rng.standard_gamma(1 / spread, (len(clusters), draws), np.float32))).T


def _by_pattern(size: np.ndarray, rng: np.random.Generator) -> Noise:
    """Each item has an exponential weight, so a pattern's is a gamma variate."""
    if len(size) < FEW_PATTERNS:
        return lambda draws: rng.standard_gamma(size.astype(np.float32), (draws, len(size)), np.float32)
    single, several = np.flatnonzero(size == 1), np.flatnonzero(size > 1)
    exponential = pooled(rng.standard_exponential, len(single), rng)
    normal = pooled(rng.standard_normal, len(several), rng)
    n = size[several].astype(np.float32)
    place = np.argsort(np.r_[single, several])

    def weights(draws: int) -> np.ndarray:
        root = (1 - 1 / (9 * n) + normal(draws) / (3 * np.sqrt(n))).clip(0)  # by Wilson and Hilferty
        return np.concatenate([exponential(draws), n * root * root * root], axis=1).take(place, axis=1)

    return weights
