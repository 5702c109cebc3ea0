"""Verdicts as counts, which is all that the statistics need."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from . import limits
from .answer import AnswerKind
from .cells import natural_order
from .columns import distinct
from .schema import BY_RATER, RANDOM, REVIEW, UNNAMED, marked_share

ENOUGH_VERDICTS = 3  # Theorem 1 of the paper
ENOUGH_ITEMS = 30
ENOUGH_SHARED = 10  # items that several people labelled, to show how often people err


@dataclass(frozen=True, eq=False)
class Tally:
    counts: np.ndarray  # items x judges x classes
    items: pd.DataFrame  # gold, gold_source, and whatever else is known per item
    judges: pd.DataFrame  # settings, failed calls and costs
    kind: AnswerKind
    reasons: pd.DataFrame | None = None  # item, judge, verdict, reason: the first of each kind
    swapped: np.ndarray | None = None  # for pairs: those of the counts for which b was shown first
    scores: np.ndarray | None = None  # for scores: their sum by item and judge

    @property
    def cells(self) -> dict[str, np.ndarray]:
        """All that is kept by item and judge. Each is zero where there is no verdict."""
        return {name: own for name in ("counts", "swapped", "scores") if (own := getattr(self, name)) is not None}

    @cached_property
    def n(self) -> np.ndarray:
        """Verdicts by item and judge."""
        return np.einsum("ijk->ij", self.counts)

    @cached_property
    def answered(self) -> np.ndarray:
        """Whether each item has any verdict."""
        return np.asarray(self.n.any(axis=1))

    @cached_property
    def anchors(self) -> np.ndarray:
        """Each item's class where it has gold from a sample, else -1."""
        return np.where(self._gold_from(REVIEW), -1, self.known)

    @cached_property
    def by_verdict(self) -> np.ndarray:
        """Whether each item's gold says that it was picked by verdict."""
        return (self.anchors >= 0) & ~self._gold_from(RANDOM)

    @cached_property
    def gold_weights(self) -> np.ndarray | None:
        """For gold that was picked by other votes than these. They add up to the labels' worth in random ones."""
        if not self.by_verdict.any():
            return None
        marks = self.items["gold_source"][self.by_verdict]
        picked = pd.DataFrame({"share": [*map(marked_share, marks)], "vote": self.stratum[self.by_verdict]}).dropna()
        if len(picked.drop_duplicates()) == picked["vote"].nunique():
            return None
        own = picked["share"] / picked.groupby("share")["share"].transform("size")
        weights = 1.0 * (self.anchors >= 0)
        weights[np.flatnonzero(self.by_verdict)[own.index]] = own / own.mean()
        return weights * weights.sum() / (weights @ weights)

    @cached_property
    def known(self) -> np.ndarray:
        """Each item's class where it has any gold, else -1."""
        return self.items["gold"].fillna(-1).to_numpy(int)

    @cached_property
    def votes(self) -> np.ndarray:
        """Items x classes, with every judge weighing the same. An item without verdicts gets the average."""
        votes = np.einsum("ijk->ik", self.shares())
        votes[~self.answered] = votes.sum(axis=0)
        return votes / np.einsum("ik->i", votes)[:, None]

    @cached_property
    def commonest(self) -> np.ndarray:
        """Each item's commonest verdict, or the lowest of several."""
        return np.einsum("ijk->ik", self.counts).argmax(axis=1)

    @cached_property
    def stratum(self) -> np.ndarray:
        """The same, but an item without verdicts goes with most of the others."""
        answered = self.answered
        return np.where(answered, self.commonest, np.bincount(self.commonest[answered], minlength=1).argmax())

    @cached_property
    def systems(self) -> list[str]:
        """Those whose outputs were judged, where there are several."""
        return self.names_in(["system"])

    def names_in(self, columns: Sequence[str]) -> list[str]:
        """None, unless every item has one in each column, and they are several but not too many to compare."""
        names = self.items.reindex(columns=columns)
        found = (
            {str(name) for column in columns for name in names[column].unique()} if names.notna().all().all() else ()
        )
        return sorted(found, key=natural_order) if 1 < len(found) <= limits.SYSTEMS else []

    @cached_property
    def people(self) -> pd.DataFrame:
        """Where people are named, each label from a sample: the item's row, the rater and the class."""
        codes, cells = distinct(self.items.reindex(columns=[BY_RATER])[BY_RATER])
        given = [(cell, *label) for cell, text in enumerate(cells) for label in json.loads(text).items()]
        labels = pd.DataFrame(given, columns=["cell", "rater", "label"])
        labels = labels.assign(label=self.kind.codes(labels["label"])).astype({"cell": int, "label": int})
        rows, rest = np.flatnonzero(codes >= 0), np.flatnonzero((codes < 0) & (self.anchors >= 0) & bool(cells))
        named = pd.DataFrame({"row": rows, "cell": codes[rows]}).merge(labels).drop(columns="cell")
        return pd.concat([named, pd.DataFrame({"row": rest, "rater": UNNAMED, "label": self.anchors[rest]})])

    @cached_property
    def opinions(self) -> np.ndarray:
        """How many people labelled each item, where they are named."""
        return np.bincount(self.people["row"], minlength=len(self.items))

    @property
    def labelled(self) -> int:
        return int((self.anchors >= 0).sum())

    @property
    def identified(self) -> bool:
        """Whether there is gold, or there are enough votes, to tell a judge's errors from the truth."""
        verdicts = self.n.sum(axis=1)
        repeated = (verdicts >= ENOUGH_VERDICTS).sum() >= min(ENOUGH_ITEMS, (verdicts > 0).sum() / 2)
        return bool((repeated and not self.kind.keeps_scores) or self.labelled)

    def shares(self, counts: np.ndarray | None = None) -> np.ndarray:
        """Each judge's share of verdicts for each class, or zeros where it gave none."""
        counts = self.counts if counts is None else counts
        shares = counts / np.maximum(np.einsum("ijk->ij", counts), 1)[..., None]
        for judge, first in self.stopped_early.items():
            shares[:, judge] = unbiased_shares(counts[:, judge], first)
        return shares

    def noise(self) -> np.ndarray:
        """Items x judges: the chance that two repeats differ, or NaN with fewer than two."""
        n = self.n.astype(np.float32)
        alike = np.einsum("ijk,ijk->ij", self.counts, self.counts, dtype=np.float32, casting="unsafe")
        noise = (n * n - alike) / np.where(n > 1, n * (n - 1), np.nan)
        for judge, first in self.stopped_early.items():
            noise[:, judge] = unbiased_noise(self.counts[:, judge], first)
        return noise

    def as_if_complete(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The verdicts by item and judge, and the sum of their squared shares, had no repeats been stopped."""
        n, squares = counts.sum(axis=2), (self.shares(counts) ** 2).sum(axis=2)
        for judge, first in self.stopped_early.items():
            repeated, planned = n[:, judge] > 1, self.n[:, judge].max()
            squares[repeated, judge] = 1 - unbiased_noise(counts[repeated, judge], first) * (1 - 1 / planned)
            n[n[:, judge] >= first, judge] = planned
        return n, squares

    @property
    def stopped_early(self) -> dict[int, int]:
        """By judge, after how many agreeing verdicts its repeats were stopped."""
        return {judge: int(first) for judge, first in enumerate(self.judges.get("stop_after", ())) if first >= 2}

    @cached_property
    def usual_repeats(self) -> np.ndarray:
        """Each judge's commonest number of verdicts on an item."""
        return np.array([np.bincount(n, minlength=2)[1:].argmax() + 1 for n in self.n.T])

    def take(self, rows: np.ndarray) -> "Tally":
        cells: dict[str, Any] = {name: own[rows] for name, own in self.cells.items()}
        return replace(self, **cells, items=self.items.iloc[rows])

    def of_system(self, name: str) -> "Tally":
        return self.take(np.flatnonzero(self.items["system"].astype(str) == name))

    def of_judges(self, columns: np.ndarray) -> "Tally":
        cells: dict[str, Any] = {name: own.take(columns, axis=1) for name, own in self.cells.items()}
        return replace(self, **cells, judges=self.judges.iloc[columns])

    def _gold_from(self, source: str) -> np.ndarray:
        found = self.known >= 0
        found[found] = self.items["gold_source"].array[found] == source
        return found


def unbiased_shares(counts: np.ndarray, first: int) -> np.ndarray:
    opens_alike = _opens_alike(counts, first)
    plain = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return (plain - opens_alike) / (1 - opens_alike.sum(axis=-1, keepdims=True))


def unbiased_noise(counts: np.ndarray, first: int) -> np.ndarray:
    n = counts.sum(axis=-1)
    plain = (n**2 - (counts**2).sum(axis=-1)) / np.where(n > 1, n * (n - 1), np.nan)
    return plain / (1 - _opens_alike(counts, first).sum(axis=-1))


def _opens_alike(counts: np.ndarray, first: int) -> np.ndarray:
    """The share of orders that open with each class alone; 0 for an item that was stopped."""
    n = counts.sum(axis=-1, keepdims=True)
    went_on = (n > first) & (counts.max(axis=-1, keepdims=True) < n)
    return went_on * scipy.special.comb(counts, first) / np.maximum(scipy.special.comb(n, first), 1)
