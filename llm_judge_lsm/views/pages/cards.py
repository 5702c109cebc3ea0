"""Finding the items that are worth a look, and describing a few of them."""

from collections.abc import Mapping
from functools import cached_property, reduce
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.figures.labels import label_table, likeliest
from llm_judge_lsm.basics.words import brief, percent
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.sources import merging

DOUBTFUL, LOWEST, SPLIT = "Most doubtful", "Lowest verdicts first", "Judges disagree"
LONGEST_TEXT, MOST_JUDGES, MOST_REASONS = 4000, 12, 6
NOT_SHOWN = ["gold", "gold_source", "difficulty"]


def text_of(tally: Tally, row: int, columns: list[str] | None = None) -> dict[str, str]:
    about = tally.items.iloc[row].drop(NOT_SHOWN, errors="ignore").dropna()
    about = about if columns is None else about[about.index.isin(columns)]
    fields = {name: str(value) for name, value in about.items() if (name, value) != ("case", about.name)}
    return {name: text[:LONGEST_TEXT] + " ..." * (len(text) > LONGEST_TEXT) for name, text in fields.items()}


def votes_on(tally: Tally, row: int) -> dict[str, Any]:
    """Each judge's verdicts on an item, the least usual first, and some of their reasons."""
    counts, classes, names = tally.counts[row], tally.coding.classes, brief(tally.judges.index)
    shares, judges = tally.shares(counts[None])[0], np.flatnonzero(counts.any(axis=1))
    if len(judges) > MOST_JUDGES:
        judges = judges[np.argsort(-abs(shares[judges] - shares[judges].mean(axis=0)).sum(axis=1), kind="stable")]

    def said(judge: int) -> str:
        if tally.coding.scale == "binary":
            return f"{counts[judge, 1]}/{counts[judge].sum()}"
        return ", ".join(
            f"{name} \N{MULTIPLICATION SIGN}{n}" for name, n in zip(classes, counts[judge], strict=True) if n
        )

    lean = shares[:, 1] if tally.coding.scale == "binary" else np.full(len(shares), 0.5)
    found = {"votes": [(names[own], said(own), lean[own]) for own in judges[:MOST_JUDGES]], "reasons": []}
    if tally.reasons is not None:
        own = tally.reasons[tally.reasons["item"] == tally.items.index[row]].head(MOST_REASONS)
        found["reasons"] = [
            (judge, "no verdict" if pd.isna(verdict) else classes[int(verdict)], reason)
            for _, judge, verdict, reason in own.itertuples(index=False)
        ]
    return found | {"more_judges": max(0, len(judges) - MOST_JUDGES)}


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

    def rows(self, order: str = DOUBTFUL, search: str = "") -> np.ndarray:
        if order not in self._orders:
            self._orders[order] = self._ordered(order)
        rows, words = self._orders[order], search.strip().lower()
        return rows[self._haystack.str.contains(words, regex=False).to_numpy(bool)[rows]] if words else rows

    def card(self, row: int, order: str = DOUBTFUL) -> dict[str, Any]:
        p, classes, known = self.fit.estimates.p[row], self.tally.coding.classes, self.tally.known[row]
        binary = self.fit.scale == "binary"
        verdict = f"{percent(p[1])} positive" if binary else f"{classes[p.argmax()]}, {percent(p.max())} likely"
        tags = [f"gold: {classes[known]}"] if known >= 0 else [verdict] * self.fit.corrected
        tags += [f"{name}: {classes[self._labels(name)[row]]}" for name in self.pairs.get(order, ())]
        return {"id": self.tally.items.index[row], "tags": tags, "text": text_of(self.tally, row)} | votes_on(
            self.tally, row
        )

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        labels, about = label_table(self.fit).iloc[rows], self.tally.items.iloc[rows]
        return labels.join(about.drop(columns=labels.columns, errors="ignore")).reset_index()

    def _ordered(self, order: str) -> np.ndarray:
        doubt = 1 - self.fit.estimates.p.max(axis=1)
        if order == DOUBTFUL:
            return np.lexsort([-self._split, -doubt])
        if order == LOWEST:
            lowest = self.tally.votes @ self.tally.coding.scores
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
    def _haystack(self) -> pd.Series:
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
