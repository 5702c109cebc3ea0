"""Counting a verdict table, and gathering what it says of each item and judge."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.columns import (
    TEXT,
    by_value,
    combinations,
    factorized,
    first_rows,
    numbers,
    place,
    plain,
    taken,
)
from llm_judge_lsm.core.schema import CARRIED, COSTS, POSITION, RANDOM, SETTINGS, STANDS_FOR, TEXTS, UNCUT, WEIGHT
from llm_judge_lsm.core.setups import setting_columns, setup_of
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .files.frames import ROW_COUNT
from .shapes.identity import require_few_judges

PER_VERDICT = {
    *("item", "judge", "verdict", "repeat", "criterion", "reason", "score", "stop_after", "difficulty"),
    *(ROW_COUNT, CARRIED, UNCUT, *COSTS),
}


def checked_weights(rows: pd.DataFrame) -> pd.Series:
    """Each row's sampling weight. An item's rows must agree in it."""
    weights = numbers(rows.rename(columns={STANDS_FOR: WEIGHT, WEIGHT: ""}), WEIGHT)
    by_item = weights.groupby(factorized(rows["item"])[0])
    faults = {
        "the item has no weight": by_item.transform("count") == 0,
        "the weight is negative": weights < 0,
        "the item has another weight in another row": by_item.transform("min") < weights,
        "every weight is 0": pd.Series(not (weights > 0).any(), weights.index),
    }
    for fault, where in faults.items():
        if where.any():
            raise InputError(
                f"{place(rows, where)}: {fault}. Give each item one number, for how much traffic it stands for."
            )
    return weights


def tally_of(table: pd.DataFrame, kind: AnswerKind, required: Sequence[str] = ()) -> Tally:
    """Count a coded table. The `required` columns must hold one value for each item."""
    item, items = _ordered(table["item"])
    judge, judges = _ordered(table["judge"])
    require_few_judges(len(judges))
    if len(items) * len(judges) > limits.CELLS:
        raise InputError(f"Items times judges come to more than {limits.CELLS:,}. Fit fewer judges at a time.")
    classes = len(kind.classes)
    table = table.assign(**{name: kind.codes(table[name]) for name in table.columns.intersection(["verdict", "gold"])})
    verdict = table["verdict"].fillna(classes).to_numpy(np.int64)
    slots = (item * len(judges) + judge) * (classes + 1) + verdict
    shape = (len(items), len(judges), classes + 1)  # the last class is that of failed calls
    weights = _weights(table)

    def summed(values: np.ndarray) -> np.ndarray:
        return np.bincount(slots, values * weights, minlength=math.prod(shape)).reshape(shape)

    calls = (
        np.bincount(slots, weights if ROW_COUNT in table else None, math.prod(shape)).reshape(shape).astype(np.int32)
    )
    swapped = scores = None
    if kind.paired and "order" in table:
        b_first = (table["order"] == "ba").to_numpy(bool, na_value=False)
        if b_first.any():
            swapped = summed(b_first)[..., :classes].astype(np.int32)
    if (of_scores := "score" if kind.keeps_scores else UNCUT) in table:
        scores = summed(table[of_scores].fillna(0).to_numpy(float))[..., :classes].sum(axis=2)
    return Tally(
        counts=np.ascontiguousarray(calls[..., :classes]),
        items=_about_items(table, item, items, required),
        judges=_about_judges(table, judge, judges, calls),
        kind=kind,
        reasons=_reasons(table),
        swapped=swapped,
        scores=scores,
    )


def _ordered(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """A code for each row and the names that they stand for, in an order that does not depend on that of the rows."""
    codes, values = factorized(column)
    names = pd.Index(values, name=column.name)
    if pd.api.types.is_integer_dtype(names):
        order = names.argsort()
    elif len(names) <= limits.JUDGES:
        keys = [natural_order(name) for name in names]
        order = np.array(sorted(range(len(names)), key=keys.__getitem__))
    else:  # by length and then by letter, which is quicker and also puts "q2" before "q10"
        order = names.argsort()
        order = order[np.argsort(names.str.len().to_numpy()[order], kind="stable")]
    ranks = np.empty(len(order), np.int64)
    ranks[order] = np.arange(len(order))
    return ranks[codes], names[order]


def _about_judges(table: pd.DataFrame, judge: np.ndarray, judges: pd.Index, calls: np.ndarray) -> pd.DataFrame:
    settings = [name for name in (*SETTINGS, "stop_after", CARRIED) if name in table]
    by_judge = _constant_columns(table, settings, judge, judges)
    by_judge = by_judge.assign(verdicts=np.einsum("ijk->j", calls[..., :-1]), missing=calls[..., -1].sum(axis=0))
    for name in table.columns.intersection(COSTS):
        by_judge[name] = _mean_by(table, name, judge, len(judges))
    return by_judge


def places_as_given(table: pd.DataFrame, judges: pd.Index, declared: Sequence[str]) -> np.ndarray:
    """Each judge's place in a log that declares them all, as calls end in any order; or else in the rows."""
    order = declared if judges.isin(declared).all() else table["judge"].unique()
    return pd.Index(list(order)).get_indexer(judges)


