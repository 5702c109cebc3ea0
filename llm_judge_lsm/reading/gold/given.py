"""Gold that comes apart from the verdicts: which of its rows are meant for these criteria, outputs and pairs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, header_key, is_blank
from llm_judge_lsm.core.columns import TEXT, by_value, distinct, place
from llm_judge_lsm.core.findings import Finding, warning
from llm_judge_lsm.core.headings import SIDES, Heading, the_output
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import TURNED
from llm_judge_lsm.core.words import count, listing, option
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows
from llm_judge_lsm.reading.files.paths import list_of_runs
from llm_judge_lsm.reading.shapes.criteria import criteria_of, full_name
from llm_judge_lsm.reading.shapes.identity import version_name
from llm_judge_lsm.reading.shapes.sides import columns_by_side, outputs_by_side

from .gold_columns import comparable_text, comparable_texts, gold_rows

PairKey = tuple[str, frozenset[str]]  # an id or a case, and the two systems in either order


def given_gold(
    options: ReadOptions, table: pd.DataFrame, criteria: Sequence[str]
) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The rows of `gold=` that are meant for this table's outputs and criteria.

    criteria: all those of the table's source, of which the table itself may hold only some.
    """
    gold = options.gold
    if gold is None or isinstance(gold, bool):
        return None, []
    if isinstance(gold, Mapping | pd.Series):
        gold = pd.DataFrame({"item": list(gold.keys()), "gold": [label for _, label in gold.items()]})
    sources = list_of_runs(gold)
    parts: list[pd.DataFrame] = []
    findings: list[Finding] = []
    for source in sources:
        _require_no_column_name(source, table)
        rows, read_warnings = read_rows(source, options.columns or {}, options.encoding, "the gold table")
        findings += [warning("source", text) for text in read_warnings]
        rows = _with_ids_of_pairs(gold_rows(rows, options.columns), table)
        if len(sources) > 1 and "rater" not in rows:
            rows = rows.assign(rater=f"table {len(parts) + 1}")
        rows, about_criteria = _for_these_criteria(rows, table, criteria, options.in_turn)
        findings += about_criteria
        if len(rows):
            parts.append(rows)
    if not parts:
        return None, findings
    labels = _with_ids_of_outputs(pd.concat(parts), table)
    labels, about_outputs = _for_these_outputs(labels, table)
    return _on_the_judged_sides(labels, table), findings + about_outputs


def _require_no_column_name(source: Any, table: pd.DataFrame) -> None:
    if isinstance(source, str) and not Path(source).exists() and header_key(source) in map(header_key, table.columns):
        raise InputError(
            f"`gold=` takes a table or a file. For a column, say in its place {option('columns', {'gold': source})}."
        )


def _is_labelled(labels: pd.DataFrame) -> pd.Series:
    return labels["gold"].notna() & ~labels["gold"].map(is_blank).astype(bool)


