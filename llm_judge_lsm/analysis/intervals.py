"""An estimate with its interval, and a memo for the tables of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import percent_range

T = TypeVar("T")


@dataclass(frozen=True)
class Interval:
    """The posterior median, and the central interval at the result's level."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        return percent_range(self.value, self.low, self.high)


def quantiles(draws: np.ndarray, level: float) -> np.ndarray:
    """The value, low and high, stacked where the draws were."""
    return np.quantile(np.asarray(draws, float), [0.5, (1 - level) / 2, (1 + level) / 2], axis=0)


def interval(draws: np.ndarray, level: float) -> Interval:
    return Interval(*quantiles(draws, level).tolist())


def interval_columns(draws: np.ndarray, level: float, name: str = "") -> dict[str, np.ndarray]:
    names = [name, f"{name}_low", f"{name}_high"] if name else ["value", "low", "high"]
    return dict(zip(names, quantiles(draws, level), strict=True))


def named_intervals(draws: dict[str, np.ndarray], level: float) -> dict[str, np.ndarray]:
    return {key: ends for name, own in draws.items() for key, ends in interval_columns(own, level, name).items()}


def remembered(compute: Callable[[Fit], T]) -> Callable[[Fit], T]:
    known = WeakKeyDictionary[Fit, T]()

    @wraps(compute)
    def recall(fit: Fit) -> T:
        if fit not in known:
            known[fit] = compute(fit)
        return known[fit]

    return recall
