"""Whether a new prompt is better than the old one, by labels that it was not written from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import DIFFER
from llm_judge_lsm.models.unseen import FEWEST_DIFFERING, chance_of_differing

from .intervals import Interval, interval
from .measures import error_draws

SURE = 0.985  # more than 0.95, as people look again after each sheet


@dataclass(frozen=True, eq=False)
class Proof:
    fit: Fit  # of two judges: the old, and then the new
    cost_ratio: float | None

    @cached_property
    def differing(self) -> np.ndarray:
        return chance_of_differing(self.fit.tally, 0, 1)

    @property
    def labels(self) -> int:
        """Those that can tell the two apart."""
        tally = self.fit.tally
        is_a_test = ((tally.anchors >= 0) | tally.has_gold_from(DIFFER)) & ~tally.seen.any(axis=1)
        return int((is_a_test & (self.differing > 0)).sum())

    @property
    def errors(self) -> list[Interval]:
        return [interval(draws, self.fit.level) for draws in self._errors.T]

    @property
    def gain(self) -> Interval | None:
        """The old error less the new. None until a sample has labels."""
        return interval(self._gains, self.fit.level) if self.fit.tally.labelled else None

    @property
    def state(self) -> str:
        if self.fit.tally.labelled and self.labels >= FEWEST_DIFFERING:
            if (self._gains > 0).mean() >= SURE:
                return "proven"
            if (self._gains < 0).mean() >= SURE:
                return "worse"
        return "not proven"

    @cached_property
    def _errors(self) -> np.ndarray:
        return error_draws(self.fit.estimates, cost_ratio=self.cost_ratio)

    @property
    def _gains(self) -> np.ndarray:
        return self._errors[:, 0] - self._errors[:, 1]
