"""An estimate with its interval, and a memo for the tables of a fit."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

import numpy as np
import scipy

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


def interval(draws: np.ndarray, level: float) -> Interval:
    return Interval(*quantiles(draws, level).tolist())


def quantiles(draws: np.ndarray, level: float) -> np.ndarray:
    """The median and the interval's two ends, along the first axis in place of the draws."""
    return np.quantile(np.asarray(draws, float), [0.5, *tails(level)], axis=0)


def tails(level: float) -> tuple[float, float]:
    """The probabilities at which a central interval begins and ends."""
    return (1 - level) / 2, (1 + level) / 2


def normal_margin(level: float) -> float:
    """Half the width of a normal distribution's central interval, in standard deviations."""
    return scipy.special.ndtri((1 + level) / 2)


def wilson(share: np.ndarray, n: np.ndarray | float, probabilities: np.ndarray) -> np.ndarray:
    """Wilson's score bounds at these probabilities, for a share that was seen among n."""
    z = scipy.special.ndtri(probabilities)
    margin = z * np.sqrt(np.maximum(share * (1 - share), 0) / n + (z / (2 * n)) ** 2)
    return ((share + z**2 / (2 * n) + margin) / (1 + z**2 / n)).clip(0, 1)


def interval_columns(draws: np.ndarray, level: float, name: str = "") -> dict[str, np.ndarray]:
    """The columns value, low and high; or for a name such as "fpr", the columns fpr, fpr_low and fpr_high."""
    names = [name, f"{name}_low", f"{name}_high"] if name else ["value", "low", "high"]
    return dict(zip(names, quantiles(draws, level), strict=True))


def named_intervals(draws_by_name: dict[str, np.ndarray], level: float) -> dict[str, np.ndarray]:
    """The three columns of each of several quantities."""
    columns: dict[str, np.ndarray] = {}
    for name, draws in draws_by_name.items():
        columns |= interval_columns(draws, level, name)
    return columns


def remembered(compute: Callable[[Fit], T]) -> Callable[[Fit], T]:
    """Computes once for each fit, and forgets the answer together with the fit."""
    answers = WeakKeyDictionary[Fit, T]()

    @wraps(compute)
    def recall(fit: Fit) -> T:
        if fit not in answers:
            answers[fit] = compute(fit)
        return answers[fit]

    return recall
