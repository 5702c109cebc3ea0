"""Items as a page shows them: each one's card, and finding those that are worth a look."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.rates import label_table, likeliest
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import BOOKKEEPING, TEXTS
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, percent, short_names
from llm_judge_lsm.reading import merging

MOST_VOTES_IN_SIGHT = 12  # more judges than this are summed up, and their votes folded away
MOST_VOTES_FOLDED = 60
MOST_REASONS = 6
NOT_SHOWN = [*BOOKKEEPING, "difficulty"]

# The orders in which items can be listed
DOUBTFUL = "Most doubtful"
LOWEST = "Lowest verdicts first"
SPLIT = "Judges disagree"

SPECIAL_IN_A_PATTERN = re.compile(r"[][\\^$.|?*+(){}]")


class Vote(NamedTuple):
    judge: str
    verdicts: str
    tone: str  # "yes", "no" or "", which is its colour


class Camp(NamedTuple):
    """The judges whose commonest verdict on an item is the same."""

    text: str
    size: int
    tone: str


@dataclass
class Card:
    id: str
    text: dict[str, str]
    tags: list[str] = field(default_factory=list)
    camps: list[Camp] = field(default_factory=list)
    votes: list[Vote] = field(default_factory=list)
    reasons: list[tuple[str, str]] = field(default_factory=list)  # each under its judge and verdict
    reasons_open: bool = False


def cards_of(tally: Tally, rows: Sequence[int] | np.ndarray, speakers: Collection[int] = ()) -> list[Card]:
    """A card for each row. If `speakers` are named, only those judges give their reasons, and these are unfolded."""
    tally = tally.take(np.asarray(rows, int))
    names = short_names(tally.judges.index)
    reasons = tally.reasons
    if reasons is not None:
        reasons = reasons[reasons["item"].isin(tally.items.index)]
        if speakers:
            reasons = reasons[reasons["judge"].isin(tally.judges.index[list(speakers)])]
    cards = []
    for row, item in enumerate(tally.items.index):
        card = Card(str(item), text_of(tally, row), reasons_open=bool(speakers))
        card.camps, card.votes = _camps_and_votes(tally, row, names)
        if reasons is not None:
            card.reasons = _titled_reasons(tally, reasons[reasons["item"] == item], names)
        cards.append(card)
    return cards


def text_of(tally: Tally, row: int, columns: list[str] | None = None) -> dict[str, str]:
    """An item's cells by column, with the long texts last."""
    cells = tally.items.iloc[row].drop(NOT_SHOWN, errors="ignore")
    cells = cells[cells.notna() | cells.index.isin(["output"])].astype(object).fillna("")  # no answer is an answer too
    if columns is not None:
        cells = cells[cells.index.isin(columns)]
    names = [name for name in cells.index if name not in TEXTS] + [name for name in TEXTS if name in cells]
    text = {name: str(cells[name]) for name in names}
    if text.get("case") == str(cells.name):  # it would repeat the id
        del text["case"]
    return text


