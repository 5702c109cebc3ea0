"""Items that look alike are computed once. Patterns are sorted, so ids and row order cannot change a result."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.columns import first_rows

BLOCK_VALUES = 250_000


@dataclass(frozen=True, eq=False)
class Patterns:
    of_row: np.ndarray  # each row's pattern
    example: np.ndarray  # a row for each pattern
    size: np.ndarray

    @classmethod
    def of(cls, *arrays: np.ndarray) -> "Patterns":
        codes, bound = np.zeros(len(arrays[0]), np.int64), 1
        for column in (column for array in arrays for column in array.reshape(len(array), -1).T):
            own = column - int(column.min()) if column.dtype.kind in "iu" else pd.factorize(column, sort=True)[0]
            width = int(own.max()) + 1
            if bound * width > 2**62:
                codes, bound = pd.factorize(codes, sort=True)[0], len(codes)
            codes, bound = codes * width + own, bound * width
        codes = pd.factorize(codes, sort=True)[0]
        return cls(codes, first_rows(codes), np.bincount(codes))

    def __len__(self) -> int:
        return len(self.size)

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.of_row, values, len(self))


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
        judge, flat, hard = np.tile(np.arange(judges), patterns), counts.reshape(-1, classes), difficulty.repeat(judges)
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


def joined(parts: list[dict[str, np.ndarray]]) -> dict[str, Any]:
    """What was computed block by block, as one array for each name."""
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
