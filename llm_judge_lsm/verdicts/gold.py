"""Trusted labels, from a column of the verdicts or from a table of their own."""

import numpy as np
import pandas as pd

from .._words import count, listing, quote
from ..errors import InputError
from .cells import ORIGIN, TEXT, as_name, as_number, by_value, distinct, factorized, is_blank, place
from .identity import combinations
from .layout import header_key, require_items

SOURCES = ("random", "review")


def gold_rows(table: pd.DataFrame) -> pd.DataFrame:
    """A gold table under the standard names. The labels may go by another, if there is no doubt which."""
    require_items(table)
    if "gold" not in table:
        others = [name for name in table.columns if name not in ("item", "criterion", "gold_source", ORIGIN)]
        named = [name for name in others if header_key(name) in ("label", "truth", "human")] or others
        if len(named) != 1:
            raise InputError(
                f'{table[ORIGIN].iloc[0]}: there is no "gold" column among {listing(["item", *others])}. '
                'Name it with `columns={"gold": "NAME"}`.'
            )
        table = table.rename(columns={named[0]: "gold"})
    names = {name: by_value(table[name], as_name, TEXT) for name in ("item", "criterion") if name in table}
    return table.assign(**names)


def as_compared(outputs: pd.Series) -> pd.Series:
    """Outputs without what a trip through a spreadsheet may change."""
    return by_value(
        outputs,
        lambda text: "".join(str(as_number(text) or as_name(text) or "").split()).casefold()[:2000] or None,
        object,
    )


def for_these_outputs(given: pd.DataFrame, table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Gold without the labels that were given for another output under the same id."""
    if "output" not in given or "output" not in table:
        return given, []
    judged = table[table["output"].notna()].drop_duplicates("item")
    ours = given["item"].map(as_compared(judged["output"]).set_axis(judged["item"].astype(str)))
    theirs, labelled = as_compared(given["output"]), ~given["gold"].map(is_blank).astype(bool) & given["gold"].notna()
    stale = labelled & ours.notna() & theirs.notna() & (ours != theirs)
    if not stale.any():
        return given, []
    problem = f"{place(given, stale)}: {count(stale.sum(), 'gold label')} came with another output than was judged"
    if stale.sum() == labelled.sum():
        raise InputError(f"{problem}. Label this run's own outputs.")
    return given[~stale.to_numpy()], [f"{problem}, and went unused."]


def sources(table: pd.DataFrame) -> pd.Series:
    column = by_value(table["gold_source"], lambda value: None if is_blank(value) else header_key(value), TEXT)
    if (unknown := column.notna() & ~column.isin(SOURCES)).any():
        raise InputError(
            f"{place(table, unknown)}: gold_source is {quote(column[unknown].iloc[0])}. It must be "
            '"random" for a random sample, or "review" for items that were picked.'
        )
    return column


def attach_gold(table: pd.DataFrame, given: pd.DataFrame | None) -> tuple[pd.DataFrame, list[str]]:
    """Give every row its item's gold, from the table's own column and from `given`, both already coded."""
    parts = [part[part["gold"].notna()] for part in (table, given) if part is not None and "gold" in part]
    keys = ["item"] + (["criterion"] if all("criterion" in part for part in [table, *parts]) else [])
    columns = [*keys, "gold", "gold_source"]
    parts = [part.filter([*columns, ORIGIN]) for part in parts]
    parts = [part[~pd.Series(combinations(part, list(part.filter(columns)))).duplicated().to_numpy()] for part in parts]
    labels = pd.concat([part.assign(item=by_value(part["item"], as_name, TEXT)) for part in parts])
    labels = labels.reindex(columns=[*columns, ORIGIN]).astype(dict.fromkeys(keys, object))
    if (nameless := labels["item"].isna()).any():
        raise InputError(f"{place(labels, nameless)}: a gold label has no item. Fill it in, or remove the row.")
    _require_agreement(labels, keys)
    labels = labels.assign(gold_source=sources(labels).fillna("random")).sort_values("gold_source", kind="stable")
    labels = labels.drop_duplicates(keys)

    items, names = factorized(table["item"])
    names = names.astype(TEXT)
    criteria, asked = factorized(table["criterion"]) if "criterion" in keys else (0, pd.Index([None]))
    row = np.full((len(names) + 1, len(asked) + 1), -1)  # the last of each takes what matches nothing
    column = asked.get_indexer(labels["criterion"]) if "criterion" in keys else 0
    row[names.get_indexer(labels["item"]), column] = np.arange(len(labels))
    rows = row[items, criteria]
    marked = "gold_source" in table or (labels["gold_source"] == "review").any()
    spread = {name: labels[name].array.take(rows, allow_fill=True) for name in ("gold", "gold_source")[: 1 + marked]}
    return table.assign(**spread), _unmatched(given, names)


def _require_agreement(labels: pd.DataFrame, keys: list[str]) -> None:
    versions = labels.drop_duplicates([*keys, "gold"])
    if (second := versions.duplicated(keys)).any():
        item = versions["item"][second.to_numpy()].iloc[0]
        raise InputError(
            f"Conflicting gold for item {quote(item)}: {place(versions, versions['item'] == item)} and "
            f"{place(versions, second)} disagree. Keep one label for each item."
        )


def _unmatched(given: pd.DataFrame | None, items: pd.Index) -> list[str]:
    if given is None:
        return []
    labelled = pd.Series(distinct(given["item"][given["gold"].notna().to_numpy()])[1], dtype=TEXT)
    origin = given[ORIGIN].iloc[0]
    if labelled.empty:
        return [f"{origin} holds no gold labels yet."]
    strangers = labelled[~labelled.isin(items)]
    if len(strangers) == len(labelled):
        raise InputError(
            f"{origin}: the gold matches no item. It has {listing(labelled, 3)}; the verdicts have "
            f"{listing(items.unique(), 3)}. Ids must be spelt alike."
        )
    if strangers.empty:
        return []
    return [f"{count(len(strangers), 'gold label')} matched no item and went unused: {listing(strangers, 3)}."]
