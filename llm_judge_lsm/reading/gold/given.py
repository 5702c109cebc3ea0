"""Gold that comes apart from the verdicts: which of its rows are meant for these criteria, outputs and pairs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, header_key, is_blank
from llm_judge_lsm.core.columns import ORIGIN, TEXT, by_value, distinct, place, where_true
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.core.headings import SIDES, Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import TIE, TURNED
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled, read_rows
from llm_judge_lsm.reading.files.paths import list_of_runs
from llm_judge_lsm.reading.shapes.criteria import criteria_of
from llm_judge_lsm.reading.shapes.identity import version_name
from llm_judge_lsm.reading.shapes.sides import columns_by_side

from .criterion import criteria_for_topic, criterion_meant, is_on_topic, topic_of_verdicts
from .gold_columns import TOPIC, gold_rows
from .gold_file import is_label
from .judged import MOST_EMPTY, Judged
from .passed_over import TABLE, VOID
from .same_text import comparable_texts, is_same_text

BY_ID, BY_TEXT = "gold_by_id", "gold_by_text"  # codes of findings: a table of gold leaves one or the other

IF_IT_IS_NO_CHANGE = "If that text has no bearing on the labels, remove its column from the gold."

PairKey = tuple[str, frozenset[str]]  # an id or a case, and the two systems in either order


class Verdicts(NamedTuple):
    """What gold is matched against."""

    rows: pd.DataFrame
    criteria: Sequence[str]  # all those of their source, of which the rows may hold only some
    topics: Sequence[str]  # what their column was called
    called: Mapping[str, str]


def given_gold(options: ReadOptions, table: Verdicts) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The rows of `gold=` that are meant for this table's criteria, under its ids. A label for other text is void."""
    gold = options.gold
    if gold is None or isinstance(gold, bool):
        return None, []
    if isinstance(gold, Mapping | pd.Series):
        gold = pd.DataFrame({"item": list(gold.keys()), "gold": [label for _, label in gold.items()]})
    sources = list_of_runs(gold)
    judged = Judged(table.rows, table.called)
    parts: list[pd.DataFrame] = []
    findings: list[Finding] = []
    changes: list[str] = []
    for source in sources:
        _require_no_column_name(source, table.rows)
        rows, read_warnings = read_rows(source, options.columns or {}, options.encoding, "the gold table")
        findings += [warning("source", text) for text in read_warnings]
        rows = _with_ids_of_pairs(gold_rows(rows, options.columns), table.rows)
        rows = rows.assign(**{TABLE: rows.get(TABLE, len(parts))})
        if len(sources) > 1 and "rater" not in rows:
            rows = rows.assign(rater=f"table {len(parts) + 1}")
        rows, about_criteria = _for_these_criteria(rows, table, options.in_turn)
        findings += about_criteria
        if len(rows):
            names = judged.names_for(rows)
            rows = _with_ids_of_outputs(rows.rename(columns=names), table.rows)
            rows, changed = _for_these_texts(rows, judged, {ours: theirs for theirs, ours in names.items()})
            changes += changed
            findings += _how_it_was_checked(rows, judged)
            parts += [rows] if len(rows) else []
    if not parts:
        return None, findings
    labels = pd.concat(parts)
    return _on_the_judged_sides(labels, table.rows), findings + _about_changes(changes, labels)


def _require_no_column_name(source: Any, table: pd.DataFrame) -> None:
    if isinstance(source, str) and not Path(source).exists() and header_key(source) in map(header_key, table.columns):
        raise InputError(
            f"`gold=` takes a table or a file. For a column, say in its place {option('columns', {'gold': source})}."
        )


def is_labelled(labels: pd.DataFrame) -> np.ndarray:
    return where_true(labels["gold"], is_label)


# Criteria


def _for_these_criteria(labels: pd.DataFrame, table: Verdicts, in_turn: bool) -> tuple[pd.DataFrame, list[Finding]]:
    """The labels on the table's criteria, and a warning of any on a criterion that its source lacks altogether."""
    in_table = criteria_of(table.rows)
    topic = None if in_table else topic_of_verdicts(table.topics)
    known = [topic] if topic else list(dict.fromkeys([*table.criteria, *in_table]))
    criterion = criteria_meant(labels, known, topic)
    labelled = is_labelled(labels)
    nameless = labelled & criterion.isna().to_numpy()
    if in_turn and nameless.any():
        raise InputError(
            f"{place(labels, nameless)}: the label names no criterion, and each of the {len(table.criteria)} has its "
            'own truth. Say which one the labels are for with `criterion=`, or in a "criterion" column.'
        )
    wanted = [topic] if topic else in_table
    if not wanted or (len(wanted) > 1 and "criterion" not in labels and criterion.isna().all()):
        return labels, []
    if len(wanted) == 1:
        criterion = criterion.where(criterion.notna(), wanted[0])
    kept = labels.assign(criterion=criterion.astype(TEXT).array)[criterion.isin(wanted).to_numpy()]
    unused = labelled & ~criterion.isin(known).to_numpy()
    if not unused.any():
        return kept, []
    others = criterion[unused].dropna().unique()
    text = (
        f"{place(labels, unused)}: {count(unused.sum(), 'gold label')} went unused, for lack of a criterion that "
        f"the verdicts have. Those are {listing(known)}{f', and not {listing(others, 3)}' if len(others) else ''}. If "
        'the question is the same, give its name in a "criterion" column of the gold.'
    )
    return kept, [warning("gold_unused", text)]


