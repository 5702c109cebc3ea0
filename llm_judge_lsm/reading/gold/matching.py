"""Matching gold to the items, from a column of the verdicts or from a table of its own."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import YES
from llm_judge_lsm.core.cells import as_name, header_key, is_blank, spelling
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, combinations, distinct, factorized, first_rows, place
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.schema import (
    BY_RATER,
    BY_VERDICT,
    COMMENT,
    COMMENTS,
    DRAW,
    NO_SAMPLE,
    PASSED_OVER,
    RANDOM,
    REVIEW,
)
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled

from .gold_columns import with_tuning_marked
from .gold_file import COPIED
from .majority import UNPACKED, agreed, is_a_persons_name
from .passed_over import TABLE, VOID, blank_above_a_label, passed_over

SOURCES = "|".join([RANDOM, *NO_SAMPLE, f"{BY_VERDICT}( [0-9]{{6}})?"])
OF_A_LABEL = ("gold", "gold_source", DRAW, "rater", COPIED, TABLE, ORIGIN)
MOST_PASSED_OVER = 0.25  # the share of a sheet's rows above its last label that may be blank


def attach_gold(table: pd.DataFrame, sheets: pd.DataFrame | None) -> tuple[pd.DataFrame, list[Finding]]:
    """Give every row its item's gold, from the table's own column and from the `sheets`, both already coded."""
    table = with_tuning_marked(table)
    sources = [table, sheets]
    if UNPACKED in table:
        by_rater = table[UNPACKED].notna().to_numpy()
        sources = [table[~by_rater], table[by_rater].assign(rater=table[UNPACKED][by_rater]), sheets]
        table = table[~by_rater].drop(columns=UNPACKED)
    with_gold = [source for source in sources if source is not None and "gold" in source]
    if not with_gold:
        return table, []
    keys = ["item"]
    if all("criterion" in source for source in [table, *with_gold]):
        keys.append("criterion")

    parts = [_distinct_labels(source, keys) for source in with_gold]
    labels = _joined(parts, keys)
    if sheets is not None:
        labels = _without_copies(_without_superseded_corrections(labels, len(parts[-1]), keys), keys)
    if labels[DRAW].notna().any():
        labels = labels.assign(**{DRAW: labels.groupby(keys, dropna=False)[DRAW].transform("first").array})
    labels, about_raters = agreed(labels, keys)

    columns = ["gold"]
    if "gold_source" in table or (labels["gold_source"] != RANDOM).any():
        columns.append("gold_source")
    if not (unlabelled := _passed_over(table, sheets, keys)).empty:
        labels = pd.concat([labels, unlabelled]).drop_duplicates(keys)
    columns += [name for name in (DRAW, BY_RATER) if name in labels and labels[name].notna().any()]
    table = table.drop(columns=DRAW, errors="ignore")
    item, items = factorized(table["item"])
    items = items.astype(str)  # a frame's ids may still be integers
    rows = _label_of_each_row(table, item, items, labels, keys)
    table = table.assign(**{name: labels[name].array.take(rows, allow_fill=True) for name in columns})
    if sheets is not None and len(comments := _comments(sheets, keys)):
        rows = _label_of_each_row(table, item, items, comments, keys)
        added = comments[COMMENT].array.take(rows, allow_fill=True)
        table = table.assign(
            **{COMMENT: table[COMMENT].astype(TEXT).mask(rows >= 0, added) if COMMENT in table else added}
        )
    return table, _unmatched(sheets, items) + about_raters + _about_sheets(sheets)


def _distinct_labels(source: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A label that stands in each of an item's rows counts once."""
    labels = source.filter([*keys, *OF_A_LABEL])[source["gold"].notna().to_numpy()]
    labels = labels.iloc[first_rows(combinations(labels, [name for name in labels.columns if name != ORIGIN]))]
    return labels.assign(item=by_value(labels["item"], as_name, TEXT))


