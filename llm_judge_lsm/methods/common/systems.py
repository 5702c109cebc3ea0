"""Whose outputs the items are: one system's each, or for a pair two."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.basics.columns import by_value
from llm_judge_lsm.basics.vocabulary import SIDES
from llm_judge_lsm.core.tally import Tally


@dataclass(frozen=True, eq=False)
class Systems:
    column: str
    names: Sequence[str]
    sides: np.ndarray  # items x one or two sides: a place among the names

    @classmethod
    def of(cls, tally: Tally, column: str = "system") -> "Systems | None":
        columns = SIDES if tally.coding.of_pairs and column == "system" else [column]
        if not (tally.coding.has_mean and (names := tally.names_in(columns))):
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
        """Then there are two, and what is true of side a is true of one of them."""
        return self.paired and not np.ptp(self.sides, axis=0).any()

    def signs(self, rows: np.ndarray) -> scipy.sparse.csr_array:
        """Rows x systems: 1 for the system, and for a pair -1 for its rival."""
        sides = self.sides[rows]
        row, side = np.indices(sides.shape).reshape(2, -1)
        return scipy.sparse.csr_array((1.0 - 2 * side, (row, sides.ravel())), (len(sides), len(self.names)))
