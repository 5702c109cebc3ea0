"""Several people's labels on one item. Where most agree, that is its gold, and each one's own label rides beside it."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_name, is_blank, spelling
from llm_judge_lsm.core.columns import by_value, place
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.schema import BY_RATER, DIFFER, NO_SAMPLE, QUOTED, REVIEW, TUNE, UNNAMED
from llm_judge_lsm.core.tally import ENOUGH_SHARED
from llm_judge_lsm.core.words import count, quote
from llm_judge_lsm.errors import InputError

UNPACKED = "_rater"  # the column that names the person, on a row that holds only their label
DAMAGED = "damaged"  # in place of the labels of a cell that cannot be parsed


def agreed(labels: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, list[Finding]]:
    """A row for each item, with the label that more than half of its raters gave, if any. `keys` identify an item."""
    names = labels["rater"].astype(object).fillna("").map(_rater_name)
    labels = labels.assign(rater=names.map(first_spellings(list(names.unique()))))
    _require_one_label_each(labels, keys)
    labels = labels.sort_values("gold_source", kind="stable", key=_precedence).drop_duplicates([*keys, "rater"])
    is_shared = labels.duplicated(keys, keep=False).to_numpy()
    if not is_shared.any():
        if _names_several_people(labels["rater"]):
            labels = _with_all_labels_of_the_item(labels, keys)
        return labels, []

    raters = labels.groupby(keys, dropna=False)["rater"].transform("size").to_numpy()
    agreeing = labels.groupby([*keys, "gold"], dropna=False)["rater"].transform("size").to_numpy()
    is_majority = agreeing > raters / 2
    labels = _with_all_labels_of_the_item(labels, keys)
    majority_first = (~is_majority).argsort(kind="stable")
    items = labels.assign(gold=labels["gold"].where(is_majority)).iloc[majority_first].drop_duplicates(keys)
    finding = _note_on_agreement(
        shared=len(labels[is_shared].drop_duplicates(keys)),
        unanimous=len(labels[is_shared & (agreeing == raters)].drop_duplicates(keys)),
        without_majority=items["gold"].isna().sum(),
    )
    return items, [finding]


def _precedence(sources: pd.Series) -> pd.Series:
    """An item that a prompt has seen stays so. Else a sample goes before a pick."""
    return sources.map(lambda source: f"{ {TUNE: 0, QUOTED: 0, DIFFER: 2, REVIEW: 3}.get(source, 1) } {source}")


def person(name: str) -> str:
    """What all spellings of one person's name have in common. It is empty for a label with no name."""
    plain = " ".join(name.split()).casefold()
    return "" if plain == UNNAMED else plain


def first_spellings(names: list[str]) -> dict[str, str]:
    """For each name, the first of them that is the same person's."""
    first = {person(name): name for name in reversed(names)}
    return {name: first[person(name)] for name in names}


def _rater_name(cell: Any) -> str:
    return (as_name(cell) or UNNAMED).removesuffix(".0")


def is_a_persons_name(rater: Any) -> bool:
    """Whether it is filled in, and is none of the names that we make up for tables without any."""
    return pd.notna(rater) and not re.fullmatch(f"{UNNAMED}|table [0-9]+", str(rater))


def _names_several_people(raters: pd.Series) -> bool:
    return raters.nunique() > 1 and any(map(is_a_persons_name, raters.unique()))


def _note_on_agreement(shared: int, unanimous: int, without_majority: int) -> Finding:
    text = f"Of {count(shared, 'item')} that several people labelled, "
    text += f"they agree on {unanimous:,} ({unanimous / shared:.0%})"
    if shared > unanimous:
        text += f" and differ on {shared - unanimous:,}"
    if shared < ENOUGH_SHARED:
        text += f". With {ENOUGH_SHARED} such items, their own errors could be allowed for"
    if without_majority:
        text += f". In plain counts, gold is the majority's label, and {without_majority:,} with no majority go without"
    return note("raters", f"{text}.")


