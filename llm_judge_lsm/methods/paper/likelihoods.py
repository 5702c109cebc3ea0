"""How each of the paper's models errs: its Stan data, and the same rates in NumPy for the per-item values."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import scipy

from llm_judge_lsm.methods.common.patterns import Cells
from llm_judge_lsm.methods.common.priors import Priors

Draws = dict[str, np.ndarray]


@dataclass(frozen=True)
class Base:
    program: ClassVar[str] = "base"
    priors: Priors
    judges: int

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return {"fpr_prior": self.priors["fpr"], "fnr_prior": self.priors["fnr"]}

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        return {"fpr": np.full(self.judges, fpr), "fnr": np.full(self.judges, fnr)}

    def error(self, rate: str, draws: Draws, cells: Cells) -> np.ndarray:
        """Draws x cells of the "fpr" or the "fnr"."""
        return draws[rate][:, cells.judge]

    def log_likelihood(self, wrong: np.ndarray, right: np.ndarray, error: np.ndarray, spread: Any) -> np.ndarray:
        error = error.clip(1e-300, 1 - 1e-16)
        return wrong * np.log(error) + right * np.log1p(-error)

    def spread(self, draws: Draws, cells: Cells) -> Any:
        return None


class BetaBinomial(Base):
    program = "beta_binomial"

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return super().stan_data(cells) | {"concentration_prior": self.priors["concentration"]}

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        return super().start(fpr, fnr) | {"concentration": np.full(self.judges, 5.0)}

    def log_likelihood(self, wrong: np.ndarray, right: np.ndarray, error: np.ndarray, spread: Any) -> np.ndarray:
        a, b = error * spread, (1 - error) * spread
        return scipy.special.betaln(a + wrong, b + right) - scipy.special.betaln(a, b)

    def spread(self, draws: Draws, cells: Cells) -> Any:
        return draws["concentration"][:, cells.judge]


@dataclass(frozen=True)
class Heterogeneous(Base):
    program = "heterogeneous"
    ceiling: ClassVar[float] = 0.5
    scale: tuple[float, float] | None = None  # the mean and spread of raw difficulty

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        mean, spread = self.scale or (0, 1)
        location, width = self.priors["error_slope"]
        return {
            "h": cells.difficulty,
            "h_origin": -mean / spread if "error_intercept" in self.priors.given else 0.0,
            "level_prior": self.priors["error_intercept"],
            "slope_prior": np.array([location + np.log(spread) * ("error_slope" in self.priors.given), width]),
        }

    def start(self, fpr: float, fnr: float) -> dict[str, Any]:
        slope = np.full(self.judges if self.scale else 0, 0.5)
        level = np.full((self.judges, 2), scipy.special.logit(np.array([fpr, fnr]) / self.ceiling))
        return {"fpr_level": level[:, 0], "fnr_level": level[:, 1], "fpr_slope": slope, "fnr_slope": slope}

    def error(self, rate: str, draws: Draws, cells: Cells) -> np.ndarray:
        rise = draws[f"{rate}_slope"][:, cells.judge] * cells.difficulty if self.scale else 0
        return self.ceiling * scipy.special.expit(draws[f"{rate}_level"][:, cells.judge] + rise)


class SemiSupervised(Heterogeneous):
    program = "semi_supervised"
    ceiling = 1.0

    def stan_data(self, cells: Cells) -> dict[str, Any]:
        return super().stan_data(cells) | {"S": self.judges if self.scale else 0}
