"""Matching gold to the items, from a column of the verdicts or from a table of its own."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, header_key, is_blank
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, combinations, distinct, factorized, place
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.schema import BY_RATER, BY_VERDICT, RANDOM, REVIEW
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .majority import UNPACKED, agreed

SOURCES = f"{RANDOM}|{REVIEW}|{BY_VERDICT}( [0-9]{{6}})?"

MOST_PASSED_OVER = 0.25


def _source(value: object) -> str | None:
    return None if is_blank(value) else header_key(value).replace("_", " ").replace("by verdict", BY_VERDICT)


def _sources(table: pd.DataFrame) -> pd.Series:
    column = by_value(table["gold_source"], _source, TEXT)
    if (unknown := ~column.fillna(RANDOM).str.fullmatch(SOURCES)).any():
        raise InputError(
            f"{place(table, unknown)}: gold_source is {quote(column[unknown].iloc[0])}. It must be "
            '"random" for a random sample, "by-verdict" for a sample of each verdict, or "review" for picked items.'
        )
    return column


def attach_gold(table: pd.DataFrame, given: pd.DataFrame | None) -> tuple[pd.DataFrame, list[Finding]]:
    """Give every row its item's gold, from the table's own column and from `given`, both already coded."""
    sources = [table, given]
    if UNPACKED in table:
        apart = table[UNPACKED].notna().to_numpy()
        sources = [table[~apart], table[apart].assign(rater=table[UNPACKED][apart]), given]
        table = table[~apart].drop(columns=UNPACKED)
    parts = [part[part["gold"].notna()] for part in sources if part is not None and "gold" in part]
    if not parts:
        return table, []
    keys = ["item"] + (["criterion"] if all("criterion" in part for part in [table, *parts]) else [])
    columns = [*keys, "gold", "gold_source", "rater"]
    parts = [part.filter([*columns, ORIGIN]) for part in parts]
    parts = [part[~pd.Series(combinations(part, list(part.filter(columns)))).duplicated().to_numpy()] for part in parts]
    labels = pd.concat([part.assign(item=by_value(part["item"], as_name, TEXT)) for part in parts])
    labels = labels.reindex(columns=[*columns, ORIGIN]).astype(dict.fromkeys(keys, object))
    if (nameless := labels["item"].isna()).any():
        raise InputError(f"{place(labels, nameless)}: a gold label has no item. Fill it in, or remove the row.")
    labels = labels.assign(gold_source=_sources(labels).fillna(RANDOM))
    labels, about_raters = agreed(labels if given is None else _as_drawn_since(labels, len(parts[-1]), keys), keys)

    items, names = factorized(table["item"])
    names = names.astype(TEXT)
    criteria, asked = factorized(table["criterion"]) if "criterion" in keys else (0, pd.Index([None]))
    row = np.full((len(names) + 1, len(asked) + 1), -1)  # the last of each takes what matches nothing
    column = asked.get_indexer(labels["criterion"]) if "criterion" in keys else 0
    row[names.get_indexer(labels["item"]), column] = np.arange(len(labels))
    rows = row[items, criteria]
    marked = "gold_source" in table or (labels["gold_source"] != RANDOM).any()
    names_kept = ["gold", *["gold_source"] * int(marked), *labels.columns.intersection([BY_RATER])]
    spread = {name: labels[name].array.take(rows, allow_fill=True) for name in names_kept}
    return table.assign(**spread), _unmatched(given, names) + about_raters + _about_sheets(given)


def _as_drawn_since(labels: pd.DataFrame, given: int, keys: list[str]) -> pd.DataFrame:
    """A correction in the log gives way to a sample's label, as nobody can take it out of the log. Those come last."""
    in_log, reviewed = np.arange(len(labels)) < len(labels) - given, (labels["gold_source"] == REVIEW).to_numpy()
    if not (in_log & reviewed).any():
        return labels
    person = labels.groupby([*keys, "rater"], dropna=False).ngroup().to_numpy()
    return labels[~(in_log & reviewed & np.isin(person, person[~in_log & ~reviewed]))]


def _about_sheets(given: pd.DataFrame | None) -> list[Finding]:
    if given is None or "gold_source" not in given:
        return []
    return list(altered(given.assign(gold_source=by_value(given["gold_source"], _source, TEXT)).reset_index(drop=True)))


def _unmatched(given: pd.DataFrame | None, items: pd.Index) -> list[Finding]:
    if given is None:
        return []
    labelled = pd.Series(distinct(given["item"][given["gold"].notna().to_numpy()])[1], dtype=TEXT)
    origin = given[ORIGIN].iloc[0]
    if labelled.empty:
        return [warning("gold_empty", f"{origin} holds no gold labels yet.")]
    strangers = labelled[items.unique().get_indexer(labelled) < 0]
    if len(strangers) == len(labelled):
        shared = items.str.endswith(f": {labelled.iloc[0]}").any()
        remedy = 'Say whose output each label is for, in a "system" column.' if shared else "Ids must be spelt alike."
        raise InputError(
            f"{origin}: the gold matches no item. It has {listing(labelled, 3)}; the verdicts have "
            f"{listing(items.unique(), 3)}. {remedy}"
        )
    if strangers.empty:
        return []
    unused = f"{count(len(strangers), 'gold label')} matched no item and went unused: {listing(strangers, 3)}."
    return [warning("gold_unused", unused)]


def altered(given: pd.DataFrame) -> Iterator[Finding]:
    """`gold_source` must be in its plain spelling."""
    for origin, rows in given[given["gold_source"].fillna("") != REVIEW].groupby(ORIGIN, observed=True):
        drawn, labelled = rows["gold_source"].notna(), rows["gold"].notna()
        if drawn.any() and (added := rows["item"][labelled & ~drawn].nunique()):
            yield warning(
                "sheet_altered",
                f"{origin} has {count(added, 'label')} with no gold_source, taken as drawn at random. Mark any that "
                'you picked as "review", or they bias the rate.',
            )
        parts = [rows[name][drawn] for name in ("criterion", "rater") if name in rows] or [drawn[drawn]]
        reached = labelled[drawn][::-1].groupby(parts, dropna=False, observed=True).cummax()
        if (gaps := int((reached & ~labelled[drawn]).sum())) > max(2, MOST_PASSED_OVER * reached.sum()):
            yield warning(
                "sheet_altered",
                f"{origin} has {gaps:,} blank rows above its last label. Fill them in: if the choice of rows had "
                "to do with the answers, the rate is biased.",
            )