def _require_one_label_each(labels: pd.DataFrame, keys: list[str]) -> None:
    versions = labels.drop_duplicates([*keys, "rater", "gold"])
    is_second = versions.duplicated([*keys, "rater"])
    if is_second.any():
        item = versions["item"][is_second.to_numpy()].iloc[0]
        raise InputError(
            f"Conflicting gold for item {quote(item)}: {place(versions, versions['item'] == item)} and "
            f'{place(versions, is_second)} disagree. Keep one label. If two people gave them, name each in a "rater" '
            'column; if they are for two systems or questions, in a "system" or "criterion" column.'
        )


# The column BY_RATER, whose cells hold each person's label as a JSON object


def unpacked(table: pd.DataFrame) -> pd.DataFrame:
    """A table that was read before, with a further row for each person's label in place of their majority's.

    Gold that is no longer the majority's label was changed since, and stands.
    """
    if BY_RATER not in table:
        return table
    rows = table.drop(columns=BY_RATER)
    if "gold" not in table or table["gold"].isna().all():
        return rows
    by_rater = by_value(table[BY_RATER], _labels_in, object)
    is_damaged = by_rater.eq(DAMAGED).to_numpy()
    if is_damaged.any():
        raise InputError(
            f"{place(table, is_damaged)}: {quote(BY_RATER)} is damaged. Empty that cell, or remove the column."
        )
    gold = by_value(table["gold"], lambda cell: None if is_blank(cell) else spelling(cell), object).fillna("")
    is_unchanged = (gold == by_value(table[BY_RATER], _majority_in, object)).to_numpy()
    is_first_of_item = ~rows.duplicated(rows.columns.intersection(["item", "criterion"])).to_numpy()
    to_unpack = is_unchanged & is_first_of_item
    lists = {
        UNPACKED: by_rater[to_unpack].map(list),
        "gold": by_rater[to_unpack].map(lambda labels: list(labels.values())),
    }
    of_each_person = rows[to_unpack].assign(**lists).explode([UNPACKED, "gold"])
    return pd.concat([rows.assign(gold=rows["gold"].astype(object).mask(is_unchanged)), of_each_person])


def respelt(column: pd.Series, into: Callable[[str], str]) -> pd.Series:
    """The column with every label passed through `into`."""

    def respell(cell: str) -> str:
        return _as_cell({rater: into(label) for rater, label in json.loads(cell).items()})

    return by_value(column, respell, object)


def _with_all_labels_of_the_item(labels: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The labels, with all of their item's in BY_RATER. That is empty for an item that is of no sample."""
    item_of_row = labels.groupby(keys, dropna=False).ngroup().to_numpy()
    by_item = defaultdict[int, dict[str, str]](dict)
    for item, rater, label in zip(item_of_row, labels["rater"], by_value(labels["gold"], spelling), strict=True):
        by_item[item][rater] = label
    sampled = set(item_of_row[~labels["gold_source"].isin(NO_SAMPLE).to_numpy()])
    sampled -= set(item_of_row[labels["gold_source"].isin([TUNE, QUOTED]).to_numpy()])
    cells = {item: _as_cell(by_item[item]) for item in sampled}
    return labels.assign(**{BY_RATER: [cells.get(item) for item in item_of_row]})


def _as_cell(labels: dict[str, str]) -> str:
    return json.dumps(labels, sort_keys=True, ensure_ascii=False)


def _labels_in(cell: Any) -> dict[str, str] | str | None:
    """Each person's label; None if the cell holds none, or DAMAGED."""
    try:
        if is_blank(cell):
            return None
        labels = json.loads(cell.replace("\xa0", " "))
        return {rater: spelling(label) for rater, label in labels.items()} or None
    except (ValueError, TypeError, AttributeError, RecursionError):
        return DAMAGED


def _majority_in(cell: Any) -> str | None:
    """The label that more than half gave, or else an empty one. None if the cell holds no labels."""
    labels = _labels_in(cell)
    if not isinstance(labels, dict):
        return None
    label, times = Counter(labels.values()).most_common(1)[0]
    return label if times > len(labels) / 2 else ""
