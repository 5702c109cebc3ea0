"""What the user knows beyond the votes: a range for the true rate, or a floor on the judges' accuracy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from llm_judge_lsm.basics.words import percent


@dataclass(frozen=True)
class Assumption:
    rate: Sequence[float] | None = None
    accuracy: float | None = None  # the share of verdicts that are right, on average over the judges

    def __bool__(self) -> bool:
        return self.rate is not None or self.accuracy is not None

    def __str__(self) -> str:
        rate = self.rate and "the true rate is between {} and {}".format(*map(percent, self.rate))
        accuracy = self.accuracy and f"at least {percent(self.accuracy)} of the verdicts are right"
        return " and ".join(part for part in (rate, accuracy) if isinstance(part, str))

    def bounds_kept(self, rate: np.ndarray, accuracy: np.ndarray) -> np.ndarray:
        """Bounds x draws."""
        low, high = self.rate or (0, 1)
        return np.array([rate >= low, rate <= high, accuracy >= (self.accuracy or 0)])