def _camps_and_votes(tally: Tally, row: int, names: list[str]) -> tuple[list[Camp], list[Vote]]:
    """There are camps only where the judges are many."""
    counts = tally.counts[row]
    judges = np.flatnonzero(counts.any(axis=1))
    labels = [*tally.kind.class_names, "both"]  # the last, for a judge whose repeats are evenly split
    tones = [*_tones(tally.kind), ""]
    is_torn = (counts == counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
    sides = np.where(is_torn, len(labels) - 1, counts.argmax(axis=1))

    camps = []
    if len(judges) > MOST_VOTES_IN_SIGHT:
        side_of = pd.Series(sides[judges], judges)
        for side, size in side_of.value_counts().sort_index(ascending=False).items():
            camps.append(Camp(f"{count(size, 'judge')}: {labels[side]}", size, tones[side]))
        judges = _some_of_each_side(side_of, MOST_VOTES_FOLDED).sort_values(kind="stable").index[::-1]
    votes = [Vote(names[judge], _verdicts_text(tally, row, judge), tones[sides[judge]]) for judge in judges.tolist()]
    return camps, votes


def _verdicts_text(tally: Tally, row: int, judge: int) -> str:
    """All that one judge said of an item: its mean score, its one verdict, or the counts of its repeats."""
    counts, classes = tally.counts[row, judge], tally.kind.class_names
    if tally.scores is not None:
        return f"{tally.scores[row, judge] / counts.sum():.3g}"
    if counts.sum() == 1:
        return classes[counts.argmax()]
    if tally.kind.binary and counts[0] != counts[1]:
        return f"{classes[counts.argmax()]} {counts.max()}/{counts.sum()}"
    return ", ".join(f"{name} \N{MULTIPLICATION SIGN}{n}" for name, n in zip(classes, counts, strict=True) if n)


def _tones(kind: AnswerKind) -> list[str]:
    """For each class, "yes" if it lies above the middle of the scale, and "no" if below."""
    if kind.binary:
        return ["no", "yes"]
    if kind.ranks is None:
        return [""] * len(kind.classes)
    middle = kind.ranks.mean()
    return np.select([kind.ranks > middle, kind.ranks < middle], ["yes", "no"], "").tolist()


def _titled_reasons(tally: Tally, reasons: pd.DataFrame, names: list[str]) -> list[tuple[str, str]]:
    reasons = reasons.reset_index(drop=True)
    short = dict(zip(tally.judges.index, names, strict=True))
    titled = []
    for reply in reasons.loc[_some_of_each_side(reasons["verdict"], MOST_REASONS).index].itertuples():
        verdict = "no verdict" if pd.isna(reply.verdict) else tally.kind.class_names[int(reply.verdict)]
        titled.append((f"{short.get(reply.judge, reply.judge)}: {verdict}", reply.reason))
    return titled


def _some_of_each_side(sides: pd.Series, most: int) -> pd.Series:
    """Takes from the sides in turn, so that a minority is not left out."""
    place_in_side = sides.groupby(sides, dropna=False).cumcount().to_numpy()
    return sides.iloc[np.argsort(place_in_side, kind="stable")[:most]]


class Items:
    """A fit's items, to be listed in several orders and searched.

    `runs` are the separate fits of the runs in it, whose labels are compared. They are matched `by_case` where each
    run holds its own system's outputs, and otherwise by id.
    """

    def __init__(self, fit: Fit, runs: Mapping[str, Fit], by_case: bool = False) -> None:
        self.fit = fit
        self.tally = fit.tally
        self.run_pairs = {f"{a} and {b} disagree": (a, b) for a, b in combinations(runs, 2)}  # by their order's name
        self._runs = runs
        self._keys = merging.cases if by_case else merging.ids
        self._rows_by_order: dict[str, np.ndarray] = {}
        self._labels_by_run: dict[str, np.ndarray] = {}

    @property
    def orders(self) -> list[str]:
        orders = [DOUBTFUL if self.fit.corrected else LOWEST, *self.run_pairs]
        if len(self.tally.judges) > 1:
            orders.append(SPLIT)
        return orders

    def rows(self, order: str, search: str = "") -> np.ndarray:
        if order not in self._rows_by_order:
            self._rows_by_order[order] = self._ordered(order)
        rows = self._rows_by_order[order]
        words = search.strip().lower()
        if not words:
            return rows
        pattern = SPECIAL_IN_A_PATTERN.sub(r"\\\g<0>", words)  # a pattern is found several times faster than plain text
        matches = self.searchable_text.str.contains(pattern).to_numpy(bool)
        return rows[matches[rows]]

    def cards(self, rows: np.ndarray, order: str) -> list[Card]:
        classes = self.fit.kind.class_names
        cards = cards_of(self.tally, rows)
        for card, row in zip(cards, rows, strict=True):
            if self.tally.known[row] >= 0:
                card.tags.append(f"gold: {classes[self.tally.known[row]]}")
            elif self.fit.corrected:
                chances = self.fit.estimates.p[row]
                card.tags.append(f"{percent(chances.max())} likely: {classes[chances.argmax()]}")
            for run in self.run_pairs.get(order, ()):
                card.tags.append(f"{run}: {classes[self._labels(run)[row]]}")
        return cards

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        labels = label_table(self.fit).iloc[rows]
        other_columns = self.tally.items.iloc[rows].drop(columns=labels.columns, errors="ignore")
        return labels.join(other_columns).reset_index()

    @cached_property
    def searchable_text(self) -> pd.Series:
        """For each item, its id, its cells and its first few reasons, in lower case."""
        cells = self.tally.items.drop(columns=NOT_SHOWN, errors="ignore").reset_index()
        columns = [cells[name] for name in cells]
        if (reasons := self.tally.reasons) is not None:
            rows = self.tally.items.index.get_indexer(reasons["item"])
            place_in_item = reasons.groupby(rows).cumcount().to_numpy()
            for place in range(min(MOST_REASONS, place_in_item.max(initial=-1) + 1)):
                chosen = (place_in_item == place) & (rows >= 0)
                columns.append(reasons["reason"][chosen].set_axis(rows[chosen]).reindex(cells.index))
        text, *others = (column.astype("string").fillna("") for column in columns)
        for column in others:
            text = text + "\n" + column
        return text.str.lower()

    def _ordered(self, order: str) -> np.ndarray:
        doubt = 1 - self.fit.estimates.p.max(axis=1)
        if order == DOUBTFUL:
            return np.lexsort([-self._disagreement, -doubt])
        if order == LOWEST:
            mean_verdict = self.tally.votes @ self.fit.kind.points
            return np.lexsort([mean_verdict, ~self.tally.answered])
        if order == SPLIT:
            return np.argsort(-self._disagreement, kind="stable")[: (self._disagreement > 1e-9).sum()]
        first, second = map(self._labels, self.run_pairs[order])
        rows = np.flatnonzero((first != second) & (first >= 0) & (second >= 0))
        return rows[np.argsort(-doubt[rows], kind="stable")]

    def _labels(self, run: str) -> np.ndarray:
        """For each item, the class that one run alone gives it or its case; -1 if that run lacks it."""
        if run not in self._labels_by_run:
            fit = self._runs[run]
            labels = pd.Series(likeliest(fit), self._keys(fit.tally))
            labels = labels[~labels.index.duplicated()]
            self._labels_by_run[run] = labels.reindex(self._keys(self.tally), fill_value=-1).to_numpy()
        return self._labels_by_run[run]

    @cached_property
    def _disagreement(self) -> np.ndarray:
        """For each item, the sum of squares of the judges' class shares about their mean."""
        shares = self.tally.shares()
        answered = (self.tally.n > 0)[..., None]
        mean = shares.sum(axis=1, keepdims=True) / np.maximum(answered.sum(axis=1, keepdims=True), 1)
        return ((shares - mean) ** 2 * answered).sum(axis=(1, 2))
