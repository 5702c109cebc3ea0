"""The items that a judge gets wrong, and those that it fixed or broke beside another."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import LONGEST_ID
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import Heading, the_output
from llm_judge_lsm.core.schema import BY_RATER, TEXTS
from llm_judge_lsm.core.tally import Tally

from .agreement import MOST_SLICES, sliced
from .contest import Contest, factors

TIE = 1e-6
UNKNOWN = -1
SAMPLE = 2000
NO_SLICES = ["gold", "gold_source", BY_RATER, "case", *TEXTS]
Slicing = Callable[[], dict[str, np.ndarray]]


@dataclass(frozen=True, eq=False)
class Mistakes:
    """Each item counts once, under the judge's commonest verdict. An evenly split vote counts as the wrong one."""

    tally: Tally
    judge: int
    by_gold: bool  # else the other judges' majority stands in for the truth
    rival: int | None = None

    @cached_property
    def reference(self) -> np.ndarray:
        """Each item's class, where there is one to hold the verdict against."""
        tally = self.tally
        if self.by_gold:
            return tally.known
        apart = [self.judge, *([self.rival] if self.rival is not None and self.has_umpire else [])]
        others = tally.votes * np.count_nonzero(tally.n, axis=1)[:, None] - sum(map(self._shares, apart))
        clear = (others > others.max(axis=1, keepdims=True) - TIE).sum(axis=1) == 1
        return np.where(clear, others.argmax(axis=1), UNKNOWN)

    @property
    def has_umpire(self) -> bool:
        """Whether something besides the judge and its rival says which of them is right."""
        return self.by_gold or len(self.tally.judges) > 2

    @cached_property
    def said(self) -> np.ndarray:
        return self._said(self.judge)

    @cached_property
    def rival_said(self) -> np.ndarray:
        return np.full_like(self.said, UNKNOWN) if self.rival is None else self._said(self.rival)

    @cached_property
    def checked(self) -> np.ndarray:
        return (self.reference != UNKNOWN) & (self.said != UNKNOWN)

    @cached_property
    def wrong(self) -> np.ndarray:
        return self.checked & (self.said != self.reference)

    @cached_property
    def confusion(self) -> np.ndarray:
        """Items by the reference and the verdict."""
        size = len(self.tally.kind.classes)
        return np.bincount((size * self.reference + self.said)[self.checked], minlength=size**2).reshape(size, size)

    def cell(self, reference: int, said: int) -> np.ndarray:
        return (self.reference == reference) & (self.said == said)

    @cached_property
    def changes(self) -> dict[str, np.ndarray]:
        """From the rival to this judge. Where neither is known to be right, a verdict has only changed."""
        if self.rival is None:
            return {}
        changed = (self.said != self.rival_said) & (self.said != UNKNOWN) & (self.rival_said != UNKNOWN)
        if not self.has_umpire:
            return {"changed": changed}
        fixed, broke = (changed & (own == self.reference) for own in (self.said, self.rival_said))
        return {"fixed": fixed, "broke": broke, "changed": changed & ~fixed & ~broke}

    def worst_first(self, among: np.ndarray) -> np.ndarray:
        """The rows, by how far off the verdict is, and then how firm."""
        rows = np.flatnonzero(among)
        said, reference = self.said[rows], self.reference[rows]
        distance = np.where(reference == UNKNOWN, 0, self.tally.kind.distances[reference, said])
        return rows[np.lexsort([-self._shares(self.judge)[rows, said], -distance])]

    def by_slice(self, slices: dict[str, np.ndarray]) -> pd.DataFrame:
        """The checked items and the mistakes in each slice that has any of the former, worst first."""
        marks = {"checked": self.checked, "wrong": self.wrong}
        if self.tally.kind.binary:
            marks |= {"fp": self.cell(0, 1), "fn": self.cell(1, 0)}
        counts = [[own[rows].sum() for own in marks.values()] for rows in slices.values()]
        table = pd.DataFrame(counts, list(slices), list(marks)).query("checked > 0")
        return table.assign(error=table["wrong"] / table["checked"]).sort_values(
            "error", ascending=False, kind="stable"
        )

    def _shares(self, judge: int) -> np.ndarray:
        return self.tally.of_judges(np.array([judge])).shares()[:, 0]

    def _said(self, judge: int) -> np.ndarray:
        counts = self.tally.counts[:, judge]
        right = self.reference[:, None] == np.arange(counts.shape[1])
        return np.where(self.tally.n[:, judge] > 0, (counts - right / 2).argmax(axis=1), UNKNOWN)


def best_judge(fit: Fit) -> int:
    return fit.tally.judges.index.get_loc(Contest(fit).ranking.index[0]) if fit.corrected else 0


def natural_rival(judges: pd.DataFrame, judge: int) -> int | None:
    """The other of two, or else one that differs only in its prompt."""
    if len(judges) == 2:
        return 1 - judge
    if "prompt" not in (varied := factors(judges)):
        return None
    rest = judges[[name for name in varied if name not in ("prompt", "run")]].astype(str).fillna("")
    alike = (rest == rest.iloc[judge]).all(axis=1) & (np.arange(len(judges)) != judge)
    return int(alike.argmax()) if alike.any() else None


def slicings(tally: Tally) -> dict[str, Slicing]:
    """The ways to split the items into a few groups, each of which gives their rows."""
    items, ways = tally.items.drop(columns=NO_SLICES, errors="ignore"), dict[str, Slicing]()
    for name, values in items.iloc[:: 1 + len(items) // SAMPLE].items():
        kinds, numeric = values.nunique(), pd.api.types.is_numeric_dtype(values)
        if (
            kinds > 1
            and not Heading(name).names("input", "output")
            and (numeric or (kinds <= min(MOST_SLICES, len(values) / 3) and _are_names(values)))
        ):
            ways[str(name)] = cache(partial(sliced, items[name]))
    if output := the_output(tally.items.columns):
        ways[f"length of the {output}"] = cache(lambda: sliced(tally.items[output].astype("string").str.len()))
    return ways


def _are_names(values: pd.Series) -> bool:
    return max(len(str(own)) for own in values.dropna().unique()) <= LONGEST_ID
