"""Verdicts as counts, which is all that the statistics need."""

import json
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy

from . import limits
from .answer import AnswerKind
from .cells import natural_order
from .clusters import Clusters
from .columns import combinations, distinct
from .headings import Heading
from .lots import fingerprints
from .quotes import Exposure, marks_of, quoted_in
from .schema import (
    BY_RATER,
    EXPOSURE,
    FINGERPRINT,
    NO_SAMPLE,
    POSITION,
    RANDOM,
    STANDS_FOR,
    SYSTEMS,
    UNNAMED,
    marked_share,
)
from .texts import text_columns, text_digests

WHOLE_EXCHANGE = frozenset(("messages", "conversation", "transcript", "trajectory", "dialogue", "turns"))
ENOUGH_VERDICTS = 3  # on an item, to tell errors from the truth without gold: Theorem 1 of the paper
ENOUGH_ITEMS = 30  # that have so many verdicts
ENOUGH_SHARED = 10  # items that several people labelled, to show how often people err


@dataclass(frozen=True, eq=False)
class Tally:
    counts: np.ndarray  # items x judges x classes
    items: pd.DataFrame  # gold, gold_source, and whatever else is known per item
    judges: pd.DataFrame  # settings, failed calls and costs
    kind: AnswerKind
    reasons: pd.DataFrame | None = None  # item, judge, verdict, reason: the first reason given for each verdict
    swapped: np.ndarray | None = None  # for pairs: those of the counts for which b was shown first
    scores: np.ndarray | None = None  # their sum by item and judge; a fit sees them only if its kind keeps them

    # Verdicts

    @cached_property
    def n(self) -> np.ndarray:
        """Items x judges: the number of verdicts."""
        return np.einsum("ijk->ij", self.counts)

    @cached_property
    def answered(self) -> np.ndarray:
        """Whether each item has any verdict."""
        return np.asarray(self.n.any(axis=1))

    @cached_property
    def votes(self) -> np.ndarray:
        """Items x classes: shares in which every judge weighs the same. An item without verdicts gets the average."""
        votes = np.einsum("ijk->ik", self.shares())
        votes[~self.answered] = (self.weight + 1e-300) @ votes
        return votes / np.einsum("ik->i", votes)[:, None]

    @cached_property
    def commonest(self) -> np.ndarray:
        """Each item's commonest verdict. A tie goes to the lowest class."""
        return np.einsum("ijk->ik", self.counts).argmax(axis=1)

    @cached_property
    def stratum(self) -> np.ndarray:
        """Each item's stratum in a sample by verdict: its commonest verdict, or without any, the largest stratum."""
        largest = np.bincount(self.commonest[self.answered], minlength=1).argmax()
        return np.where(self.answered, self.commonest, largest)

    def shares(self, counts: np.ndarray | None = None) -> np.ndarray:
        """Items x judges x classes: each judge's share of verdicts for each class, or zeros where it gave none."""
        counts = self.counts if counts is None else counts
        shares = counts / np.maximum(np.einsum("ijk->ij", counts), 1)[..., None]
        for judge, stop_after in self.stopped_early.items():
            shares[:, judge] = unbiased_shares(counts[:, judge], stop_after)
        return shares

    @property
    def identified(self) -> bool:
        """Whether there is gold, or there are enough votes, to tell a judge's errors from the truth."""
        if self.labelled:
            return True
        if self.kind.keeps_scores:
            return False
        verdicts = self.n.sum(axis=1)
        items_needed = min(ENOUGH_ITEMS, (verdicts > 0).sum() / 2)
        return bool((verdicts >= ENOUGH_VERDICTS).sum() >= items_needed)

    @cached_property
    def mean_scores(self) -> np.ndarray | None:
        """Items x judges, with NaN where there is no verdict."""
        return None if self.scores is None else (self.scores / np.where(self.n > 0, self.n, np.nan)).round(12)

    # Judges

    @cached_property
    def judges_as_given(self) -> list[int]:
        """Their positions in the order of the runs, and within a run in that of its log."""
        about = self.judges.reindex(columns=["run", POSITION])
        return np.lexsort([about[POSITION].fillna(0), pd.factorize(about["run"])[0]]).tolist()

    # Items

    @cached_property
    def weights(self) -> np.ndarray | None:
        """Each item's sampling weight, where they differ. They add up to the effective number of items."""
        if STANDS_FOR not in self.items or self.items[STANDS_FOR].nunique() < 2:
            return None
        weights = self.items[STANDS_FOR].to_numpy(float)
        weights = np.nan_to_num(weights / np.nanmax(weights), nan=np.nanmean(weights) / np.nanmax(weights))
        return weights * weights.sum() / (weights @ weights)

    @cached_property
    def weight(self) -> np.ndarray:
        """The same, or 1 for each."""
        return np.ones(len(self.items)) if self.weights is None else self.weights

    @property
    def mean_votes(self) -> np.ndarray:
        """Each class's raw share."""
        return self.votes.mean(axis=0) if self.weights is None else np.average(self.votes, 0, self.weights)

    @cached_property
    def clusters(self) -> Clusters:
        return Clusters.of(self.items)

    @cached_property
    def clusters_within_systems(self) -> np.ndarray:
        """Each item's. That systems answer the same cases takes nothing from the figure of each."""
        columns = ["run"] if len(self.joined_runs) > 1 else []
        columns += [name for name in SYSTEMS if name in self.items]
        return self.clusters.within(combinations(self.items, columns))

    @cached_property
    def joined_runs(self) -> list[np.ndarray]:
        """The rows of each run, in a tally of several one after another; else all the rows."""
        if "run" in self.items:
            runs = self.items.groupby("run", sort=False, observed=True).indices
            if all(str(self.items.index[rows[0]]).startswith(f"{run}: ") for run, rows in runs.items()):
                return list(runs.values())
        return [np.arange(len(self.items))]

    @cached_property
    def fingerprints(self) -> np.ndarray:
        """For the items' lots. They are the same in a run by itself and joined to others."""
        if FINGERPRINT in self.items and self.items[FINGERPRINT].notna().all():
            return np.array([int(cell, 16) for cell in self.items[FINGERPRINT]], np.uint64)
        if len(self.joined_runs) == 1:
            return fingerprints(self.items, self.items.index)
        found = np.zeros(len(self.items), np.uint64)
        for rows in self.joined_runs:
            items = self.items.iloc[rows]
            found[rows] = fingerprints(items, items.index.str.removeprefix(f"{items['run'].iloc[0]}: "))
        return found

    @cached_property
    def digests(self) -> pd.DataFrame:
        """Items x columns of text."""
        return pd.DataFrame(
            {name: text_digests(self.items[name]) for name in text_columns(self.items)}, self.items.index
        )

    @cached_property
    def outputs(self) -> list[str]:
        """The columns of outputs. One that is the same throughout, such as "Done.", does not say what was judged."""
        named = [name for name in self.digests if Heading(name).names("output") or Heading(name).is_of_one_side]
        named = named or [name for name in self.digests if Heading(name).has(WHOLE_EXCHANGE)]
        return [name for name in named if self.digests[name].nunique() > 1]

    @cached_property
    def ties(self) -> pd.Index:
        """A name for each output that does not show its run. Without text, it holds only for these very verdicts."""
        found = self.digests.to_numpy(np.uint64).sum(axis=1, dtype=np.uint64)
        if not self.outputs or not any(Heading(name).names("input") for name in self.digests):
            found += text_digests(self.items.index.to_series())
        if not self.outputs:
            found += np.uint64(zlib.crc32(self.counts.astype(np.int64).tobytes()))
        return pd.Index([f"o-{number:016x}" for number in found.tolist()])

    # Repeats

    @cached_property
    def usual_repeats(self) -> np.ndarray:
        """Each judge's commonest number of verdicts on an item."""
        return np.array([np.bincount(n, minlength=2)[1:].argmax() + 1 for n in self.n.T])

    @property
    def stopped_early(self) -> dict[int, int]:
        """For each judge whose repeats were stopped once the first few agreed, how many those were."""
        stops = self.judges.get("stop_after", ())
        return {judge: int(stop_after) for judge, stop_after in enumerate(stops) if stop_after >= 2}

    def without_copies(self, differing: float = 0) -> "Tally":
        """With one verdict an item for each judge whose repeats differ on at most this share of the items."""
        if not (repeated := (self.n > 1).sum(axis=0)).any():
            return self
        differ = (self.counts.max(axis=2) < self.n).sum(axis=0)
        are_copies = (repeated > 0) & (differ <= differing * repeated)
        if not are_copies.any():
            return self
        single = (
            np.eye(self.counts.shape[2], dtype=self.counts.dtype)[self.counts.argmax(axis=2)] * (self.n > 0)[..., None]
        )
        if self.swapped is not None:  # the two orders of a pair are no copies
            are_copies &= ~self.swapped.any(axis=(0, 2))
        counts = np.where(are_copies[:, None], single, self.counts)
        scores = None if self.scores is None else self.scores * counts.sum(axis=2) / self.n.clip(1)
        return replace(self, counts=counts, scores=scores)

    def noise(self) -> np.ndarray:
        """Items x judges: the chance that two repeats differ, or NaN with fewer than two."""
        n = self.n.astype(np.float32)
        alike = np.einsum("ijk,ijk->ij", self.counts, self.counts, dtype=np.float32, casting="unsafe")
        noise = (n * n - alike) / np.where(n > 1, n * (n - 1), np.nan)
        for judge, stop_after in self.stopped_early.items():
            noise[:, judge] = unbiased_noise(self.counts[:, judge], stop_after)
        return noise

    def as_if_complete(self, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The verdicts by item and judge, and the sum of their squared shares, had no repeats been stopped."""
        n = counts.sum(axis=2)
        squares = (self.shares(counts) ** 2).sum(axis=2)
        for judge, stop_after in self.stopped_early.items():
            repeated = n[:, judge] > 1
            planned = self.n[:, judge].max()
            squares[repeated, judge] = 1 - unbiased_noise(counts[repeated, judge], stop_after) * (1 - 1 / planned)
            n[n[:, judge] >= stop_after, judge] = planned
        return n, squares

    # Gold

    @cached_property
    def known(self) -> np.ndarray:
        """Each item's class where it has any gold, else -1."""
        return self.items["gold"].fillna(-1).to_numpy(int)

    @cached_property
    def anchors(self) -> np.ndarray:
        """Each item's class where it has gold from a sample, that no prompt was written from; else -1."""
        return np.where(self.has_gold_from(*NO_SAMPLE), -1, self.known)

    @property
    def labelled(self) -> int:
        """The number of items with gold from a sample."""
        return int((self.anchors >= 0).sum())

    @cached_property
    def by_verdict(self) -> np.ndarray:
        """Whether each item's gold says that it was picked by verdict."""
        return (self.anchors >= 0) & ~self.has_gold_from(RANDOM)

    @cached_property
    def marked_shares(self) -> np.ndarray:
        """For gold that was picked by verdict, the share of the items that had its verdict then; else NaN."""
        shares = np.full(len(self.items), np.nan)
        shares[self.by_verdict] = [marked_share(mark) for mark in self.items["gold_source"][self.by_verdict]]
        return shares

    @cached_property
    def picked_by_other_verdicts(self) -> bool:
        picked = pd.DataFrame({"share": self.marked_shares, "vote": self.stratum}).dropna()
        return len(picked.drop_duplicates()) != picked["vote"].nunique()

    @property
    def weights_by_verdict(self) -> np.ndarray:
        """What undoes the picking by verdict. It is 1 for any other item, and on average."""
        shares = pd.Series(self.marked_shares)
        share_per_label = shares / shares.groupby(shares).transform("size")
        return (share_per_label / share_per_label.mean()).fillna(1).to_numpy()

    @cached_property
    def people(self) -> pd.DataFrame:
        """Each label from a sample: its item's "row", the "rater" and the class as "label". Empty if none is named."""
        cell_of_row, cells = distinct(self.items.reindex(columns=[BY_RATER])[BY_RATER])
        labels = pd.DataFrame(
            [(cell, rater, label) for cell, text in enumerate(cells) for rater, label in json.loads(text).items()],
            columns=["cell", "rater", "label"],
        )
        labels = labels.assign(label=self.kind.codes(labels["label"])).astype({"cell": int, "label": int})
        named_rows = np.flatnonzero(cell_of_row >= 0)
        named = pd.DataFrame({"row": named_rows, "cell": cell_of_row[named_rows]}).merge(labels).drop(columns="cell")
        unnamed_rows = np.flatnonzero((cell_of_row < 0) & (self.anchors >= 0)) if cells else np.empty(0, int)
        unnamed = pd.DataFrame({"row": unnamed_rows, "rater": UNNAMED, "label": self.anchors[unnamed_rows]})
        return pd.concat([named, unnamed])

    @cached_property
    def opinions(self) -> np.ndarray:
        """How many people labelled each item, where they are named."""
        return np.bincount(self.people["row"], minlength=len(self.items))

    @cached_property
    def was_labelled(self) -> np.ndarray:
        """Whether each item has a label from a sample, even if its raters have no majority."""
        return (self.anchors >= 0) | (self.opinions > 0)

    def has_gold_from(self, *sources: str) -> np.ndarray:
        has_gold = self.known >= 0
        from_source = np.zeros(len(has_gold), bool)
        from_source[has_gold] = self.items["gold_source"][has_gold].isin(sources)
        return from_source

    @cached_property
    def quoted(self) -> np.ndarray:
        """Items x judges: whether a labelled item stands in the judge's prompt."""
        return self._by_exposure(lambda rows, exposure: quoted_in(exposure.prompts, self.items, rows))

    @cached_property
    def seen(self) -> np.ndarray:
        """The same, or the judge was tuned on it."""

        def was_tuned_on(rows: np.ndarray, exposure: Exposure) -> np.ndarray | bool:
            return bool(exposure.tuned_on) and np.isin(marks_of(self.fingerprints[rows]), exposure.tuned_on)

        return self.quoted | self._by_exposure(was_tuned_on)

    def _by_exposure(self, finds: Callable[[np.ndarray, Exposure], np.ndarray | bool]) -> np.ndarray:
        found = np.zeros(self.counts.shape[:2], bool)
        if EXPOSURE in self.judges and len(rows := np.flatnonzero(self.known >= 0)):
            for cell, judges in self.judges.groupby(EXPOSURE).indices.items():
                found[np.ix_(rows, judges)] = np.reshape(finds(rows, Exposure.of_cell(cell)), (-1, 1))
        return found

    # Systems

    @cached_property
    def systems(self) -> list[str]:
        """The systems whose outputs were judged, where there are several."""
        return self.names_in(["system"])

    def names_in(self, columns: Sequence[str], most: int = limits.SYSTEMS) -> list[str]:
        """The names in these columns of the items. Empty if a cell is, or if they are too few or many to compare."""
        table = self.items.reindex(columns=columns)
        if not table.notna().all().all():
            return []
        names = {str(name) for column in columns for name in table[column].unique()}
        return sorted(names, key=natural_order) if 1 < len(names) <= most else []

    # Parts of a tally

    @property
    def cells(self) -> dict[str, np.ndarray]:
        """The arrays that go by item and judge, by field name. Each is zero where there is no verdict."""
        arrays = {"counts": self.counts, "swapped": self.swapped, "scores": self.scores}
        return {name: array for name, array in arrays.items() if array is not None}

    def take(self, rows: np.ndarray) -> "Tally":
        cells: dict[str, Any] = {name: array[rows] for name, array in self.cells.items()}
        return replace(self, **cells, items=self.items.iloc[rows])

    def of_system(self, name: str) -> "Tally":
        return self.of_systems([name])

    def of_systems(self, names: Sequence[str | None]) -> "Tally":
        """A run that has none of them is one system's, and stays whole."""
        rows = np.flatnonzero(self.items.reindex(columns=["system"])["system"].astype(str).isin(names))
        return self.take(rows) if len(rows) else self

    def of_judges(self, columns: np.ndarray) -> "Tally":
        cells: dict[str, Any] = {name: array.take(columns, axis=1) for name, array in self.cells.items()}
        return replace(self, **cells, judges=self.judges.iloc[columns])


def unbiased_shares(counts: np.ndarray, stop_after: int) -> np.ndarray:
    """Each class's share, without the bias from stopping wherever the first `stop_after` repeats agree."""
    would_stop = _chance_of_stopping(counts, stop_after)
    observed = counts / np.maximum(counts.sum(axis=-1, keepdims=True), 1)
    return (observed - would_stop) / (1 - would_stop.sum(axis=-1, keepdims=True))


def unbiased_noise(counts: np.ndarray, stop_after: int) -> np.ndarray:
    """The chance that two repeats differ, without the same bias."""
    n = counts.sum(axis=-1)
    observed = (n**2 - (counts**2).sum(axis=-1)) / np.where(n > 1, n * (n - 1), np.nan)
    return observed / (1 - _chance_of_stopping(counts, stop_after).sum(axis=-1))


def _chance_of_stopping(counts: np.ndarray, stop_after: int) -> np.ndarray:
    """By class, the chance that an item's verdicts, shuffled, begin with `stop_after` of it. 0 if it was stopped."""
    n = counts.sum(axis=-1, keepdims=True)
    went_on = (n > stop_after) & (counts.max(axis=-1, keepdims=True) < n)
    return went_on * scipy.special.comb(counts, stop_after) / np.maximum(scipy.special.comb(n, stop_after), 1)
