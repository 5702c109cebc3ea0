"""The items that a judge gets wrong, and those that it fixed or broke beside another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import LONGEST_ID
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import Heading, the_output
from llm_judge_lsm.core.schema import BOOKKEEPING, TEXTS, TUNE
from llm_judge_lsm.core.tally import Tally

from .agreement import MOST_SLICES, sliced
from .contest import Contest, factors

TIE = 1e-6  # shares of the vote that are closer than this are equal
UNKNOWN = -1  # in place of a class
SAMPLE = 2000  # items that show whether a column is worth slicing by
NO_SLICES = [*BOOKKEEPING, "case", *TEXTS]

Slicing = Callable[[], dict[str, np.ndarray]]  # gives each slice's rows, which are found on first use


@dataclass(frozen=True, eq=False)
class Mistakes:
    """One judge's verdicts held against a reference, and against a rival's.

    Each item counts once, under the judge's commonest verdict. An evenly split vote counts as the wrong one.
    """

    tally: Tally
    judge: int
    by_gold: bool  # else the other judges' majority stands in for the truth
    rival: int | None = None

    @cached_property
    def reference(self) -> np.ndarray:
        """Each item's class by the gold or by the other judges' majority, or UNKNOWN."""
        tally = self.tally
        if self.by_gold:
            is_for_tuning = tally.has_gold_from(TUNE)  # then the others must stay unseen
            return np.where(is_for_tuning, tally.known, UNKNOWN) if is_for_tuning.any() else tally.known
        left_out = self._shares_of(self.judge)
        if self.rival is not None and self.has_umpire:
            left_out = left_out + self._shares_of(self.rival)
        votes = tally.votes * np.count_nonzero(tally.n, axis=1)[:, None] - left_out
        has_one_winner = (votes > votes.max(axis=1, keepdims=True) - TIE).sum(axis=1) == 1
        return np.where(has_one_winner, votes.argmax(axis=1), UNKNOWN)

    @property
    def has_umpire(self) -> bool:
        """Whether something besides the judge and its rival says which of them is right."""
        return self.by_gold or len(self.tally.judges) > 2

    @cached_property
    def said(self) -> np.ndarray:
        """The judge's verdict on each item, or UNKNOWN."""
        return self._verdicts_of(self.judge)

    @cached_property
    def rival_said(self) -> np.ndarray:
        return np.full_like(self.said, UNKNOWN) if self.rival is None else self._verdicts_of(self.rival)

    @cached_property
    def checked(self) -> np.ndarray:
        """Whether each item has both a verdict and a reference."""
        return (self.reference != UNKNOWN) & (self.said != UNKNOWN)

    @cached_property
    def wrong(self) -> np.ndarray:
        return self.checked & (self.said != self.reference)

    @cached_property
    def confusion(self) -> np.ndarray:
        """Reference x verdict: the number of items."""
        classes = len(self.tally.kind.classes)
        cells = (classes * self.reference + self.said)[self.checked]
        return np.bincount(cells, minlength=classes**2).reshape(classes, classes)

    def cell(self, reference: int, said: int) -> np.ndarray:
        """Whether each item is in this cell of the confusion matrix."""
        return (self.reference == reference) & (self.said == said)

    @cached_property
    def changes(self) -> dict[str, np.ndarray]:
        """Which of the rival's verdicts this judge "fixed", "broke", or "changed" with neither known to be right."""
        if self.rival is None:
            return {}
        changed = (self.said != self.rival_said) & (self.said != UNKNOWN) & (self.rival_said != UNKNOWN)
        if not self.has_umpire:
            return {"changed": changed}
        fixed = changed & (self.said == self.reference)
        broke = changed & (self.rival_said == self.reference)
        return {"fixed": fixed, "broke": broke, "changed": changed & ~fixed & ~broke}

    def worst_first(self, among: np.ndarray) -> np.ndarray:
        """The marked rows, in order of how far off the verdict is, and then of how many repeats gave it."""
        rows = np.flatnonzero(among)
        verdicts = self.said[rows]
        reference = self.reference[rows]
        distance = np.where(reference == UNKNOWN, 0, self.tally.kind.distances[reference, verdicts])
        firmness = self._shares_of(self.judge)[rows, verdicts]
        return rows[np.lexsort([-firmness, -distance])]

    def by_slice(self, slices: dict[str, np.ndarray]) -> pd.DataFrame:
        """The numbers of checked items and of mistakes in each slice that has checked items, worst first."""
        masks = {"checked": self.checked, "wrong": self.wrong}
        if self.tally.kind.binary:
            masks |= {"fp": self.cell(0, 1), "fn": self.cell(1, 0)}
        counts = [[mask[rows].sum() for mask in masks.values()] for rows in slices.values()]
        table = pd.DataFrame(counts, list(slices), list(masks)).query("checked > 0")
        table = table.assign(error=table["wrong"] / table["checked"])
        return table.sort_values("error", ascending=False, kind="stable")

    def _shares_of(self, judge: int) -> np.ndarray:
        return self.tally.of_judges(np.array([judge])).shares()[:, 0]

    def _verdicts_of(self, judge: int) -> np.ndarray:
        counts = self.tally.counts[:, judge]
        is_right = self.reference[:, None] == np.arange(counts.shape[1])
        commonest = (counts - is_right / 2).argmax(axis=1)  # half a vote less, so that the right class loses a tie
        return np.where(self.tally.n[:, judge] > 0, commonest, UNKNOWN)


def best_judge(fit: Fit) -> int:
    """The position of the judge that errs least, or of the first where errors are unknown."""
    return fit.tally.judges.index.get_loc(Contest(fit).ranking.index[0]) if fit.corrected else 0


def natural_rival(judges: pd.DataFrame, judge: int) -> int | None:
    """The judge to compare this one with: the other of two, or else one that differs only in its prompt."""
    if len(judges) == 2:
        return 1 - judge
    varied = factors(judges)
    if "prompt" not in varied:
        return None
    settings = judges[[name for name in varied if name not in ("prompt", "run")]].astype(str).fillna("")
    is_alike = (settings == settings.iloc[judge]).all(axis=1) & (np.arange(len(judges)) != judge)
    return int(is_alike.argmax()) if is_alike.any() else None


def slicings(tally: Tally) -> dict[str, Slicing]:
    """The ways to split the items into a few groups, by name."""
    items = tally.items.drop(columns=NO_SLICES, errors="ignore")
    ways: dict[str, Slicing] = {}
    for name, sample in items.iloc[:: 1 + len(items) // SAMPLE].items():
        if _makes_a_few_groups(sample) and not Heading(name).names("input", "output"):
            ways[str(name)] = cache(partial(sliced, items[name]))
    if output := the_output(tally.items.columns):
        ways[f"length of the {output}"] = cache(lambda: sliced(tally.items[output].astype("string").str.len()))
    return ways


def _makes_a_few_groups(values: pd.Series) -> bool:
    """Whether they are numbers that vary, or a few short names that recur."""
    different = values.nunique()
    if different < 2:
        return False
    if pd.api.types.is_numeric_dtype(values):
        return True
    if different > min(MOST_SLICES, len(values) / 3):
        return False
    return all(len(str(name)) <= LONGEST_ID for name in values.dropna().unique())
