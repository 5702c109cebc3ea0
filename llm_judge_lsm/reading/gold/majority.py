"""Several people's labels on one item. Where most agree, that is its gold, and each one's own label rides beside it."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_name, is_blank, spelling
from llm_judge_lsm.core.columns import by_value, place
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.schema import BY_RATER, REVIEW, UNNAMED
from llm_judge_lsm.core.tally import ENOUGH_SHARED
from llm_judge_lsm.core.words import count, quote
from llm_judge_lsm.errors import InputError

UNPACKED = "_rater"  # on a row that holds only that person's label


def agreed(labels: pd.DataFrame, keys: list[str]) -> tuple[pd.DataFrame, list[Finding]]:
    """A row for each item, with the label that more than half of its raters gave, if any."""
    labels = labels.assign(
        rater=labels["rater"].astype(object).fillna("").map(lambda own: (as_name(own) or UNNAMED).removesuffix(".0"))
    )
    _require_one_each(labels, keys)
    labels = labels.sort_values("gold_source", kind="stable").drop_duplicates([*keys, "rater"])
    item = labels.groupby(keys, dropna=False).ngroup().to_numpy()
    if not (several := labels.duplicated(keys, keep=False).to_numpy()).any():
        named = labels["rater"].nunique() > 1 and not labels["rater"].str.fullmatch(f"{UNNAMED}|table [0-9]+").all()
        return labels.assign(**{BY_RATER: _packed(labels, item)}) if named else labels, []
    raters, alike = (
        labels.groupby(by, dropna=False)["rater"].transform("size").to_numpy() for by in (keys, [*keys, "gold"])
    )
    most = alike > raters / 2
    labels = labels.assign(**{BY_RATER: _packed(labels, item)})
    kept = labels.assign(gold=labels["gold"].where(most)).iloc[(~most).argsort(kind="stable")].drop_duplicates(keys)
    twice, unanimous = (len(labels[rows].drop_duplicates(keys)) for rows in (several, several & (alike == raters)))
    said = (
        f"Of {count(twice, 'item')} that several people labelled, they agree on {unanimous:,} ({unanimous / twice:.0%})"
    )
    said += f" and differ on {twice - unanimous:,}" * (twice > unanimous)
    if twice < ENOUGH_SHARED:
        said += f". With {ENOUGH_SHARED} such items, their own errors could be allowed for"
    if split := kept["gold"].isna().sum():
        said += f". In plain counts, gold is the majority's label, and {split:,} with no majority go without"
    return kept, [note("raters", f"{said}.")]


def unpacked(table: pd.DataFrame) -> pd.DataFrame:
    """A table that was read before, with a further row for each person's label. Gold that was changed since stands."""
    if BY_RATER not in table:
        return table
    rest = table.drop(columns=BY_RATER)
    if "gold" not in table or table["gold"].isna().all():
        return rest
    given = by_value(table[BY_RATER], _labels_in, object)
    if (broken := given.eq(False).to_numpy()).any():
        raise InputError(
            f"{place(table, broken)}: {quote(BY_RATER)} is damaged. Empty that cell, or remove the column."
        )
    gold = by_value(table["gold"], lambda own: None if is_blank(own) else spelling(own), object).fillna("")
    own = (gold == by_value(table[BY_RATER], _majority, object)).to_numpy()
    first = own & ~rest.duplicated(rest.columns.intersection(["item", "criterion"])).to_numpy()
    rows = rest[first].assign(
        **{UNPACKED: given[first].map(list), "gold": given[first].map(lambda own: [*own.values()])}
    )
    return pd.concat([rest.assign(gold=rest["gold"].astype(object).mask(own)), rows.explode([UNPACKED, "gold"])])


def respelt(column: pd.Series, into: Callable[[str], str]) -> pd.Series:
    return by_value(column, lambda cell: _text({name: into(own) for name, own in json.loads(cell).items()}), object)


def _packed(labels: pd.DataFrame, item: Any) -> list[str | None]:
    """For each row, all its item's labels. An item that was only picked for review has none."""
    given, drawn = defaultdict[int, dict[str, str]](dict), set(item[(labels["gold_source"] != REVIEW).to_numpy()])
    for own, rater, label in zip(item, labels["rater"], by_value(labels["gold"], spelling), strict=True):
        given[own][rater] = label
    texts = {own: _text(given[own]) for own in drawn}
    return [texts.get(own) for own in item]


def _text(labels: dict[str, str]) -> str:
    return json.dumps(labels, sort_keys=True, ensure_ascii=False)


def _labels_in(cell: Any) -> dict[str, str] | bool | None:
    try:
        return (
            None
            if is_blank(cell)
            else {name: spelling(own) for name, own in json.loads(cell.replace("\xa0", " ")).items()} or None
        )
    except (ValueError, TypeError, AttributeError, RecursionError):
        return False


def _majority(cell: Any) -> str | None:
    if not isinstance(labels := _labels_in(cell), dict):
        return None
    label, times = Counter(labels.values()).most_common(1)[0]
    return label if times > len(labels) / 2 else ""


def _require_one_each(labels: pd.DataFrame, keys: list[str]) -> None:
    versions = labels.drop_duplicates([*keys, "rater", "gold"])
    if (second := versions.duplicated([*keys, "rater"])).any():
        item = versions["item"][second.to_numpy()].iloc[0]
        raise InputError(
            f"Conflicting gold for item {quote(item)}: {place(versions, versions['item'] == item)} and "
            f'{place(versions, second)} disagree. Keep one label. If two people gave them, name each in a "rater" '
            'column; if they are for two systems or questions, in a "system" or "criterion" column.'
        )
