"""How a table's columns vary together, judged on a bounded sample of its items."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.columns import ORIGIN, factorized, row_keys
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled

from .column import ROWS, Column, as_scores, meanings, some_rows

GROUPS, ROWS_OF_GROUPS = 200, 20_000
SOMETIMES = 0.05
BY_CHANCE = 0.002
MOST_PARTS = 30  # of a total
WEAK_JUDGE = 0.35  # Fisher's z of the correlation with the truth that even a poor judge tends to reach


class Profile:
    def __init__(self, table: pd.DataFrame) -> None:
        self.table, self.origin = table, table[ORIGIN].iloc[0]
        self.columns = {name: Column(name, table[name]) for name in table.columns if name != ORIGIN}
        self._rows_of_groups: dict[str, np.ndarray] = {}
        self._differences: dict[tuple[str, ...], float] = {}

    def __getitem__(self, name: str) -> Column:
        return self.columns[name]

    def repeated(self, keys: Sequence[str]) -> float:
        """The share of rows whose values in these columns stand in another row too."""
        rows = self.groups(keys)
        return float(pd.Series(row_keys(rows, list(keys))).duplicated(keep=False).mean()) if len(rows) else 0

    def differs(self, name: str, within: Sequence[str]) -> float:
        """Of the groups of rows that have several values in this column, the share in which those differ, or NaN."""
        if (asked := (name, *within)) not in self._differences:
            rows = self.groups([*within, name])
            values = meanings(rows[name]).reset_index(drop=True)
            found = values.groupby(row_keys(rows, list(within))).agg(["count", "nunique"])
            self._differences[asked] = float((found["nunique"][found["count"] > 1] > 1).mean())
        return self._differences[asked]

    def implies(self, one: Column, other: Column) -> bool:
        """Whether the second column is the first in other words, or cut more coarsely."""
        if len(other.values) < 2:
            return False
        if len(one.numbers) > 2 and len(other.values) == 2:  # as scores seldom recur, look for the cut
            ranges = as_scores(one.sample).groupby(meanings(other.sample).to_numpy()).agg(["min", "max"])
            return bool(ranges["min"].max() > ranges["max"].min())
        return self.differs(other.name, [one.name]) == 0

    def say_the_same(self, one: Column, other: Column) -> bool:
        return self.implies(one, other) or self.implies(other, one) or one.echoes(other) or other.echoes(one)

    def neighbours(self, column: Column) -> list[Column]:
        columns = list(self.columns.values())
        at = columns.index(column)
        return [*columns[:at][-1:], *columns[at + 1 :][:1]]

    def total_among(self, columns: Sequence[Column]) -> Column | None:
        """The column that is a sum or a mean of two or more of the others, with any weights."""
        scored = [column for column in columns if column.is_scored and not column.is_constant]
        if not 2 < len(scored) <= MOST_PARTS:
            return None
        rows = pd.DataFrame({column.name: as_scores(column.sample).to_numpy() for column in scored}).dropna()
        for column in scored if len(rows.drop_duplicates()) > len(scored) + 2 else ():
            total, parts = rows[column.name].to_numpy(), rows.assign(**{column.name: 1}).to_numpy()
            weights = np.linalg.lstsq(parts, total, rcond=None)[0]
            of_parts = np.delete(weights, scored.index(column))
            if np.std(total - parts @ weights) < 0.06 * np.std(total) and sum(of_parts > 0.02) > 1 > sum(
                of_parts < -0.02
            ):
                return column
        return None

    def going_together(self, one: Column, other: Column) -> float:
        """The evidence, as log odds, that they measure one thing. It is taken from the rows that have the first."""
        rows = np.flatnonzero(filled(one.cells))
        rows = rows[some_rows(len(rows), ROWS)]
        first, second = _as_numbers(one.cells.iloc[rows]), _as_numbers(other.cells.iloc[rows])
        signs = (1,) if one.is_scored and other.is_scored else (1, -1)  # other words have no order
        return max(_log_odds_of_a_link(first, sign * second) for sign in signs)

    def alike_within(self, verdicts: Column, keys: Sequence[str]) -> float:
        """The evidence, as log odds, that rows with the same keys hold verdicts on one thing."""
        rows = self.groups([*keys, verdicts.name])
        scores = pd.Series(_as_numbers(rows[verdicts.name]))
        return _log_odds_of_a_link(scores.to_numpy(), scores.groupby(row_keys(rows, list(keys))).shift().to_numpy())

    def agreement(self, verdicts: Column, item: str, across: Column) -> float:
        """The mean correlation, over items, of the verdicts under each two values of a column, or NaN."""
        rows = self.groups([item, across.name, verdicts.name])
        keys = [rows[name].astype(str).to_numpy() for name in (item, across.name)]
        means = as_scores(rows[verdicts.name]).groupby(keys).mean().unstack().iloc[:, :20]
        pairs = means.corr(min_periods=20).to_numpy()[np.triu_indices(means.shape[1], 1)]
        return float(np.nanmean(pairs)) if np.isfinite(pairs).any() else np.nan

    def shifts_with(self, verdicts: Column, column: Column) -> bool:
        """Whether the mean verdict differs by the column's value."""
        scores = as_scores(verdicts.sample).groupby(meanings(column.sample).to_numpy())
        return means_differ([group for _, group in scores])

    def groups(self, names: Sequence[str]) -> pd.DataFrame:
        """All the rows of some values of the first column, however far apart they stand."""
        if (first := names[0]) not in self._rows_of_groups:
            codes, values = factorized(self.table[first])
            chosen = np.zeros(len(values) + 1, bool)
            chosen[codes[some_rows(len(codes), GROUPS)]] = True
            blank = [int(code) for code in np.flatnonzero(chosen[:-1]) if not str(values[code]).strip()]
            chosen[[-1, *blank]] = False
            self._rows_of_groups[first] = np.flatnonzero(chosen[codes])[:ROWS_OF_GROUPS]
        return self.table[list(dict.fromkeys(names))].iloc[self._rows_of_groups[first]]

    def question(self, doubt: str, answers: dict[str, str]) -> InputError:
        """`answers` has the option to give in each case."""
        ways = (f"If {case}, say {remedy}." for case, remedy in answers.items())
        return InputError(" ".join([f"{self.origin}: {doubt}", *ways]))


