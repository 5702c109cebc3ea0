"""What a method is given, and the conditions under which it can answer."""

from dataclasses import dataclass, field

import numpy as np

from llm_judge_lsm.core.tally import ENOUGH_VERDICTS, Tally
from llm_judge_lsm.errors import InputError

from .assumption import Assumption
from .design import Design
from .priors import Priors
from .systems import Systems


class TooFewVerdictsError(InputError):
    """The method that was asked for needs more repeats, or gold."""


@dataclass(frozen=True)
class Problem:
    tally: Tally
    design: Design
    priors: Priors = field(default_factory=Priors)
    engine: str = "stanli"
    seed: int = 0
    gold_weight: float | None = None
    gold_design: str | None = None
    assumption: Assumption = field(default_factory=Assumption)
    systems: Systems | None = None

    @property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def require_identified(self) -> None:
        if not self.tally.identified:
            raise TooFewVerdictsError(
                f"Too few verdicts an item for this method: most have {np.median(self.tally.n.sum(axis=1)):.0f}, and "
                f"without gold it takes at least {ENOUGH_VERDICTS} to tell a judge's errors from the truth. Leave out "
                "`method=` for the raw rate, and for the way to a corrected one."
            )

    def require_binary(self) -> None:
        if self.tally.coding.scale != "binary":
            raise InputError('This method is for yes and no. On a scale, use `method="robust"` or `method="base"`.')

    def require_gold(self, method: str) -> None:
        if not self.tally.labelled:
            raise InputError(
                f"The method {method} needs gold labels on a random sample of the items. "
                'Add a "gold" column, pass `gold=`, or choose another method.'
            )

    def require_random_gold(self, what: str) -> None:
        if self.gold_design not in (None, "random") and self.tally.labelled:
            raise InputError(f"{what} holds only for a random sample of gold. Leave out `method=` and `gold_weight=`.")

    def require_unweighted_gold(self) -> None:
        if self.tally.gold_weights is not None:
            raise InputError(
                "The gold was picked by other verdicts than these, and must be weighted. Leave out `method=`."
            )

    def standard_difficulty(self) -> tuple[np.ndarray, float, float] | None:
        """Difficulty with mean 0 and spread 1, and its old mean and spread; None if it is absent or constant."""
        raw = self.tally.items.get("difficulty")
        if raw is None or raw.nunique() < 2:
            return None
        ordered = np.sort(raw.dropna())
        mean, spread = ordered.mean(), ordered.std()
        return ((raw - mean) / spread).fillna(0).to_numpy(), mean, spread