def setups_by_judge(table: pd.DataFrame, called: Mapping[str, str], templates: Mapping[str, str]) -> pd.Series:
    """As JSON. `templates` has a digest of the prompt's text, by judge."""
    names = list(setting_columns(list(table.columns), called))
    rows = table.filter(["judge", *names, *TEXTS]).iloc[first_rows(combinations(table, ["judge", *names]))]
    rows = rows.loc[:, ~rows.columns.duplicated()]
    setups = {str(judge): setup_of(of_judge, called) for judge, of_judge in rows.groupby("judge", observed=True)}
    for judge in setups.keys() & templates.keys():
        setups[judge]["prompt's text"] = [templates[judge]]
    return pd.Series({judge: json.dumps(setup) for judge, setup in setups.items()})


def _about_items(table: pd.DataFrame, item: np.ndarray, items: pd.Index, required: Sequence[str]) -> pd.DataFrame:
    names = [name for name in table.columns if name not in PER_VERDICT and name not in SETTINGS]
    by_item = _constant_columns(table, list(dict.fromkeys([*names, *required])), item, items)
    if "difficulty" in table and table["difficulty"].notna().any():
        by_item["difficulty"] = _mean_by(table, "difficulty", item, len(items)).round(12)
    for name in [*required, *table.columns.intersection(["gold"])]:
        if name not in by_item:
            _require_one_value_each(table[name], item, items)
    by_item = by_item.reindex(columns=list(dict.fromkeys(["gold", "gold_source", *by_item.columns, *required])))
    position = first_rows(item).argsort().argsort()
    if (np.diff(position) < 0).any():
        by_item[POSITION] = position
    source = by_value(by_item["gold_source"], str, TEXT).fillna(RANDOM)
    return by_item.assign(gold_source=source.where(by_item["gold"].notna()))


def _require_one_value_each(column: pd.Series, item: np.ndarray, items: pd.Index) -> None:
    _, differs = _one_per_group(column, item, len(items))
    if differs.any():
        culprit = item[differs.argmax()]
        raise InputError(
            f"{quote(column.name)} varies within {count(len(set(item[differs])), 'item')}: item "
            f"{quote(items[culprit])} has {listing(column[item == culprit].dropna().unique())}. It must describe the "
            "item, so give each item one value, or give different items different ids."
        )


def _reasons(table: pd.DataFrame) -> pd.DataFrame | None:
    """Each judge's first reason for each of its verdicts on an item."""
    if "reason" not in table:
        return None
    keys = ["item", "judge", "verdict"]
    explained = np.flatnonzero(table["reason"].notna())
    rows = explained[first_rows(combinations(table[keys].iloc[explained], keys))]
    reasons = pd.DataFrame({name: taken(table[name].array, rows) for name in (*keys, "reason")}, copy=False)
    return reasons.assign(
        item=plain(reasons["item"]), judge=plain(reasons["judge"]), reason=reasons["reason"].astype(str)
    )


def _weights(table: pd.DataFrame) -> np.ndarray | float:
    """How many verdicts each row stands for."""
    return table[ROW_COUNT].fillna(1).to_numpy(float) if ROW_COUNT in table else 1.0


def _mean_by(table: pd.DataFrame, name: str, group: np.ndarray, size: int) -> np.ndarray:
    values = table[name].to_numpy(float)
    weights = np.where(np.isnan(values), 0, _weights(table))
    totals = np.bincount(group, weights, size)
    return np.bincount(group, np.nan_to_num(values) * weights, size) / np.where(totals > 0, totals, np.nan)


def _constant_columns(table: pd.DataFrame, names: list[str], group: np.ndarray, index: pd.Index) -> pd.DataFrame:
    """A row for each group, with those of the named columns that vary within no group and are not empty."""
    constant = {}
    for name in names:
        values, differs = _one_per_group(table[name], group, len(index))
        if not differs.any() and table[name].notna().any():
            constant[name] = values
    return pd.DataFrame(constant, index, copy=False)


def _one_per_group(column: pd.Series, group: np.ndarray, size: int) -> tuple[Any, np.ndarray]:
    """Each group's first value, and whether each row differs from it."""
    filled = np.flatnonzero(column.notna())
    first = np.full(size, -1)
    first[: group[filled].max(initial=-1) + 1] = np.append(filled, -1)[first_rows(group[filled])]
    values = plain(pd.Series(taken(column.array, first), dtype=column.dtype, copy=False)).array
    if size == len(column):  # each row is a group, so there is nothing to compare
        return values, np.zeros(size, bool)
    codes, _ = factorized(column)
    return values, (codes >= 0) & (codes != codes[first][group])