def criteria_meant(labels: pd.DataFrame, known: Sequence[str], topic: str | None) -> pd.Series:
    """Each row's criterion, spelt as among the `known` if it is one. `topic` is that of verdicts which name none."""

    def of_name(name: str) -> str:
        return topic if topic and is_on_topic(name, topic) else criterion_meant(name, known)

    def of_heading(heading: str) -> str | None:
        candidates = criteria_for_topic(heading, known)
        if not candidates:
            return heading
        return candidates[0] if is_on_topic(candidates[0], heading) and len(candidates) == 1 else None

    cells = labels.reindex(columns=["criterion", TOPIC])
    named = by_value(cells["criterion"], of_name, object)
    return named.where(named.notna().to_numpy(), by_value(cells[TOPIC], of_heading, object).to_numpy())


# Texts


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
        is_settled = name == "output" and len(items) == 1  # whether that one has changed is seen later
        if items and name in items[0] and not is_blank(label.get(name)) and not is_settled:
            items = [item for item in items if is_same_text(label[name], item[name])]
    outputs = {item.get("output") or item["item"] for item in items}
    return [item["item"] for item in items] if len(outputs) == 1 else [label["item"]]


def _for_these_texts(
    labels: pd.DataFrame, judged: Judged, own_names: Mapping[str, str]
) -> tuple[pd.DataFrame, list[str]]:
    """The labels under their items' ids. Also a sentence on any that came with other text."""
    if not any(name in labels for name in judged.texts):
        return labels, []
    labelled = is_labelled(labels)
    in_use = labelled | ("gold_source" in labels or VOID in labels)  # the blank rows of a plain table say nothing
    matches = judged.matches(labels[in_use])
    items, differs_in = labels["item"].to_numpy(object, copy=True), np.full(len(labels), None)
    items[in_use] = [match.item for match in matches]
    differs_in[in_use] = [match.differs_in for match in matches]
    labels = labels.assign(item=pd.array(items, TEXT))
    is_ours = ~(pd.notna(differs_in) & filled(labels.reindex(columns=[TIE])[TIE]))  # and not the other version's
    labels, labelled, differs_in = labels[is_ours], labelled[is_ours], differs_in[is_ours]
    stale = labelled & pd.notna(differs_in)
    if not stale.any():
        return labels, []
    columns = [own_names.get(name, name) for name in dict.fromkeys(differs_in[stale])]
    what = "output" if set(differs_in[stale]) <= set(judged.outputs) else "text"
    problem = (
        f"{place(labels, stale)}: {count(stale.sum(), 'gold label')} came with another {what} than was judged, in "
        f"{listing(columns, 3)}"
    )
    is_void = stale | labels.reindex(columns=[VOID])[VOID].eq(True).to_numpy()
    return labels.assign(gold=labels["gold"].astype(object).mask(stale), **{VOID: is_void}), [problem]


def _about_changes(changes: Sequence[str], labels: pd.DataFrame) -> list[Finding]:
    if changes and not is_labelled(labels).any():
        raise InputError(f"{changes[0]}. Label this run's own items. {IF_IT_IS_NO_CHANGE}")
    remedy = f"Label those items again. {IF_IT_IS_NO_CHANGE}"
    return [warning("gold_unused", f"{problem}, and went unused. {remedy}") for problem in changes]


def _how_it_was_checked(labels: pd.DataFrame, judged: Judged) -> list[Finding]:
    """An input does not show that the output is still the same, so it is enough only where there is none."""
    labelled = labels[is_labelled(labels)]
    if labelled.empty:
        return []
    origin = labelled[ORIGIN].iloc[0]
    telling = judged.outputs or judged.texts
    has_text = np.any([filled(labelled[name]) for name in telling if name in labelled], axis=0)
    unchecked = len(labelled) - has_text.sum()
    if unchecked <= MOST_EMPTY * len(labelled):
        return [detail(BY_TEXT, f"{origin}: the labels came with the text that was judged.")]
    remedy = f"Keep {quote(telling[0])} beside each label." if telling else "The verdicts came with no text."
    text = (
        f"{origin}: {count(unchecked, 'gold label')} went by id alone, so it could not be checked that they are for "
        f"the text that was judged. {remedy}"
    )
    return [note(BY_ID, text)]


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
