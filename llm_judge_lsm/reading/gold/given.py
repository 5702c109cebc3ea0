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


def given_gold(
    options: ReadOptions, table: pd.DataFrame, criteria: Sequence[str]
) -> tuple[pd.DataFrame | None, list[Finding]]:
    """The rows of `gold=` that are meant for this table's outputs and criteria. Its source holds `criteria`."""
    if (source := options.gold) is None or isinstance(source, bool):
        return None, []
    if isinstance(source, Mapping | pd.Series):
        source = pd.DataFrame({"item": list(source.keys()), "gold": [label for _, label in source.items()]})
    parts, findings = list[pd.DataFrame](), list[Finding]()
    for part in list_of_runs(source):
        if isinstance(part, str) and not Path(part).exists() and header_key(part) in map(header_key, table.columns):
            raise InputError(
                f"`gold=` takes a table or a file. For a column, say in its place {option('columns', {'gold': part})}."
            )
        rows, warnings = read_rows(part, options.columns or {}, options.encoding, "the gold table")
        rows = with_our_pairs(gold_rows(rows, options.columns), table)
        if len(list_of_runs(source)) > 1 and "rater" not in rows:
            rows = rows.assign(rater=f"table {len(parts) + 1}")
        rows, strangers = _for_these_criteria(rows, table, criteria, options.in_turn)
        parts += [rows] if len(rows) else []
        findings += [*(warning("source", text) for text in warnings), *strangers]
    if not parts:
        return None, findings
    given, stale = for_these_outputs(_under_our_ids(pd.concat(parts), table), table)
    return on_our_sides(given, table), findings + stale


def _for_these_criteria(
    given: pd.DataFrame, table: pd.DataFrame, criteria: Sequence[str], in_turn: bool
) -> tuple[pd.DataFrame, list[Finding]]:
    ours = criteria_of(table)
    named = given.reindex(columns=["criterion"])["criterion"].astype(object)
    labelled = is_labelled(given)
    if in_turn and (nameless := labelled & named.isna()).any():
        raise InputError(
            f"{place(given, nameless)}: the label names no criterion, and each of the {len(criteria)} has its own "
            'truth. Say which one the labels are for with `criterion=`, or in a "criterion" column.'
        )
    if not ours or (len(ours) > 1 and "criterion" not in given):
        return given, []
    spelt = {name: full_name(name, criteria) for name in named.dropna().unique()}
    named = named.map(spelt).where(named.notna(), ours[0] if len(ours) == 1 else None)
    strangers = labelled & ~named.isin([*criteria, *ours])
    said = (
        f"{place(given, strangers)}: {count(strangers.sum(), 'gold label')} went unused, for lack of a criterion that "
        f"the verdicts have. Those are {listing(criteria or ours)}."
    )
    kept = given.assign(criterion=named.astype(TEXT))[named.isin(ours).to_numpy()]
    return kept, [warning("gold_unused", said)] if strangers.any() else []


