"""From a long, wide or counted table to one row a verdict."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.cells import as_name, header_key
from llm_judge_lsm.basics.columns import by_value
from llm_judge_lsm.core.schema import SETTINGS, Columns
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.places import ORIGIN, numbers, place

from .headers import column_names, find_column

REPEAT_COLUMN = re.compile(r"(verdict|repeat|rep|run|round|rating|vote|trial|sample|score|grade|r|v|)[_.#]*\d+")


def lengthen(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """One row a verdict, from a long, wide or counted table."""
    for role, across in (("verdict", "repeat"), ("judge", "judge")):
        if not isinstance(names := columns.get(role, ""), str):
            return _melt(table, [find_column(table, name, "verdicts") for name in names], across)
    if "verdict" in table:
        return _explode(table, "verdict")
    if is_counted(table, columns):
        return _expand_counts(_with_items(table))
    families = defaultdict(list)
    for name in table.columns:
        if header_key(name) == "verdicts":
            return _explode(table, name)
        if found := REPEAT_COLUMN.fullmatch(header_key(name)):
            families[found[1]].append(name)
    if len(wide := [names for names in families.values() if len(names) > 1]) == 1:
        return _melt(table, wide[0], "repeat")
    raise InputError(
        f'{table[ORIGIN].iloc[0]}: there is no "verdict" column among {column_names(table)}. Name it with '
        '`columns={"verdict": "NAME"}`, list a column for each repeat there, or give counts as "k" and "n".'
    )


def is_counted(table: pd.DataFrame, columns: Columns) -> bool:
    """Whether it holds k positive verdicts out of n, which have no order."""
    listed = any(not isinstance(columns.get(role, ""), str) for role in ("verdict", "judge"))
    return not listed and "verdict" not in table and {"k", "n"} <= set(table.columns)


def _with_items(table: pd.DataFrame) -> pd.DataFrame:
    """A wide or counted table of one judge needs no ids: each row is an item."""
    if "item" in table or any(name in table for name in ("judge", *SETTINGS, "criterion")):
        return table
    for name in table.columns:
        if re.fullmatch(r"(.*_)?id", header_key(name)):
            return table.rename(columns={name: "item"})
    return table.assign(item=np.arange(1, len(table) + 1).astype(str))


def _melt(table: pd.DataFrame, names: list[str], across: str) -> pd.DataFrame:
    if not names:
        raise InputError("`columns=` lists no columns of verdicts. Name at least one.")
    rest = _with_items(table.drop(columns=names))
    labels = names if across == "judge" or "repeat" in rest else range(len(names))
    if across in rest:
        prefix = by_value(rest[across], as_name, object).fillna("") + " / "
        labels = [prefix + name for name in names]
    parts = zip(names, labels, strict=True)
    return pd.concat([rest.assign(**{"verdict": table[name].astype(object), across: label}) for name, label in parts])


def _explode(table: pd.DataFrame, name: str) -> pd.DataFrame:
    table = table.rename(columns={name: "verdict"})
    nested = table["verdict"].dtype == object and pd.api.types.infer_dtype(table["verdict"]).startswith("mixed")
    if nested and table["verdict"].map(pd.api.types.is_list_like).any():
        return _with_items(table).drop(columns="repeat", errors="ignore").explode("verdict")
    return table


def _expand_counts(table: pd.DataFrame) -> pd.DataFrame:
    k, n = numbers(table, "k"), numbers(table, "n")
    wrong = ~((k >= 0) & (k <= n) & (k % 1 == 0) & (n % 1 == 0))
    if wrong.any():
        raise InputError(
            f"{place(table, wrong)}: k is {k[wrong].iloc[0]:g} and n is {n[wrong].iloc[0]:g}. "
            "They must be whole numbers, k positive verdicts out of n."
        )
    if n.sum() > limits.EXPANDED_VERDICTS:
        raise InputError(
            f"{place(table, n == n.max())}: n adds up to more than {limits.EXPANDED_VERDICTS:,}. Check it."
        )
    sizes = n.to_numpy(int).clip(1)
    rows = np.repeat(np.arange(len(table)), sizes)
    position = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    verdict = np.where(n.to_numpy()[rows] > 0, position < k.to_numpy()[rows], np.nan)
    return table.drop(columns=["k", "n", "repeat"], errors="ignore").iloc[rows].assign(verdict=verdict)
