"""Whether the sampler did its job, by the usual thresholds (Vehtari et al. 2021)."""

from dataclasses import dataclass

from llm_judge_lsm.basics.words import count

MOST_R_HAT = 1.01
LEAST_ESS = 400


@dataclass(frozen=True)
class Health:
    """The worst figure over all parameters."""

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
