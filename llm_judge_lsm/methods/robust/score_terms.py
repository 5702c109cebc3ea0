"""The terms where the verdicts are scores. The opinion is how high they rank; only the prior sees their cut."""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from llm_judge_lsm.methods.counting.score_levels import LEVELS, ScoreLevels, standardised

from .terms import SHIFT_SCALE, Term, Terms

TRUST = (1.0, 2.0)  # in log odds for a standard deviation; wide, as the fitted prior weighs it


class ScoreTerms(Terms):
    def __init__(self, levels: ScoreLevels, rows: np.ndarray, *others: Any) -> None:
        """`rows` has an item for each pattern."""
        own, judges = levels.of_item[rows], np.arange(len(levels.cuts))
        self.answered, self.rank, self.value = own < LEVELS, levels.rank[judges, own], levels.value[judges, own]
        super().__init__(*others)

    @cached_property
    def opinion(self) -> np.ndarray:
        return self._for_yes(self._of_panel(self.rank))

    def _main(self) -> Iterator[Term]:
        yield Term(self._for_yes(np.ones(len(self.weight))), 0, SHIFT_SCALE)
        yield Term(self.opinion, *TRUST)

    def _details(self) -> Iterator[Term]:
        """What the scores say beyond their order, how the truth bends, and what each judge knows beyond the others."""
        rank = self._of_panel(self.rank)
        yield Term(self._for_yes(self._of_panel(self.value)))
        yield Term(self._for_yes(rank**2), scale=0.5)
        for own in self.rank.T if len(self.seen.say) > 1 else ():
            yield Term(self._for_yes(own), scale=len(self.seen.say) ** -0.5)

    def _of_panel(self, values: np.ndarray) -> np.ndarray:
        return standardised(values.sum(axis=1) / self.answered.sum(axis=1).clip(1), self.weight)

    def _for_yes(self, log_odds: np.ndarray) -> np.ndarray:
        return np.outer(log_odds, self.contrasts[:, 0])
