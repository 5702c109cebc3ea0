"""What a method returns: its draws, what ran to make them, and whether that did its job."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from .findings import Finding
from .words import count

MOST_R_HAT = 1.01  # the usual thresholds, of Vehtari et al. 2021
LEAST_ESS = 400


UNCORRECTED = "uncorrected"
CALIBRATED = "calibrated"
POOLED = "calibration_updated"  # the code of the finding that fresh labels went into a calibrated fit
OUTDATED = "calibration_outdated"  # and that they overruled it
DRAWN = (
    "confusion",
    "shares",
    "sample_shares",
    "group_shares",
    "effect",
    "coefficients",
    "systems",
    "favour",
    "by_level",
    "raters",
)


@dataclass(frozen=True)
class Computation:
    """One step of a fit, as it was really run."""

    program: str | None  # the Stan program that defines it; a result that an earlier release saved does not say
    algorithm: str  # "L-BFGS", "importance sampling" or "NUTS"
    engine: str
    effective_draws: float | None = None  # None for a mode


@dataclass(frozen=True)
class Health:
    """The diagnostics of Markov chains. Each is the worst over all parameters."""

    r_hat: float
    ess_bulk: float
    ess_tail: float
    divergences: int
    retried: bool = False

    @property
    def ok(self) -> bool:
        return not self.faults

    @property
    def faults(self) -> list[str]:
        ess = min(self.ess_bulk, self.ess_tail)
        checks = {
            f"its runs disagree (R-hat {self.r_hat:.3f}, above {MOST_R_HAT})": self.r_hat <= MOST_R_HAT,
            f"it explored too little (effective sample size {ess:.0f}, below {LEAST_ESS})": ess >= LEAST_ESS,
            f"it lost its way ({count(self.divergences, 'divergence')})": self.divergences == 0,
        }
        return [fault for fault, passed in checks.items() if not passed]


@dataclass(frozen=True, eq=False)
class Estimates:
    """Draws of each quantity along the first axis, and each item's class probabilities."""

    method: str
    p: np.ndarray  # items x classes
    confusion: np.ndarray  # draws x judges x true class x verdict
    shares: np.ndarray  # draws x classes, in the population
    sample_shares: np.ndarray  # the same among these items
    held_out: np.ndarray | None = None  # for the first random gold items: p as if that label were unknown
    expected_votes: np.ndarray | None = None  # judges x positive verdicts out of the usual number: items
    group_shares: np.ndarray | None = None  # draws x groups x classes
    effect: np.ndarray | None = None
    coefficients: np.ndarray | None = None  # draws x terms, in the data's own units
    systems: np.ndarray | None = None  # draws x systems: the pass rate, the mean score or the win rate
    favour: np.ndarray | None = None  # the same: what the judges give each beyond what their usual errors would
    by_level: np.ndarray | None = None  # for scores: draws x judges x true class x level of the score
    cuts: np.ndarray | None = None  # judges x level: the threshold from which each begins
    raters: np.ndarray | None = None  # draws x raters x true class x label
    chains: dict[str, np.ndarray] = field(default_factory=dict)
    divergent: np.ndarray | None = None
    health: Health | None = None  # only where chains ran
    computations: tuple[Computation, ...] = ()
    findings: tuple[Finding, ...] = ()

    @property
    def borrows_errors(self) -> bool:
        """Whether the error rates are wholly a calibration's."""
        return self.method == CALIBRATED and not any(finding.code == POOLED for finding in self.findings)

    @property
    def uses_labels(self) -> bool:
        """Whether the rate rests on the labels' being a sample of the items."""
        return not self.borrows_errors and self.method not in ("by_label", "majority_vote")

    def packed(self) -> Self:
        """A copy whose arrays are laid out as a loaded result's are, so that sums over them round alike."""
        arrays: dict[str, Any] = {
            name: value.copy("C")
            for name, value in vars(self).items()
            if isinstance(value, np.ndarray) and not value.flags.c_contiguous
        }
        return replace(self, **arrays)

    def of_draws(self, kept: np.ndarray) -> Self:
        drawn = {name: getattr(self, name) for name in DRAWN}
        return replace(self, **{name: draws[kept] for name, draws in drawn.items() if draws is not None})

    def saying(self, *findings: Finding) -> Self:
        return replace(self, findings=(*self.findings, *findings))
