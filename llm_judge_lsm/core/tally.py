"""Verdicts as counts, which is all that the statistics need."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.cells import natural_order

from .coding import Coding
from .early_stop import unbiased_noise, unbiased_shares
from .schema import RANDOM, REVIEW, marked_share

ENOUGH_VERDICTS = 3  # Theorem 1 of the paper
ENOUGH_ITEMS = 30


@dataclass(frozen=True, eq=False)
class Tally:
    counts: np.ndarray  # items x judges x classes
    items: pd.DataFrame  # gold, gold_source, and whatever else is known per item
    judges: pd.DataFrame  # settings, failed calls and costs
    coding: Coding
    reasons: pd.DataFrame | None = None  # item, judge, verdict, reason: the first of each kind

    @cached_property
    def n(self) -> np.ndarray:
        """Verdicts by item and judge."""
        return np.einsum("ijk->ij", self.counts)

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
        votes[~self.n.any(axis=1)] = votes.sum(axis=0)
        return votes / np.einsum("ik->i", votes)[:, None]

    @cached_property
    def commonest(self) -> np.ndarray:
        """Each item's commonest verdict, or the lowest of several."""
        return np.einsum("ijk->ik", self.counts).argmax(axis=1)

    @cached_property
    def stratum(self) -> np.ndarray:
        """The same, but an item without verdicts goes with most of the others."""
        answered = self.n.any(axis=1)
        return np.where(answered, self.commonest, np.bincount(self.commonest[answered], minlength=1).argmax())

    @cached_property
    def systems(self) -> list[str]:
        """Those whose outputs were judged, where there are several."""
        names = self.items.reindex(columns=["system"])["system"]
        found = list(map(str, names.unique())) if names.notna().all() else []
        return sorted(found, key=natural_order) if 1 < len(found) <= limits.SYSTEMS else []

    @property
    def labelled(self) -> int:
        return int((self.anchors >= 0).sum())

    @property
    def identified(self) -> bool:
        """Whether there is gold, or there are enough votes, to tell a judge's errors from the truth."""
        verdicts = self.n.sum(axis=1)
        repeated = (verdicts >= ENOUGH_VERDICTS).sum() >= min(ENOUGH_ITEMS, (verdicts > 0).sum() / 2)
        return bool(repeated or self.labelled)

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
        return replace(self, counts=self.counts[rows], items=self.items.iloc[rows])

    def of_system(self, name: str) -> "Tally":
        return self.take(np.flatnonzero(self.items["system"].astype(str) == name))

    def of_judges(self, columns: np.ndarray) -> "Tally":
        return replace(self, counts=self.counts.take(columns, axis=1), judges=self.judges.iloc[columns])

    def _gold_from(self, source: str) -> np.ndarray:
        found = self.known >= 0
        found[found] = self.items["gold_source"].array[found] == source
        return found
