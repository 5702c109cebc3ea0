"""A fit's items in the orders that are worth a look, and a search of them."""

import re
from functools import cache, cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.verdicts import UNKNOWN, answer_words, answers_of_run, rows_of_run, runs_in
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import the_output
from llm_judge_lsm.core.schema import COMMENT
from llm_judge_lsm.core.words import percent

from .card_table import card_table
from .cards import MOST_REASONS, NOT_SHOWN, Card, cards_of

DOUBTFUL = "Most doubtful"
SPLIT = "Judges disagree"

SPECIAL_IN_A_PATTERN = re.compile(r"[][\\^$.|?*+(){}]")


class Items:
    """Runs disagree where their own verdicts differ. If their outputs differ too, the later one stands for a case."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit
        self.tally = fit.tally
        self.run_pairs = {f"{a} and {b} disagree": (a, b) for a, b in combinations(runs_in(self.tally), 2)}
        self._rows_by_order: dict[str, np.ndarray] = {}
        self._answers_of = cache(partial(answers_of_run, self.tally))
        self._rows_of = cache(partial(rows_of_run, self.tally))

    @property
    def orders(self) -> list[str]:
        orders = [DOUBTFUL if self.fit.corrected else self._worst_first, *self.run_pairs]
        if len(self.tally.judges) > 1:
            orders.append(SPLIT)
        if self.fit.corrected and self.tally.scores is not None:
            orders.append(self._worst_first)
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
        cards = cards_of(self.tally, rows)
        truths, by_run, earlier = self._truths(rows), self._by_run(rows, order), self._earlier_outputs(rows, order)
        for place, card in enumerate(cards):
            if gold := truths["gold"][place]:
                card.tags.append(f"gold: {gold}")
            elif self.fit.corrected:
                card.tags.append(f"{percent(truths['chance'][place])} likely: {truths['likely'][place]}")
            card.tags += [f"{run}: {answers[place]}" for run, answers in by_run.items()]
            card.text |= {title: str(texts[place]) for title, texts in earlier.items() if pd.notna(texts[place])}
        return cards

    def table(self, rows: np.ndarray, order: str) -> pd.DataFrame:
        by_run = {f"{run} said": answers for run, answers in self._by_run(rows, order).items()}
        return card_table(self.fit, rows, self._truths(rows) | by_run | self._earlier_outputs(rows, order))

    @cached_property
    def searchable_text(self) -> pd.Series:
        """For each item, its id, its cells and its first few reasons, in lower case."""
        cells = self.tally.items.drop(
            columns=[name for name in NOT_SHOWN if name != COMMENT], errors="ignore"
        ).reset_index()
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

    @property
    def _worst_first(self) -> str:
        if self.tally.scores is None:
            return "Lowest verdicts first"
        return f"{'Highest' if self.fit.kind.lower_is_better else 'Lowest'} scores first"

    @property
    def _runs_share_outputs(self) -> bool:
        return "run" in self.tally.judges

    def _ordered(self, order: str) -> np.ndarray:
        doubt = 1 - self.fit.estimates.p.max(axis=1)
        if order == DOUBTFUL:
            return np.lexsort([-self._disagreement, -doubt])
        if order == self._worst_first:
            return np.lexsort([self._merit, ~self.tally.answered])
        if order == SPLIT:
            return np.argsort(-self._disagreement, kind="stable")[: (self._disagreement > 1e-9).sum()]
        first, second = map(self._answers_of, self.run_pairs[order])
        rows = np.flatnonzero((first != second) & (first != UNKNOWN) & (second != UNKNOWN))
        if not self._runs_share_outputs:
            rows = np.intersect1d(rows, self._rows_of(self.run_pairs[order][1]))
        return rows[np.argsort(-doubt[rows], kind="stable")]

    def _truths(self, rows: np.ndarray) -> dict[str, Any]:
        """Each item's gold, and in a corrected fit its likeliest class with the chance of that."""
        words, p = answer_words(self.fit.kind), self.fit.estimates.p[rows]
        truths = {"gold": words[self.tally.known[rows]]}
        if self.fit.corrected:
            truths |= {"likely": words[p.argmax(axis=1)], "chance": p.max(axis=1).astype(float).round(3)}
        return truths

    def _by_run(self, rows: np.ndarray, order: str) -> dict[str, np.ndarray]:
        return {run: answer_words(self.fit.kind)[self._answers_of(run)[rows]] for run in self.run_pairs.get(order, ())}

    def _earlier_outputs(self, rows: np.ndarray, order: str) -> dict[str, np.ndarray]:
        """Under a title, what the first of two runs wrote on the same cases."""
        items, output = self.tally.items, the_output(self.tally.items.columns)
        if order not in self.run_pairs or self._runs_share_outputs or not output:
            return {}
        run = self.run_pairs[order][0]
        earlier = self._rows_of(run)[items["case"].iloc[rows].to_numpy(object)].to_numpy()
        return {f"{output} of {run}": items[output].iloc[earlier].to_numpy(object)}

    @property
    def _merit(self) -> np.ndarray:
        """Each item's mean score, turned so that higher is better; or else its mean verdict."""
        if self.tally.mean_scores is None:
            return np.asarray(self.tally.votes @ self.fit.kind.points)
        mean = pd.DataFrame(self.tally.mean_scores).mean(axis=1).to_numpy()
        return -mean if self.fit.kind.lower_is_better else mean

    @cached_property
    def _disagreement(self) -> np.ndarray:
        """For each item, the sum of squares of the judges' class shares about their mean."""
        shares = self.tally.shares()
        answered = (self.tally.n > 0)[..., None]
        mean = shares.sum(axis=1, keepdims=True) / np.maximum(answered.sum(axis=1, keepdims=True), 1)
        return ((shares - mean) ** 2 * answered).sum(axis=(1, 2))