def _under_our_ids(given: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """Where a case has several outputs, a label may name the case with its system or output, or a digest of that."""
    if "case" not in table or (known := given["item"].isin(distinct(table["item"])[1]).to_numpy()).all():
        return given
    items = table.drop_duplicates("item").filter(["item", "case", "system", "input", "output"])
    items = items.apply(lambda column: by_value(column, as_name, object))
    by_id = defaultdict(list)
    for own in items.to_dict("records"):
        by_id[own["case"]].append(own)
        by_id[version_name(own["case"], *(own[name] for name in ("input", "output") if name in own))].append(own)

    def meant(label: dict[str, Any]) -> list[str]:
        found = by_id.get(label["item"], [])
        for name in ("system", "output"):
            if name in items and not is_blank(label.get(name)):
                found = [own for own in found if comparable_text(own[name]) == comparable_text(label[name])]
        one_output = len({own.get("output") or own["item"] for own in found}) == 1
        return [own["item"] for own in found] if one_output else [label["item"]]

    ids = [
        [label["item"]] if sure else meant(label) for label, sure in zip(given.to_dict("records"), known, strict=True)
    ]
    return given.assign(item=ids).explode("item")


def output_columns(table: pd.DataFrame) -> list[str]:
    """The one that was judged, or those of a pair."""
    return [*chain(*outputs_by_side(table))] or [*filter(None, [the_output(table.columns)])]


def alike(ours: pd.DataFrame, theirs: pd.DataFrame, columns: list[str]) -> np.ndarray:
    """Row by row, unless their outputs show that they are not. A pair may be either way round."""
    a, b = (part.reindex(columns=columns).apply(comparable_texts).to_numpy() for part in (ours, theirs))
    return np.array([pd.isna([*x, *y]).any() or sorted(x) == sorted(y) for x, y in zip(a, b, strict=True)], bool)


def for_these_outputs(given: pd.DataFrame, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Gold without the labels that were given for another output under the same id."""
    columns = output_columns(table) if "gold_source" in given else ["output"]  # our sheets keep their names
    if not columns or not all(name in given and name in table for name in columns):
        return given, []
    judged = table[["item", *columns]].dropna().drop_duplicates("item")
    judged = judged.set_axis(judged["item"].astype(str))
    if "case" in given:  # a sheet for several systems, which made up its ids
        case = given["case"].map(as_name, na_action="ignore").astype(object)
        ours = (judged.index.get_indexer(given["item"]) < 0) & (judged.index.get_indexer(case) >= 0)
        ours &= given[columns].notna().all(axis=1).to_numpy() & alike(judged.reindex(case), given, columns)
        given = given.assign(item=given["item"].mask(ours, case.to_numpy()))
    labelled = is_labelled(given)
    stale = labelled & ~alike(judged.reindex(given["item"]), given, columns)
    if not stale.any():
        return given, []
    problem = f"{place(given, stale)}: {count(stale.sum(), 'gold label')} came with another output than was judged"
    if stale.sum() == labelled.sum():
        raise InputError(f"{problem}. Label this run's own outputs.")
    return given[~stale.to_numpy()], [warning("gold_unused", f"{problem}, and went unused.")]


def is_labelled(given: pd.DataFrame) -> pd.Series:
    return given["gold"].notna() & ~given["gold"].map(is_blank).astype(bool)


def with_our_pairs(given: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A label may name its pair by the case and the two systems."""
    given = given.rename(
        columns={
            name: side for side in SIDES for name in given.columns if Heading(name).names(side) and side not in given
        }
    )
    if not all(side in part for side in SIDES for part in (given, table)):
        return given
    items, ours = table.drop_duplicates("item"), dict[tuple[str, frozenset[str]], str]()
    for name in items.columns.intersection(["case", "item"], sort=True):
        ours |= dict(zip(_keys(items, name), items["item"].astype(str), strict=True))
    whole = given[list(SIDES)].notna().all(axis=1).to_numpy()
    strangers = given[SIDES[0]].astype(str) + " vs " + given[SIDES[1]].astype(str) + ": " + given["item"].astype(str)
    found = [ours.get(key, stranger) for key, stranger in zip(_keys(given, "item"), strangers, strict=True)]
    return given.assign(item=np.where(whole, found, given["item"]))


def on_our_sides(given: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The labels with their items' systems, and marked where the sheet's systems or outputs are exchanged."""
    if not (sides := columns_by_side(table)):
        return given
    items = table.drop_duplicates("item")
    ours = items.set_axis(items["item"].astype(str)).reindex(given["item"].astype(str))
    turned = np.zeros(len(given), bool)
    for a, b in (names for names in sides if set(names) <= set(given.columns)):
        first, second, our_first, our_second = (
            comparable_texts(part[name]).fillna("").to_numpy() for part in (given, ours) for name in (a, b)
        )
        turned |= (first != second) & (first == our_second) & (second == our_first)
    return given.assign(**{side: ours[side].to_numpy() for side in SIDES if side in ours}, **{TURNED: turned})


def _keys(table: pd.DataFrame, name: str) -> list[tuple[str, frozenset[str]]]:
    systems = map(frozenset, zip(*(comparable_texts(table[side]) for side in SIDES), strict=True))
    return list(zip(table[name].astype(str), systems, strict=True))