def means_differ(samples: Sequence[pd.Series]) -> bool:
    """Whether some scores are higher than others by far more than one judge's repeats could be."""
    samples = [scores for sample in samples if len(scores := sample.dropna())]
    if len(samples) < 2:
        return False
    pooled = pd.concat(samples)
    between = sum(len(sample) * (sample.mean() - pooled.mean()) ** 2 for sample in samples)
    return bool(between > pooled.var() * scipy.special.chdtri(len(samples) - 1, BY_CHANCE))


def _as_numbers(cells: pd.Series) -> np.ndarray:
    """Words that are no scores count 1 for the commonest of them, and else 0."""
    scores, words = as_scores(cells), meanings(cells)
    if 2 * scores.count() >= words.count():
        return scores.to_numpy()
    return words.eq(words.value_counts().index[0]).where(words.notna()).to_numpy(float)


def _log_odds_of_a_link(first: np.ndarray, second: np.ndarray) -> float:
    """A weak judge's correlation against none. Where nearly all values are equal, the few others are the sample."""
    both = pd.DataFrame({"first": first, "second": second}).dropna()
    unusual = [len(both) - both[name].value_counts().max() for name in both] if len(both) else [0]
    size = min(len(both), 4 * min(unusual))
    if size <= 3:
        return 0
    z = np.arctanh(np.clip(both["first"].corr(both["second"]), -0.9, 0.9))
    return float((size - 3) * WEAK_JUDGE * (z - WEAK_JUDGE / 2))
