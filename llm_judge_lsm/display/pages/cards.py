"""Items as a page shows them: each one's card, and finding those that are worth a look."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from itertools import combinations

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.rates import label_table, likeliest
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.schema import BY_RATER, TEXTS
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, percent, short_names
from llm_judge_lsm.reading import merging

MOST_CHIPS, MOST_FOLDED, MOST_REASONS = 12, 60, 6
NOT_SHOWN = ["gold", "gold_source", BY_RATER, "difficulty"]
NO_REASONS = pd.DataFrame(columns=["item", "judge", "verdict", "reason"])


DOUBTFUL, LOWEST, SPLIT = "Most doubtful", "Lowest verdicts first", "Judges disagree"
SPECIAL = re.compile(r"[][\\^$.|?*+(){}]")  # a pattern is searched for several times faster than plain text


@dataclass
class Card:
    id: str
    tags: list[str] = field(default_factory=list)
    text: dict[str, str] = field(default_factory=dict)
    split: list[tuple[str, int, str]] = field(default_factory=list)  # a sentence, its judges, its tone
    votes: list[tuple[str, str, str]] = field(default_factory=list)  # a judge, what it said, its tone
    reasons: list[tuple[str, str]] = field(default_factory=list)
    reasons_open: bool = False


def text_of(tally: Tally, row: int, columns: list[str] | None = None) -> dict[str, str]:
    about = tally.items.iloc[row].drop(NOT_SHOWN, errors="ignore").dropna()
    about = about if columns is None else about[about.index.isin(columns)]
    names = [*(name for name in about.index if name not in TEXTS), *(name for name in TEXTS if name in about)]
    return {name: str(about[name]) for name in names if (name, str(about[name])) != ("case", str(about.name))}


def cards_of(tally: Tally, rows: Sequence[int] | np.ndarray, speakers: Collection[int] = ()) -> list[Card]:
    """With `speakers`, only those judges give their reasons, and these lie open."""
    tally = tally.take(np.asarray(rows, int))
    names, reasons = short_names(tally.judges.index), NO_REASONS if tally.reasons is None else tally.reasons
    reasons = reasons[reasons["item"].isin(tally.items.index)]
    reasons = reasons[reasons["judge"].isin(tally.judges.index[list(speakers)])] if speakers else reasons
    cards = []
    for row, item in enumerate(tally.items.index):
        split, votes = _votes(tally, row, names)
        said = list(_reasons(tally, reasons[reasons["item"] == item], names))
        cards.append(Card(str(item), [], text_of(tally, row), split, votes, said, reasons_open=bool(speakers)))
    return cards


def _votes(tally: Tally, row: int, names: list[str]) -> tuple[list[tuple[str, int, str]], list[tuple[str, str, str]]]:
    """Many judges are summed up by their commonest verdict."""
    counts, classes = tally.counts[row], [*tally.kind.class_names, "both"]
    judges = np.flatnonzero(counts.any(axis=1))
    torn = (counts == counts.max(axis=1, keepdims=True)).sum(axis=1) > 1
    side = np.where(torn, len(classes) - 1, counts.argmax(axis=1))
    tones = ["no", "yes", ""] if tally.kind.binary else _tones(tally)

    def said(judge: int) -> str:
        own = counts[judge]
        if tally.scores is not None:
            return f"{tally.scores[row, judge] / own.sum():.3g}"
        if own.sum() == 1:
            return classes[side[judge]]
        if tally.kind.binary and not torn[judge]:
            return f"{classes[own.argmax()]} {own.max()}/{own.sum()}"
        return ", ".join(f"{name} \N{MULTIPLICATION SIGN}{n}" for name, n in zip(classes, own, strict=False) if n)

    split = []
    if len(judges) > MOST_CHIPS:
        sizes = pd.Series(side[judges]).value_counts().sort_index(ascending=False)
        split = [(f"{count(n, 'judge')}: {classes[own]}", n, tones[own]) for own, n in sizes.items()]
        judges = _from_each_side(pd.Series(side[judges], judges), MOST_FOLDED).sort_values(kind="stable").index[::-1]
    return split, [(names[own], said(own), tones[side[own]]) for own in judges.tolist()]


def _tones(tally: Tally) -> list[str]:
    ranks = tally.kind.ranks
    if ranks is None:
        return [""] * (len(tally.kind.classes) + 1)
    return [*np.select([ranks > ranks.mean(), ranks < ranks.mean()], ["yes", "no"], ""), ""]


def _reasons(tally: Tally, reasons: pd.DataFrame, names: list[str]) -> Iterable[tuple[str, str]]:
    reasons, classes = reasons.reset_index(drop=True), tally.kind.class_names
    short = dict(zip(tally.judges.index, names, strict=True))
    for own in reasons.loc[_from_each_side(reasons["verdict"], MOST_REASONS).index].itertuples():
        verdict = "no verdict" if pd.isna(own.verdict) else classes[int(own.verdict)]
        yield f"{short.get(own.judge, own.judge)}: {verdict}", own.reason


def _from_each_side(sides: pd.Series, most: int) -> pd.Series:
    """So that a minority is not left out."""
    return sides.iloc[np.argsort(sides.groupby(sides, dropna=False).cumcount().to_numpy(), kind="stable")[:most]]


class Items:
    def __init__(self, fit: Fit, runs: Mapping[str, Fit], prefixed: bool = False) -> None:
        """`prefixed` says that the result names an item by its run, as one of several systems' outputs does."""
        self.fit, self.tally, self.runs, self.prefixed = fit, fit.tally, runs, prefixed
        self.pairs = {f"{a} and {b} disagree": (a, b) for a, b in combinations(runs, 2)}
        self._orders: dict[str, np.ndarray] = {}
        self._by_run: dict[str, np.ndarray] = {}

    @property
    def orders(self) -> list[str]:
        return [DOUBTFUL if self.fit.corrected else LOWEST, *self.pairs, *[SPLIT] * (len(self.tally.judges) > 1)]

    def rows(self, order: str, search: str = "") -> np.ndarray:
        if order not in self._orders:
            self._orders[order] = self._ordered(order)
        rows, words = self._orders[order], search.strip().lower()
        return rows[self.haystack.str.contains(SPECIAL.sub(r"\\\g<0>", words)).to_numpy(bool)[rows]] if words else rows

    def cards(self, rows: np.ndarray, order: str) -> list[Card]:
        cards, classes = cards_of(self.tally, rows), self.tally.kind.class_names
        for card, row in zip(cards, rows, strict=True):
            p, known = self.fit.estimates.p[row], self.tally.known[row]
            guess = f"{percent(p.max())} likely: {classes[p.argmax()]}"
            card.tags = [f"gold: {classes[known]}"] if known >= 0 else [guess] * self.fit.corrected
            card.tags += [f"{name}: {classes[self._labels(name)[row]]}" for name in self.pairs.get(order, ())]
        return cards

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        labels, about = label_table(self.fit).iloc[rows], self.tally.items.iloc[rows]
        return labels.join(about.drop(columns=labels.columns, errors="ignore")).reset_index()

    def _ordered(self, order: str) -> np.ndarray:
        doubt = 1 - self.fit.estimates.p.max(axis=1)
        if order == DOUBTFUL:
            return np.lexsort([-self._split, -doubt])
        if order == LOWEST:
            lowest = self.tally.votes @ self.tally.kind.points
            return np.lexsort([lowest, ~self.tally.answered])
        if order == SPLIT:
            return np.argsort(-self._split, kind="stable")[: (self._split > 1e-9).sum()]
        a, b = map(self._labels, self.pairs[order])
        rows = np.flatnonzero((a != b) & (a >= 0) & (b >= 0))
        return rows[np.argsort(-doubt[rows], kind="stable")]

    def _labels(self, run: str) -> np.ndarray:
        """For each item, the class that one run alone gives it or its case; -1 if that run lacks it."""
        if run not in self._by_run:
            own = self.runs[run]
            keys = merging.cases if self.prefixed else merging.ids
            labels = pd.Series(likeliest(own), keys(own.tally))
            self._by_run[run] = labels[~labels.index.duplicated()].reindex(keys(self.tally), fill_value=-1).to_numpy()
        return self._by_run[run]

    @cached_property
    def _split(self) -> np.ndarray:
        """How far the judges are apart on each item."""
        shares, answered = self.tally.shares(), (self.tally.n > 0)[..., None]
        mean = shares.sum(axis=1, keepdims=True) / np.maximum(answered.sum(axis=1, keepdims=True), 1)
        return ((shares - mean) ** 2 * answered).sum(axis=(1, 2))

    @cached_property
    def haystack(self) -> pd.Series:
        about = self.tally.items.drop(columns=NOT_SHOWN, errors="ignore").reset_index()
        columns = [about[name].astype("string").fillna("") for name in about]
        if (reasons := self.tally.reasons) is not None:
            position = self.tally.items.index.get_indexer(reasons["item"])
            rank = reasons.groupby(position).cumcount().to_numpy()
            for nth in range(min(MOST_REASONS, rank.max(initial=-1) + 1)):
                own = (rank == nth) & (position >= 0)
                columns.append(
                    reasons["reason"][own].set_axis(position[own]).reindex(about.index).astype("string").fillna("")
                )
        return reduce(lambda a, b: a + "\n" + b, columns).str.lower()
