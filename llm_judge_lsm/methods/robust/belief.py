"""What robust believes before it sees gold. docs/methods.md says where each figure came from."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Belief:
    """Log odds, chosen on real judges by benchmarks/priors.py. Each `_scale` is a prior's spread."""

    trust: float = 1.5  # in one unanimous judge
    per_judges: float = 2.0  # what a large panel adds to it
    per_dissent: float = 4.0  # what it loses as verdicts on one item differ more than usual
    trust_scale: float = 0.75
    shift_scale: float = 0.42  # of a lean that all the judges share
    rarity: float = 0.7  # how far a class that is seldom voted is taken to be rarer still
    rarity_scale: float = 0.55
    sure: float = 0.2  # further trust where the consensus is beyond doubt
    sure_scale: float = 0.5
    judge_scale: float = 0.17  # of what one judge knows beyond the others


BELIEF = Belief()
USUAL_DISSENT = 0.13
LEAST_TRUST = 0.5
INDEPENDENT_TRUST = 5.5  # where repeats look independent, unanimous judges are believed to 99.6%
