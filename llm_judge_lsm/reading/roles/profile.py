"""How a table's columns vary together, judged on a bounded sample of its items."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from llm_judge_lsm.core.columns import ORIGIN, factorized, row_keys
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled

from .column import ROWS, Column, as_scores, meanings, some_rows

GROUPS, ROWS_OF_GROUPS = 200, 20_000
SOMETIMES = 0.05


class Profile:
    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.origin = table, table[ORIGIN].iloc[0]
        self.columns = {name: Column(name, table[name]) for name in table.columns if name != ORIGIN}
        self._groups: dict[str, np.ndarray] = {}

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def repeated(self, keys: Sequence[str]) -> float:
        """The share of rows whose values in these columns stand in another row too."""
        rows = self.groups(keys)
        return float(pd.Series(row_keys(rows, list(keys))).duplicated(keep=False).mean()) if len(rows) else 0

    def differs(self, name: str, within: Sequence[str]) -> float:
        """Of the groups of rows that have several values in this column, the share in which those differ, or NaN."""
        rows = self.groups([*within, name])
        values = meanings(rows[name])
        found = values.reset_index(drop=True).groupby(row_keys(rows, list(within))).agg(["count", "nunique"])
        return float((found["nunique"][found["count"] > 1] > 1).mean())

    def implies(self, one: str, other: str) -> bool:
        """Whether the second column is the first in other words, or cut more coarsely."""
        return len(self[other].values) > 1 and self.differs(other, [one]) == 0

    def correlation(self, one: str, other: str) -> float:
        """Among the rows that have the first column. NaN where either is constant."""
        rows = np.flatnonzero(filled(self.table[one]))
        first, second = (
            as_scores(self.table[name].iloc[rows[some_rows(len(rows), ROWS)]]).to_numpy() for name in (one, other)
        )
        return float(pd.DataFrame({"first": first, "second": second}).corr().iloc[0, 1])

    def same(self, one: str, other: str) -> bool:
        rows = some_rows(len(self.table), ROWS)
        return meanings(self.table[one].iloc[rows]).equals(meanings(self.table[other].iloc[rows]))

    def groups(self, names: Sequence[str]) -> pd.DataFrame:
        """All the rows of some values of the first column, however far apart they stand."""
        if (first := names[0]) not in self._groups:
            codes, values = factorized(self.table[first])
            chosen = np.zeros(len(values) + 1, bool)
            chosen[codes[some_rows(len(codes), GROUPS)]] = True
            blank = [int(code) for code in np.flatnonzero(chosen[:-1]) if not str(values[code]).strip()]
            chosen[[-1, *blank]] = False
            self._groups[first] = np.flatnonzero(chosen[codes])[:ROWS_OF_GROUPS]
        return self.table[list(dict.fromkeys(names))].iloc[self._groups[first]]

    def question(self, doubt: str, answers: dict[str, str]) -> InputError:
        """`answers` has the option to give in each case."""
        ways = (f"If {case}, say {remedy}." for case, remedy in answers.items())
        return InputError(" ".join([f"{self.origin}: {doubt}", *ways]))
