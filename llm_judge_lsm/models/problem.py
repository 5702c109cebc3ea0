"""What a method is given, and the conditions under which it can answer."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.tally import ENOUGH_SHARED, ENOUGH_VERDICTS, Tally
from llm_judge_lsm.core.words import percent
from llm_judge_lsm.errors import InputError

from .coverage import Coverage, coverage_of, label_weights
from .design import Design, Priors
from .patterns import Patterns

MOST_RATERS = 30  # the others share one set of error rates


@dataclass(frozen=True)
class Assumption:
    """What the user knows beyond the votes."""

    rate: Sequence[float] | None = None
    accuracy: float | None = None  # the share of verdicts that are right, on average over the judges

    def __bool__(self) -> bool:
        return self.rate is not None or self.accuracy is not None

    def __str__(self) -> str:
        parts = []
        if self.rate:
            parts.append(f"the true rate is between {percent(self.rate[0])} and {percent(self.rate[1])}")
        if self.accuracy:
            parts.append(f"at least {percent(self.accuracy)} of the verdicts are right")
        return " and ".join(parts)

    def bounds_kept(self, rate: np.ndarray, accuracy: np.ndarray) -> np.ndarray:
        """Whether each draw obeys each assumption: the rate's low end, its high end, and the accuracy."""
        low, high = self.rate or (0, 1)
        return np.array([rate >= low, rate <= high, accuracy >= (self.accuracy or 0)])


@dataclass(frozen=True, eq=False)
class Systems:
    """Whose outputs the items are: one system's each, or for a pair two."""

    column: str
    names: Sequence[str]
    sides: np.ndarray  # items x one or two sides: a place among the names

    @classmethod
    def of(cls, tally: Tally, column: str = "system") -> "Systems | None":
        columns = SIDES if tally.kind.paired and column == "system" else [column]
        names = tally.names_in(columns) if tally.kind.has_mean else []
        if not names:
            return None
        sides = [pd.Index(names).get_indexer(by_value(tally.items[name], str, object)) for name in columns]
        return cls(column, names, np.column_stack(sides))

    @classmethod
    def among(cls, tally: Tally, covariates: Sequence[str]) -> "Systems | None":
        """Runs that are compared take the place of any systems within them."""
        return cls.of(tally, "run" if "run" in covariates else "system")

    @property
    def paired(self) -> bool:
        return self.sides.shape[1] == 2

    @property
    def keep_their_sides(self) -> bool:
        """Whether every pair has the same two systems on the same sides, so that one win rate describes both."""
        return self.paired and not np.ptp(self.sides, axis=0).any()

    def signs(self, rows: np.ndarray) -> scipy.sparse.csr_array:
        """Rows x systems: 1 for the system, and for a pair -1 for its rival."""
        sides = self.sides[rows]
        row, side = np.indices(sides.shape).reshape(2, -1)
        return scipy.sparse.csr_array((1.0 - 2 * side, (row, sides.ravel())), (len(sides), len(self.names)))


@dataclass(frozen=True, eq=False)
class Raters:
    """People's labels as counts, where enough items have several to show how often people err."""

    place: pd.Series  # by name, each one's place in the counts
    of_item: np.ndarray  # each item's row of the counts; the first is for no label
    counts: np.ndarray  # distinct sets of labels x places x classes

    @classmethod
    def of(cls, tally: Tally) -> "Raters | None":
        if (tally.opinions > 1).sum() < ENOUGH_SHARED:
            return None
        labels = tally.people
        given = labels["rater"].value_counts()
        busiest = sorted(given.index, key=lambda name: (-given[name], natural_order(name)))
        place = pd.Series(np.arange(len(busiest)).clip(max=MOST_RATERS - 1), busiest)
        rows, row = np.unique(labels["row"], return_inverse=True)
        counts = np.zeros((1 + len(rows), place.max() + 1, len(tally.kind.classes)), np.int32)
        np.add.at(counts, (1 + row, place[labels["rater"]].to_numpy(), labels["label"].to_numpy()), 1)
        alike = Patterns.of(counts)
        of_item = np.zeros(len(tally.items), int)
        of_item[rows] = alike.of_row[1:]
        return cls(place, of_item, counts[alike.example])


@dataclass(frozen=True, eq=False)
class Calibration:
    """An earlier fit's draws, for the judges at hand."""

    confusion: np.ndarray
    shares: np.ndarray
    news: float  # the share of its labels that are not among those at hand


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
    calibration: Calibration | None = None  # which the labels update

    @property
    def coverage(self) -> Coverage:
        return coverage_of(self.tally, self.gold_design)

    @cached_property
    def label_weights(self) -> np.ndarray | None:
        return label_weights(self.tally, self.gold_design)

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
        if not self.tally.kind.binary:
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

    def require_unweighted_items(self) -> None:
        if self.tally.weights is not None:
            raise InputError("This method takes no weights. Leave out `method=`.")

    def require_unweighted_gold(self) -> None:
        self.require_unweighted_items()
        if self.tally.picked_by_other_verdicts:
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