def _joined(parts: list[pd.DataFrame], keys: list[str]) -> pd.DataFrame:
    """All the labels, each with an item and with a `gold_source` in its plain spelling."""
    labels = pd.concat(parts).reindex(columns=[*keys, *OF_A_LABEL])
    labels = labels.astype(dict.fromkeys(keys, object))
    nameless = labels["item"].isna()
    if nameless.any():
        raise InputError(f"{place(labels, nameless)}: a gold label has no item. Fill it in, or remove the row.")
    sources = by_value(labels["gold_source"], _spelt_source, TEXT).fillna(RANDOM)
    unknown = ~sources.str.fullmatch(SOURCES)
    if unknown.any():
        raise InputError(
            f"{place(labels, unknown)}: gold_source is {quote(sources[unknown].iloc[0])}. It must be "
            '"random" for a random sample, "by-verdict" for a sample of each verdict, "review" for picked items, '
            'or "tune" for those that a prompt was written from.'
        )
    return labels.assign(gold_source=sources, **{DRAW: _marks(labels).mask(lambda marks: marks == PASSED_OVER)})


def _comments(sheets: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A row for each labelled item that has any: all of them, a line each, under their raters' names."""
    lines = defaultdict[tuple[object, ...], dict[str, None]](dict)
    for column in [name for name in sheets if header_key(name) in COMMENTS]:
        rows = sheets[filled(sheets[column]) & sheets["gold"].notna().to_numpy()]
        for *key, rater, comment in rows.reindex(columns=[*keys, "rater", column]).to_numpy(object):
            is_named = column != COMMENT and is_a_persons_name(rater)
            lines[as_name(key[0]), *key[1:]][f"{as_name(rater)}: {comment}" if is_named else str(comment)] = None
    comments = pd.DataFrame([(*key, "\n".join(of_item)) for key, of_item in lines.items()], columns=[*keys, COMMENT])
    return comments.astype({COMMENT: TEXT})


def _marks(rows: pd.DataFrame) -> pd.Series:
    return by_value(rows.reindex(columns=[DRAW])[DRAW], lambda cell: None if is_blank(cell) else as_name(cell), object)


def _passed_over(table: pd.DataFrame, sheets: pd.DataFrame | None, keys: list[str]) -> pd.DataFrame:
    """The items that were passed over, now or in gold that was added before. Those with a mark come first."""
    parts = []
    if DRAW in table:
        earlier = table[filled(table[DRAW])]
        parts.append(earlier[earlier["gold"].isna().to_numpy()] if "gold" in earlier else earlier)
    if sheets is not None and ("gold_source" in sheets or VOID in sheets):
        parts.append(sheets[passed_over(sheets, sheets["gold"].notna().to_numpy())])
    if not parts:
        return pd.DataFrame()
    rows = pd.concat([part.filter([*keys, DRAW]).astype(object) for part in parts], ignore_index=True)
    rows = rows.assign(item=by_value(rows["item"], as_name, object), **{DRAW: _marks(rows).fillna(PASSED_OVER)})
    return rows.dropna(subset="item").sort_values(DRAW, key=lambda marks: marks == PASSED_OVER, kind="stable")


def _spelt_source(value: object) -> str | None:
    source = None if is_blank(value) else header_key(value).replace("_", " ").replace("by verdict", BY_VERDICT)
    return RANDOM if source == "test" else source


def _without_superseded_corrections(labels: pd.DataFrame, from_sheets: int, keys: list[str]) -> pd.DataFrame:
    """A correction in the log gives way to the same person's label in a sample, as nobody can take it out of the log.

    The last `from_sheets` labels are those of the sheets.
    """
    in_log = np.arange(len(labels)) < len(labels) - from_sheets
    reviewed = (labels["gold_source"] == REVIEW).to_numpy()
    if not (in_log & reviewed).any():
        return labels
    item_and_person = labels.groupby([*keys, "rater"], dropna=False).ngroup().to_numpy()
    sampled_since = np.isin(item_and_person, item_and_person[~in_log & ~reviewed])
    return labels[~(in_log & reviewed & sampled_since)]


def _without_copies(labels: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """A label that was copied into a gold file gives way to its original, which is no second person's."""
    is_copy = by_value(labels[COPIED], spelling, object).isin(YES).to_numpy()
    if not is_copy.any():
        return labels
    item = labels.groupby(keys, dropna=False).ngroup().to_numpy()
    table = labels[TABLE].fillna(-1).to_numpy()
    in_another_table = np.zeros(len(labels), bool)
    for number in set(table[is_copy]):
        in_another_table |= (table == number) & np.isin(item, item[~is_copy & (table != number)])
    return labels[~(is_copy & in_another_table)]


def _label_of_each_row(
    table: pd.DataFrame, item: np.ndarray, items: pd.Index, labels: pd.DataFrame, keys: list[str]
) -> np.ndarray:
    """Each row's position among the labels, or -1. `item` is each row's position among the `items`."""
    if "criterion" in keys:
        criterion, criteria = factorized(table["criterion"])
        labelled_criterion = criteria.get_indexer(labels["criterion"])
    else:
        criteria = pd.Index([None])
        criterion = np.zeros(len(table), int)
        labelled_criterion = np.zeros(len(labels), int)
    label_at = np.full((len(items) + 1, len(criteria) + 1), -1)  # the last of each takes what matches nothing
    label_at[_positions(labels["item"], items), labelled_criterion] = np.arange(len(labels))
    return label_at[item, criterion]


def _positions(ids: pd.Series, items: pd.Index) -> np.ndarray:
    """Each id's position among the items, or -1. `get_indexer` would hash a million items to find a few labels."""
    among = np.flatnonzero(items.isin(ids))
    return np.append(among, -1)[items[among].get_indexer(ids)]


def _unmatched(sheets: pd.DataFrame | None, items: pd.Index) -> list[Finding]:
    if sheets is None:
        return []
    labelled = pd.Series(distinct(sheets["item"][sheets["gold"].notna().to_numpy()])[1], dtype=TEXT)
    origin = sheets[ORIGIN].iloc[0]
    if labelled.empty:
        return [warning("gold_empty", f"{origin} holds no gold labels yet.")]
    strangers = labelled[~labelled.isin(items[items.isin(labelled)])]
    if len(strangers) == len(labelled):
        if items.str.endswith(f": {labelled.iloc[0]}").any():
            remedy = 'Say whose output each label is for, in a "system" column.'
        else:
            remedy = "Ids must be spelt alike."
        raise InputError(
            f"{origin}: the gold matches no item. It has {listing(labelled, 3)}; the verdicts have "
            f"{listing(items.unique(), 3)}. {remedy}"
        )
    if strangers.empty:
        return []
    text = f"{count(len(strangers), 'gold label')} matched no item and went unused: {listing(strangers, 3)}."
    return [warning("gold_unused", text)]


def _about_sheets(sheets: pd.DataFrame | None) -> list[Finding]:
    if sheets is None or "gold_source" not in sheets:
        return []
    if VOID in sheets:  # they have a warning of their own
        sheets = sheets[sheets[VOID].ne(True).to_numpy()]
    sheets = sheets.assign(gold_source=by_value(sheets["gold_source"], _spelt_source, TEXT))
    return list(altered(sheets.reset_index(drop=True)))


def altered(sheets: pd.DataFrame) -> Iterator[Finding]:
    """Warnings where rows were added to a sample, or passed over. `gold_source` must be in its plain spelling."""
    for origin, rows in sheets[~sheets["gold_source"].isin(NO_SAMPLE)].groupby(ORIGIN, observed=True):
        drawn = rows["gold_source"].notna()
        labelled = rows["gold"].notna()
        added = rows["item"][labelled & ~drawn].nunique()
        if added and drawn.any():
            yield warning(
                "sheet_altered",
                f"{origin} has {count(added, 'label')} with no gold_source, taken as drawn at random. Mark any that "
                'you picked as "review", or they bias the rate.',
            )
        gaps = rows["item"][
            blank_above_a_label(rows, labelled.to_numpy()) & ~rows["item"].isin(rows["item"][labelled])
        ].nunique()
        if gaps > max(2, MOST_PASSED_OVER * (gaps + rows["item"][labelled & drawn].nunique())):
            yield warning(
                "sheet_altered",
                f"{origin} has {gaps:,} blank rows above its last label. Fill them in: if the choice of rows had "
                "to do with the answers, the rate is biased.",
            )
