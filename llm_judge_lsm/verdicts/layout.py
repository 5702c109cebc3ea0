"""From any layout of columns to one row a verdict, under the standard names."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._words import listing, quote, require_choice
from ..errors import InputError
from . import limits
from .cells import ORIGIN, as_name, by_value, distinct, numbers, place

Columns = Mapping[str, str | Sequence[str]]

NUMERIC_SETTINGS = ("temperature", "top_p", "top_k")
SETTINGS = ("model", "prompt", *NUMERIC_SETTINGS, "reasoning_effort")
COSTS = ("cost", "tokens", "latency")
STANDARD = (
    *("item", "verdict", "judge", *SETTINGS, "repeat", "case", "run", "criterion"),
    *("gold", "gold_source", "difficulty", "k", "n", "input", "output", "reason", "stop_after", *COSTS),
)
NEAR_MISSES = {
    "judge": re.compile(r"(grader|rater|evaluator|annotator|llm)(_\w+)?|judge_(model|name|id)|model_name"),
    "gold": re.compile(r"(human|gold|true)_?(label|verdict|grade)?|ground_?truth"),
}
REPEAT_COLUMN = re.compile(r"(verdict|repeat|rep|run|round|rating|vote|trial|sample|score|grade|r|v|)[_.#]*\d+")


def header_key(name: Any) -> str:
    return re.sub(r"[\s-]+", "_", str(name).replace("\ufeff", "").strip().casefold())


def find_column(table: pd.DataFrame, name: str, role: str) -> str:
    """The table's own spelling of a column that the user named."""
    matches = [own for own in table.columns if own == name] or [
        own for own in table.columns if header_key(own) == header_key(name)
    ]
    if not matches:
        raise InputError(f"There is no column {quote(name)} for {role}. The columns are {_names(table)}.")
    return matches[0]


def expected_headers(columns: Columns) -> set[str]:
    mapped = (name for names in columns.values() for name in ([names] if isinstance(names, str) else names))
    return {*STANDARD, *map(header_key, mapped)}


def applicable(columns: Columns, raw: pd.DataFrame) -> dict[str, str]:
    """The part of a mapping that a table has the columns for."""
    present = set(map(header_key, raw.columns))
    return {role: name for role, name in columns.items() if isinstance(name, str) and header_key(name) in present}


def standardise(raw: pd.DataFrame, origin: str, columns: Columns) -> pd.DataFrame:
    """Standard column names, no empty rows or nameless columns, and each row's origin."""
    names = [str(name).strip() for name in raw.columns]
    table = raw.set_axis([name or f"column {index + 1}" for index, name in enumerate(names)], axis="columns")
    table = table.loc[:, [bool(name) or _filled(raw.iloc[:, index]).any() for index, name in enumerate(names)]]
    chosen = {}
    for role, name in columns.items():
        require_choice("key of `columns=`", role, STANDARD)
        if isinstance(name, str):
            chosen[find_column(table, name, f"the {role} in {origin}")] = role
    for name in table.columns:
        if (key := header_key(name)) in STANDARD and name not in chosen:
            chosen[name] = f"{name} (unused)" if isinstance(columns.get(key), str) else key
    table = table.rename(columns=chosen)
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()].unique()
        raise InputError(f"{origin}: more than one column is named {listing(twice)}. Rename or remove the extra one.")
    table = _without_empty_rows(table)
    if table.empty:
        raise InputError(f"{origin}: the table is empty; it has no rows below its header.")
    return table.assign(**{ORIGIN: pd.Categorical.from_codes(np.zeros(len(table), np.int8), [origin])})


def lengthen(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """One row a verdict, from a long, wide or counted table."""
    for role, across in (("verdict", "repeat"), ("judge", "judge")):
        if not isinstance(names := columns.get(role, ""), str):
            return _melt(table, [find_column(table, name, "verdicts") for name in names], across)
    if "verdict" in table:
        return _explode(table, "verdict")
    if {"k", "n"} <= set(table.columns):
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
        f'{table[ORIGIN].iloc[0]}: there is no "verdict" column among {_names(table)}. Name it with '
        '`columns={"verdict": "NAME"}`, list a column for each repeat there, or give counts as "k" and "n".'
    )


def near_misses(table: pd.DataFrame, wants_gold: bool) -> list[str]:
    """Notes on columns that look meant for a role which the table lacks."""
    lacking = {"judge": table["judge"].nunique() == 1, "gold": wants_gold and "gold" not in table}
    return [
        f'The column {quote(name)} was not read as the {role}. If it is that, say `columns={{"{role}": "{name}"}}`.'
        for role, pattern in NEAR_MISSES.items()
        for name in table.columns
        if lacking[role] and pattern.fullmatch(header_key(name)) and len(distinct(table[name])[1]) > 1
    ]


def require_items(table: pd.DataFrame) -> None:
    if "item" not in table:
        raise InputError(
            f'{table[ORIGIN].iloc[0]}: there is no "item" column among {_names(table)}. '
            'Name the one that identifies what was judged with `columns={"item": "NAME"}`.'
        )


def _names(table: pd.DataFrame) -> str:
    return listing([name for name in table.columns if name != ORIGIN], 15)


def _filled(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.notna().to_numpy()
    codes, values = distinct(column)
    return np.array([*(bool(str(value).strip()) for value in values), False])[codes]


def _without_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    empty = np.arange(len(table))
    for name in sorted(table.columns, key=lambda name: name != "verdict"):
        empty = empty[~_filled(table[name].iloc[empty])]
    return table.iloc[np.delete(np.arange(len(table)), empty)] if len(empty) else table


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
    long = table.drop(columns=["k", "n", "repeat"], errors="ignore").iloc[rows].assign(verdict=verdict)
    long.attrs = {"unordered": True}
    return long