def _for_these_criteria(
    labels: pd.DataFrame, table: pd.DataFrame, criteria: Sequence[str], in_turn: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    """The labels on the table's criteria, and a warning of any on a criterion that its source lacks altogether."""
    in_table = criteria_of(table)
    criterion = labels.reindex(columns=["criterion"])["criterion"].astype(object)
    labelled = _is_labelled(labels)
    nameless = labelled & criterion.isna()
    if in_turn and nameless.any():
        raise InputError(
            f"{place(labels, nameless)}: the label names no criterion, and each of the {len(criteria)} has its own "
            'truth. Say which one the labels are for with `criterion=`, or in a "criterion" column.'
        )
    if not in_table or (len(in_table) > 1 and "criterion" not in labels):
        return labels, []
    full_names = {name: full_name(name, criteria) for name in criterion.dropna().unique()}
    only_criterion = in_table[0] if len(in_table) == 1 else None
    criterion = criterion.map(full_names).where(criterion.notna(), only_criterion)
    kept = labels.assign(criterion=criterion.astype(TEXT))[criterion.isin(in_table).to_numpy()]
    unused = labelled & ~criterion.isin([*criteria, *in_table])
    if not unused.any():
        return kept, []
    text = (
        f"{place(labels, unused)}: {count(unused.sum(), 'gold label')} went unused, for lack of a criterion that "
        f"the verdicts have. Those are {listing(criteria or in_table)}."
    )
    return kept, [warning("gold_unused", text)]


# Outputs


def output_columns(table: pd.DataFrame) -> list[str]:
    """The columns of what was judged: those of a pair, or the one output, or none."""
    if pairs := outputs_by_side(table):
        return list(chain(*pairs))
    output = the_output(table.columns)
    return [output] if output else []


def alike(ours: pd.DataFrame, theirs: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Row by row, whether two tables may hold the same outputs. A pair may be either way round, and a blank is any."""
    our_texts, their_texts = (
        table.reindex(columns=columns).apply(comparable_texts).to_numpy(object) for table in (ours, theirs)
    )
    complete = pd.notna(our_texts).all(axis=1) & pd.notna(their_texts).all(axis=1)
    may_be_same = np.ones(len(complete), bool)
    may_be_same[complete] = (np.sort(our_texts[complete]) == np.sort(their_texts[complete])).all(axis=1)
    return may_be_same


def _with_ids_of_outputs(labels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The labels under the table's item ids.

    Where a case has several outputs, a label may name the case with its system or output, or a digest of that.
    """
    if "case" not in table:
        return labels
    has_item_id = labels["item"].isin(distinct(table["item"])[1]).to_numpy()
    if has_item_id.all():
        return labels
    items = table.drop_duplicates("item").filter(["item", "case", "system", "input", "output"])
    items = items.apply(lambda column: by_value(column, as_name, object))
    items_by_alias = defaultdict(list)
    for item in items.to_dict("records"):
        texts = [item[name] for name in ("input", "output") if name in item]
        items_by_alias[item["case"]].append(item)
        items_by_alias[version_name(item["case"], *texts)].append(item)
    ids = [
        [label["item"]] if is_known else _ids_meant(label, items_by_alias.get(label["item"], []))
        for label, is_known in zip(labels.to_dict("records"), has_item_id, strict=True)
    ]
    return labels.assign(item=ids).explode("item")


def _ids_meant(label: dict[str, Any], items: list[dict[str, Any]]) -> list[str]:
    """The ids of the items that have the label's system and output. If those are not one output, the label's own id."""
    for name in ("system", "output"):
        if items and name in items[0] and not is_blank(label.get(name)):
            items = [item for item in items if comparable_text(item[name]) == comparable_text(label[name])]
    outputs = {item.get("output") or item["item"] for item in items}
    return [item["item"] for item in items] if len(outputs) == 1 else [label["item"]]


def _for_these_outputs(labels: pd.DataFrame, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """The labels without those that were given for another output under the same id."""
    is_our_sheet = "gold_source" in labels  # which keeps the table's names for its columns
    columns = output_columns(table) if is_our_sheet else ["output"]
    if not columns or not all(name in labels and name in table for name in columns):
        return labels, []
    judged = table[["item", *columns]].dropna().drop_duplicates("item")
    judged = judged.set_axis(judged["item"].astype(str))
    if "case" in labels:  # a sheet for several systems made up its ids, and here the case may be the id
        case = labels["case"].map(as_name, na_action="ignore").astype(object)
        goes_by_case = (judged.index.get_indexer(labels["item"]) < 0) & (judged.index.get_indexer(case) >= 0)
        goes_by_case &= labels[columns].notna().all(axis=1).to_numpy() & alike(judged.reindex(case), labels, columns)
        labels = labels.assign(item=labels["item"].mask(goes_by_case, case.to_numpy()))
    labelled = _is_labelled(labels)
    stale = labelled & ~alike(judged.reindex(labels["item"]), labels, columns)
    if not stale.any():
        return labels, []
    problem = f"{place(labels, stale)}: {count(stale.sum(), 'gold label')} came with another output than was judged"
    if stale.sum() == labelled.sum():
        raise InputError(f"{problem}. Label this run's own outputs.")
    return labels[~stale.to_numpy()], [warning("gold_unused", f"{problem}, and went unused.")]


# Pairs


def _with_ids_of_pairs(labels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The labels under the table's item ids, where a label names its pair by the case and the two systems."""
    unnamed_sides = [side for side in SIDES if side not in labels]
    labels = labels.rename(
        columns={name: side for side in unnamed_sides for name in labels.columns if Heading(name).names(side)}
    )
    if not all(side in labels and side in table for side in SIDES):
        return labels
    items = table.drop_duplicates("item")
    id_of_pair: dict[PairKey, str] = {}
    for id_column in items.columns.intersection(["case", "item"], sort=True):
        id_of_pair.update(zip(_pair_keys(items, id_column), items["item"].astype(str), strict=True))
    system_a, system_b = (labels[side].astype(str) for side in SIDES)
    if_unknown = system_a + " vs " + system_b + ": " + labels["item"].astype(str)
    ids = [id_of_pair.get(key, unknown) for key, unknown in zip(_pair_keys(labels, "item"), if_unknown, strict=True)]
    names_both_systems = labels[list(SIDES)].notna().all(axis=1).to_numpy()
    return labels.assign(item=np.where(names_both_systems, ids, labels["item"]))


def _pair_keys(table: pd.DataFrame, id_column: str) -> list[PairKey]:
    systems = map(frozenset, zip(*(comparable_texts(table[side]) for side in SIDES), strict=True))
    return list(zip(table[id_column].astype(str), systems, strict=True))


def _on_the_judged_sides(labels: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The labels with their items' systems, and marked as turned where the sheet has the two sides exchanged."""
    column_pairs = columns_by_side(table)
    if not column_pairs:
        return labels
    items = table.drop_duplicates("item")
    judged = items.set_axis(items["item"].astype(str)).reindex(labels["item"].astype(str))
    turned = np.zeros(len(labels), bool)
    for pair in column_pairs:
        if all(name in labels for name in pair):
            labelled_a, labelled_b = (comparable_texts(labels[name]).fillna("").to_numpy() for name in pair)
            judged_a, judged_b = (comparable_texts(judged[name]).fillna("").to_numpy() for name in pair)
            turned |= (labelled_a != labelled_b) & (labelled_a == judged_b) & (labelled_b == judged_a)
    columns = {side: judged[side].to_numpy() for side in SIDES if side in judged}
    columns[TURNED] = turned
    return labels.assign(**columns)
