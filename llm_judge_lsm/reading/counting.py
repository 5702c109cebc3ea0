"""Counting a verdict table, and gathering what it says of each item and judge."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.columns import TEXT, by_value, combinations, factorized, first_rows
from llm_judge_lsm.core.schema import COSTS, RANDOM, SETTINGS
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .files.frames import WEIGHT
from .shapes.identity import require_few_judges

PER_VERDICT = {
    "item",
    "judge",
    "verdict",
    "repeat",
    "criterion",
    "reason",
    "score",
    "stop_after",
    "difficulty",
    WEIGHT,
    *COSTS,
}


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
    shape, weights = (len(items), len(judges), classes + 1), _weights(table)

    def summed(values: np.ndarray | None) -> np.ndarray:
        own = weights if values is None else values * (1.0 if weights is None else weights)
        return np.bincount(slots, own, minlength=math.prod(shape)).reshape(shape)

    calls = summed(None).astype(np.int32)
    counts = calls[..., :classes]

    about_judges = _constant_columns(
        table, [name for name in (*SETTINGS, "stop_after") if name in table], judge, judges
    )
    about_judges = about_judges.assign(verdicts=np.einsum("ijk->j", counts), missing=calls[..., classes].sum(axis=0))
    for name in table.columns.intersection(COSTS):
        about_judges[name] = _mean_by(table, name, judge, len(judges))
    about_items = _about_items(table, item, items, required)
    further = {}
    if kind.paired and "order" in table and (swapped := (table["order"] == "ba").to_numpy(bool, na_value=False)).any():
        further["swapped"] = summed(swapped)[..., :classes].astype(np.int32)
    if kind.keeps_scores:
        further["scores"] = summed(table["score"].fillna(0).to_numpy(float))[..., :classes].sum(axis=2)
    return Tally(np.ascontiguousarray(counts), about_items, about_judges, kind, _reasons(table), **further)


def _reasons(table: pd.DataFrame) -> pd.DataFrame | None:
    if "reason" not in table:
        return None
    given = table.loc[table["reason"].notna(), ["item", "judge", "verdict", "reason"]]
    first = given.iloc[first_rows(combinations(given, ["item", "judge", "verdict"]))]
    ids = {name: _plain(first[name]) for name in ("item", "judge")}
    return first.assign(**ids, reason=first["reason"].astype(str)).reset_index(drop=True)


def _ordered(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Codes that do not depend on the order of the rows."""
    codes, values = factorized(column)
    names = pd.Index(values, name=column.name)
    if len(names) <= limits.JUDGES and not pd.api.types.is_integer_dtype(names):
        order = np.array(sorted(range(len(names)), key=[natural_order(name) for name in names].__getitem__))
    else:
        order = names.argsort()
        if not pd.api.types.is_integer_dtype(names):
            order = order[np.argsort(names.str.len().to_numpy()[order], kind="stable")]
    return np.argsort(order)[codes], names[order]


def _plain(values: Any) -> Any:
    return values.astype(values.dtype.categories.dtype) if isinstance(values.dtype, pd.CategoricalDtype) else values


def _weights(table: pd.DataFrame) -> np.ndarray | None:
    return table[WEIGHT].fillna(1).to_numpy(float) if WEIGHT in table else None


def _mean_by(table: pd.DataFrame, name: str, group: np.ndarray, size: int) -> np.ndarray:
    values, weights = table[name].to_numpy(float), _weights(table)
    counted = ~np.isnan(values) * (1 if weights is None else weights)
    seen = np.bincount(group, counted, size)
    return np.bincount(group, np.nan_to_num(values) * counted, size) / np.where(seen > 0, seen, np.nan)


def _one_per_group(column: pd.Series, group: np.ndarray, size: int) -> tuple[Any, np.ndarray]:
    """Each group's first value, and whether each row differs from it."""
    codes, _ = factorized(column)
    filled = np.flatnonzero(codes >= 0)
    rows = np.full(size, -1)
    rows[: group[filled].max(initial=-1) + 1] = np.append(filled, -1)[first_rows(group[filled])]
    return _plain(column.array.take(rows, allow_fill=True)), (codes >= 0) & (codes != codes[rows][group])


def _constant_columns(table: pd.DataFrame, names: list[str], group: np.ndarray, index: pd.Index) -> pd.DataFrame:
    columns = {name: _one_per_group(table[name], group, len(index)) for name in names}
    kept = {name: values for name, (values, differs) in columns.items() if not differs.any()}
    return pd.DataFrame(kept, index).dropna(axis="columns", how="all")


def _about_items(table: pd.DataFrame, item: np.ndarray, items: pd.Index, required: Sequence[str]) -> pd.DataFrame:
    names = [name for name in table.columns if name not in PER_VERDICT and name not in SETTINGS]
    about = _constant_columns(table, list(dict.fromkeys([*names, *required])), item, items)
    if "difficulty" in table and table["difficulty"].notna().any():
        about["difficulty"] = _mean_by(table, "difficulty", item, len(items)).round(12)
    for name in [*required, *table.columns.intersection(["gold"])]:
        differs = np.zeros(1, bool) if name in about else _one_per_group(table[name], item, len(items))[1]
        if differs.any():
            culprit = item[differs.argmax()]
            raise InputError(
                f"{quote(name)} varies within {count(len(set(item[differs])), 'item')}: item {quote(items[culprit])} "
                f"has {listing(table[name][item == culprit].dropna().unique())}. It must describe the item, so give "
                "each item one value, or give different items different ids."
            )
    about = about.reindex(columns=list(dict.fromkeys(["gold", "gold_source", *about.columns, *required])))
    source = by_value(about["gold_source"], str, TEXT).fillna(RANDOM)
    return about.assign(gold_source=source.where(about["gold"].notna()))
