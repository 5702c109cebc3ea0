"""What the judges together say of each pattern, and the traits of the panel that decide how far to trust it."""

from dataclasses import dataclass

import numpy as np
import scipy

from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.methods.common.draws import normalised
from llm_judge_lsm.methods.common.patterns import Patterns
from llm_judge_lsm.methods.common.problem import Problem

from .belief import INDEPENDENT_TRUST, USUAL_DISSENT
from .consensus import Consensus

INDEPENDENT_BELOW = (0.05, 0.15)  # the correlation of repeats at which they fully, and no longer, look independent
TEMPER = 0.35  # stage 1 is overconfident: its log odds shrink by this share of their usual size
USEFUL_SKILL = 0.3


@dataclass(frozen=True, eq=False)
class Opinion:
    """Each array is patterns x classes."""

    voted: np.ndarray  # the vote share of the judges that beat chance
    perceived: np.ndarray  # stage 1's probabilities, tempered
    sharp: np.ndarray  # the same, as they are
    independence: float  # from 0, as with real judges, to 1, as the paper assumes
    dissent: float

    @classmethod
    def of(cls, problem: Problem, patterns: Patterns, seen: Consensus) -> "Opinion":
        counts, design = problem.tally.counts[patterns.example], problem.design.matrix[patterns.example]
        independence = float(np.interp(seen.correlation.mean(), INDEPENDENT_BELOW, (1, 0)))
        log_odds = seen.evidence + seen.beta[0] + independence * design[:, 1:] @ seen.beta[1:]
        ordered = np.sort(log_odds, axis=1)
        margin = np.average(ordered[:, -1] - ordered[:, -2], weights=patterns.size)
        temper = np.interp(independence, (0, 1), (1 + TEMPER * margin, INDEPENDENT_TRUST / 2))
        perceived = scipy.special.softmax(log_odds / temper, axis=1)
        useful = seen.say * (seen.skill / USEFUL_SKILL).clip(0, 1)
        voted = normalised(np.einsum("pjk,j->pk", problem.tally.shares(counts), useful) + 1e-3 * perceived)
        return cls(
            voted,
            perceived,
            scipy.special.softmax(log_odds, axis=1),
            independence,
            _dissent(problem.tally, counts, patterns),
        )

    def between(self, real: float, independent: float) -> float:
        """The figure for real judges, for independent ones, or in between."""
        return real + self.independence * (independent - real)


def _dissent(tally: Tally, counts: np.ndarray, patterns: Patterns) -> float:
    """How often two verdicts on one item differ, scaled so that guessing gives one half with any number of classes."""
    (each, squares), shares = tally.as_if_complete(counts), tally.shares(counts)
    totals, n = np.einsum("pj,pjk->pk", each, shares), each.sum(axis=1)
    alike = (totals**2).sum(axis=1) + (each**2 * (squares - (shares**2).sum(axis=2))).sum(axis=1)
    if not (several := n > 1).any():
        return USUAL_DISSENT
    differing = (n**2 - alike)[several] / (n * (n - 1))[several]
    return float(np.average(differing, weights=patterns.size[several]) / (2 - 2 / counts.shape[2]))
