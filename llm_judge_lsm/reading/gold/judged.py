"""The items that were judged, and which of them a label is about: by its id, checked against its text."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.columns import TEXT, by_value, combinations, factorized, first_rows
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import BOOKKEEPING, STANDARD, TEXTS
from llm_judge_lsm.core.texts import asked_and_answered, is_prose, text_columns
from llm_judge_lsm.reading.shapes.sides import columns_by_side

from .same_text import comparable_text, comparable_texts, is_nothing, is_same_text

SURELY_AN_OUTPUT = frozenset(("output", "outputs", "response", "completion", "generation", "generated", "reply"))
SAMPLE = 500  # labels that show what a column holds
START = 1000  # characters by which a text is looked up
MOST_LOOKALIKES = 1000  # items that start alike, beyond which their text tells none apart
MOST_EMPTY = 0.25  # the share of a table's labels that may have no text, as an output may itself be empty
WAS_EMPTY = "_was empty"

Row = dict[str, Any]  # a missing cell is None


class Match(NamedTuple):
    """What a row of gold is about."""

    item: str | None  # the id among the judged items; the row's own, if it found none
    is_judged: bool
    differs_in: str | None = None  # a column in which the item now has other text

    @property
    def fits(self) -> bool:
        return self.is_judged and self.differs_in is None


class Judged:
    """`table` has one or more rows for each item, and `called` has the name that each of its texts had in the log."""

    def __init__(self, table: pd.DataFrame, called: Mapping[str, str]) -> None:
        of_items = [name for name in table if name in TEXTS or not (name in STANDARD or name.startswith("_"))]
        self.texts = text_columns(table[of_items])
        self._table = table.filter(["item", "case", "system", *self.texts]).reset_index(drop=True)
        self._identifying = asked_and_answered(self._table[self.texts])
        self.outputs = [name for name in self._identifying if not Heading(name).names("input")]
        sides = columns_by_side(self._table[self.texts])
        self._other_side = dict(chain(sides, ((b, a) for a, b in sides)))
        self._called = called
        self._indexes: dict[tuple[str, ...], dict[int, list[int]]] = {}

    # Which columns

    def names_for(self, labels: pd.DataFrame) -> dict[str, str]:
        """For each column of the labels that holds one of the items' texts under another name, the items' name."""
        names: dict[str, str] = {}
        free = [name for name in labels if name not in self.texts and name not in BOOKKEEPING]
        for role in TEXTS:
            ours = [role] if role in self.texts else [name for name in self.texts if Heading(name).names(role)]
            if len(ours) != 1 or ours[0] in labels:
                continue
            theirs = [name for name in free if name not in names and Heading(name).names(role)]
            theirs.sort(key=lambda name: not self._was_called(role, name))
            if found := next((name for name in theirs if self._holds(labels, name, ours[0], role)), None):
                names[found] = ours[0]
        return names

    def _was_called(self, role: str, name: str) -> bool:
        return self._called.get(role, "").casefold() == name.casefold()

    def _holds(self, labels: pd.DataFrame, theirs: str, ours: str, role: str) -> bool:
        """A name such as "answer" may also be that of the reference, or of a person's reply. Then the cells decide."""
        labels = labels[labels[theirs].notna().to_numpy()]
        labels = labels.iloc[:: 1 + len(labels) // SAMPLE]
        items = self._rows_of(labels["item"])
        items = items if len(items) else self._table
        cells = comparable_texts(labels[theirs]).dropna()
        if cells.empty:
            return False

        def share_in(name: str) -> float:
            return float(cells.isin(comparable_texts(items[name])).mean())

        share = share_in(ours)
        if any(share_in(name) > share for name in self.texts if name != ours and Heading(name).names("reference")):
            return False
        is_wordy = is_prose(labels[theirs])
        if self._was_called(role, theirs) or all(Heading(name).has(SURELY_AN_OUTPUT) for name in (ours, theirs)):
            return share > 0 or is_wordy == is_prose(items[ours])
        return share == 1 or (share > 0.5 and is_wordy)  # short answers often equal their references

    # Which items

    def matches(self, labels: pd.DataFrame) -> list[Match]:
        """For each row of gold, whose texts go by the items' names. Where its id fails, its text may find the item."""
        shown = [name for name in self.texts if name in labels]
        with_other_sides = dict.fromkeys([*shown, *(self._other_side.get(name, name) for name in shown)])
        rows = _records(labels.filter(["item", "case", "system", "criterion", "rater", *shown]))
        for row, empty in zip(rows, self._empty_outputs(labels), strict=True):
            row[WAS_EMPTY] = empty
        versions = defaultdict(list)  # an item may have several, such as a rubric for each criterion
        for item in _records(_distinct(self._rows_of(labels["item"])[["item", *with_other_sides]])):
            versions[str(item["item"])].append(item)

        matches = []
        for row in rows:
            differences = [self._difference(row, item) for item in versions.get(row["item"], [])]
            differs_in = None if None in differences else next(iter(differences), None)
            matches.append(Match(row["item"], bool(differences), differs_in))
        for position, item_id in self._found_by_text(rows, matches).items():
            matches[position] = Match(item_id, True)
        return matches

    def _empty_outputs(self, labels: pd.DataFrame) -> list[set[str]]:
        """For each row, the blank outputs that were empty, and were not just left out of the table."""
        is_filled = labels.filter(self.texts).notna()
        kept = [name for name in self.outputs if name in labels and is_filled[name].any()]
        mostly_kept = {name for name in kept if is_filled[name].mean() >= 1 - MOST_EMPTY}
        return [
            {name for name in kept if not row[name] and (any(row.values()) or (len(row) == 1 and name in mostly_kept))}
            for row in _records(is_filled)
        ]

    def _difference(self, label: Row, item: Row) -> str | None:
        """A column in which they differ, if any. A pair may be either way round."""
        shown = [name for name in self.texts if name in label]

        def is_same(name: str, judged: Any) -> bool:
            return is_nothing(judged) if name in label[WAS_EMPTY] else is_same_text(label[name], judged)

        differing = [name for name in shown if not is_same(name, item[name])]
        if not differing:
            return None
        if self._other_side:
            turned = {name: item[self._other_side.get(name, name)] for name in shown}
            if all(is_same(name, turned[name]) for name in shown):
                return None
        return next((name for name in differing if name in self.outputs), differing[0])

    def _found_by_text(self, rows: Sequence[Row], matches: Sequence[Match]) -> dict[int, str]:
        """By position, the item of each lost row whose text leaves no doubt.

        Part of an item's text, such as the output "42", may be another's by chance. It is enough only if most of the
        lost rows find an item, as they do when the ids have moved.
        """
        lost = [position for position, match in enumerate(matches) if not match.fits]
        found, by_a_part = {}, {}
        for position in lost:
            row = rows[position]
            items = self._with_the_text_of(row)
            names = {comparable_text(row[name]) for name in ("item", "case") if row.get(name) is not None}
            named = [item_id for item_id, item in items.items() if names & _names_of(item)]
            is_whole = all(row.get(name) is not None for name in self._identifying)
            if len(named) == 1 or (len(items) == 1 and is_whole):
                found[position] = next(iter(named or items))
            elif len(items) == 1:
                by_a_part[position] = next(iter(items))
        if len(found) + len(by_a_part) > max(1, len(lost) / 2):
            found |= by_a_part

        def slot(position: int, item: str | None) -> tuple[Any, ...]:
            return item, rows[position].get("criterion"), rows[position].get("rater")

        claims = defaultdict(set)  # two rows under different ids cannot both be one person's on one item
        settled = {position: match.item for position, match in enumerate(matches) if match.fits}
        for position, item in (settled | found).items() if found else ():
            claims[slot(position, item)].add(rows[position]["item"])
        return {position: item for position, item in found.items() if len(claims[slot(position, item)]) == 1}

    def _with_the_text_of(self, label: Row) -> dict[str, Row]:
        columns = tuple(name for name in self._identifying if label.get(name) is not None)
        if not columns:
            return {}
        if not self._other_side:
            columns = (max(columns, key=self._variety.__getitem__),)
        rows = self._index(columns).get(_key(label[name] for name in columns), [])
        if not rows or len(rows) > MOST_LOOKALIKES:
            return {}
        items = _records(self._table.iloc[rows])
        items = [item for item in items if "system" not in item or is_same_text(label.get("system"), item["system"])]
        return {str(item["item"]): item for item in items if self._difference(label, item) is None}

    @cached_property
    def _variety(self) -> dict[str, int]:
        return {name: len(factorized(self._table[name])[1]) for name in self._identifying}

    def _index(self, columns: tuple[str, ...]) -> dict[int, list[int]]:
        """The rows of the table, by the key of their texts in these columns."""
        if columns not in self._indexes:
            items = _distinct(self._table[["item", *columns]])
            index = defaultdict(list)
            items = items[list(columns)].dropna()
            for row, cells in zip(items.index, items.to_numpy(object).tolist(), strict=True):
                index[_key(cells)].append(row)
            self._indexes[columns] = dict(index)
        return self._indexes[columns]

    def _rows_of(self, ids: pd.Series) -> pd.DataFrame:
        items = self._table["item"]
        if pd.api.types.is_integer_dtype(items):
            items = by_value(items, as_name, TEXT)
        return self._table[items.isin(ids.dropna().unique()).to_numpy()]


def _key(cells: Iterable[Any]) -> int:
    """In any order, as a pair may be turned."""
    return hash(tuple(sorted((comparable_text(cell) or "")[:START] for cell in cells)))


def _names_of(item: Row) -> set[str | None]:
    return {comparable_text(item[name]) for name in ("item", "case") if item.get(name) is not None}


def _distinct(table: pd.DataFrame) -> pd.DataFrame:
    return table.iloc[first_rows(combinations(table, list(table.columns)))] if len(table) else table


def _records(table: pd.DataFrame) -> list[Row]:
    names = list(table.columns)
    cells = np.where(table.isna().to_numpy(bool), np.array(None), table.to_numpy(object))
    return [dict(zip(names, row, strict=True)) for row in cells.tolist()]
