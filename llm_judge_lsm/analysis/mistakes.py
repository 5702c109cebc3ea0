"""The items that a judge gets wrong, and those that it fixed or broke beside another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import Heading, the_output
from llm_judge_lsm.core.schema import BOOKKEEPING, TUNE, own_names
from llm_judge_lsm.core.tally import Tally

from .agreement import MOST_SLICES, sliced
from .contest import Contest, factors
from .verdicts import UNKNOWN, answers_in

TIE = 1e-6  # shares of the vote that are closer than this are equal
SAMPLE = 2000  # items that show whether a column is worth slicing by
MOST_SLICES_ON_A_PAGE = 200
MOSTLY_DIFFERENT = 0.9  # the share of different values from which a column holds ids or free text
NO_SLICES = [*BOOKKEEPING, "case", "contexts"]

Slicing = Callable[[], dict[str, np.ndarray]]  # gives each slice's rows, which are found on first use


@dataclass(frozen=True, eq=False)
class Mistakes:
    """One judge's verdicts held against a reference, and against a rival's.

    Each item counts once, under the judge's commonest verdict. Where none is the commonest, it counts as split.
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
        """The judge's answer on each item: a class, the code of a split, or UNKNOWN."""
        return answers_in(self.tally.counts[:, self.judge])

    @cached_property
    def rival_said(self) -> np.ndarray:
        return np.full_like(self.said, UNKNOWN) if self.rival is None else answers_in(self.tally.counts[:, self.rival])

    @cached_property
    def checked(self) -> np.ndarray:
        """Whether each item has both a verdict and a reference."""
        return (self.reference != UNKNOWN) & (self.said != UNKNOWN)

    @cached_property
    def wrong(self) -> np.ndarray:
        """Whether each checked item's answer is another than the reference, as a split is too."""
        return self.checked & (self.said != self.reference)

    @cached_property
    def split(self) -> np.ndarray:
        return self.checked & (self.said == len(self.tally.kind.classes))

    @cached_property
    def verdicts(self) -> np.ndarray:
        """The number of the judge's verdicts on each checked item, and 0 for any other."""
        return self.tally.n[:, self.judge] * self.checked

    @cached_property
    def wrong_verdicts(self) -> np.ndarray:
        right = np.take_along_axis(self.tally.counts[:, self.judge], self.reference[:, None], axis=1)[:, 0]
        return self.verdicts - right * self.checked

    @property
    def has_repeats(self) -> bool:
        return bool((self.verdicts > 1).any())

    @cached_property
    def confusion(self) -> np.ndarray:
        """Reference x answer: the number of items. The last column has the splits."""
        classes = len(self.tally.kind.classes)
        cells = ((classes + 1) * self.reference + self.said)[self.checked]
        return np.bincount(cells, minlength=classes * (classes + 1)).reshape(classes, -1)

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
        """The marked rows, in order of how far off the verdicts are, and then of how far off a score is."""
        rows = np.flatnonzero(among)
        tally, reference = self.tally, self.reference[rows]
        distance = (self._shares_of(self.judge)[rows] * tally.kind.distances[reference]).sum(axis=1)
        keys = [-np.where(reference == UNKNOWN, 0, distance)]
        if tally.mean_scores is not None:
            should_be_high = (reference == 1) != tally.kind.lower_is_better
            scores = pd.Series(np.where(should_be_high, 1, -1) * tally.mean_scores[rows, self.judge])
            keys.insert(0, scores.groupby(reference).rank(method="first").to_numpy())
        return rows[np.lexsort(keys)]

    def by_slice(self, slices: dict[str, np.ndarray]) -> pd.DataFrame:
        """For each slice that has checked items, worst first: its counts of items, and its share of wrong verdicts."""
        counted = {"checked": self.checked, "wrong": self.wrong & ~self.split, "split": self.split}
        counted |= {"verdicts": self.verdicts, "wrong_verdicts": self.wrong_verdicts}
        if self.tally.kind.binary:
            counted |= {"fp": self.cell(0, 1), "fn": self.cell(1, 0)}
        counts = [[of_item[rows].sum() for of_item in counted.values()] for rows in slices.values()]
        table = pd.DataFrame(counts, list(slices), list(counted)).query("checked > 0")
        table = table.assign(error=table["wrong_verdicts"] / table["verdicts"])
        return table.sort_values("error", ascending=False, kind="stable")

    def _shares_of(self, judge: int) -> np.ndarray:
        return self.tally.of_judges(np.array([judge])).shares()[:, 0]


def usual_mistakes(fit: Fit) -> Mistakes:
    """What a page opens on: the best judge after the one before it; or, if the best came first, the last after it."""
    tally, judge = fit.tally, best_judge(fit)
    if earlier_rival(tally, judge) is None and (later := _rivals_of(tally, judge)):
        return Mistakes(tally, later[-1], has_gold(fit), rival=judge)
    return Mistakes(tally, judge, has_gold(fit), earlier_rival(tally, judge))


def has_gold(fit: Fit) -> bool:
    """Labels on items that were picked for review count too."""
    return bool((fit.tally.known >= 0).any())


def best_judge(fit: Fit) -> int:
    """The position of the judge that errs least, or of the first given where errors are unknown."""
    if not fit.corrected:
        return fit.tally.judges_as_given[0]
    return fit.tally.judges.index.get_loc(Contest(fit, cost_ratio=fit.cost_ratio).ranking.index[0])


def earlier_rival(tally: Tally, judge: int) -> int | None:
    """The last of its rivals that was given before it, so that changes run from old to new."""
    earlier = tally.judges_as_given[: tally.judges_as_given.index(judge)]
    return next((rival for rival in reversed(_rivals_of(tally, judge)) if rival in earlier), None)


def _rivals_of(tally: Tally, judge: int) -> list[int]:
    """In the order given: the other of two, or else those that differ from it only in their prompt or run."""
    others = [other for other in tally.judges_as_given if other != judge]
    varied = factors(tally.judges)
    if len(others) < 2:
        return others
    if "prompt" not in varied and not ("run" in varied and tally.judges["run"].is_unique):
        return []
    settings = tally.judges[[name for name in varied if name not in ("prompt", "run")]].astype(str).fillna("")
    is_alike = (settings == settings.iloc[judge]).all(axis=1).to_numpy()
    return [other for other in others if is_alike[other]]


def slicings(tally: Tally) -> dict[str, Slicing]:
    """The ways to split the items into groups, by name. Those that make many come last."""
    items = tally.items.drop(columns=NO_SLICES, errors="ignore")
    items = items.rename(columns=own_names(items.columns))
    few: dict[str, Slicing] = {}
    many: dict[str, Slicing] = {}
    for name, sample in items.iloc[:: 1 + len(items) // SAMPLE].items():
        different, is_numeric = sample.nunique(), pd.api.types.is_numeric_dtype(sample)
        recur = different <= MOSTLY_DIFFERENT * sample.count()
        if different > 1 and (is_numeric or recur) and not Heading(name).names("input", "output"):
            ways = few if is_numeric or different <= MOST_SLICES else many
            ways[str(name)] = cache(partial(sliced, items[name], MOST_SLICES_ON_A_PAGE))
    if output := the_output(tally.items.columns):
        few[f"length of the {output}"] = cache(lambda: sliced(tally.items[output].astype("string").str.len()))
    return few | many
