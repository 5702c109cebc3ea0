"""A table's columns under the standard names."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import header_key
from llm_judge_lsm.basics.columns import distinct
from llm_judge_lsm.basics.require import require_choice
from llm_judge_lsm.basics.words import listing, printable, quote
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.schema import STANDARD, Columns
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.content import Content
from llm_judge_lsm.sources.files.formats import read_table
from llm_judge_lsm.sources.files.frames import as_frame
from llm_judge_lsm.sources.files.places import ORIGIN

NEAR_MISSES = {
    "judge": re.compile(r"(grader|rater|evaluator|annotator|llm)(_\w+)?|judge_(model|name|id)|model_name"),
    "gold": re.compile(r"(human|gold|true)_?(label|verdict|grade)?|ground_?truth"),
}


def find_column(table: pd.DataFrame, name: str, role: str) -> str:
    """The table's own spelling of a column that the user named."""
    matches = [own for own in table.columns if own == name] or [
        own for own in table.columns if header_key(own) == header_key(name)
    ]
    if not matches:
        raise InputError(f"There is no column {quote(name)} for {role}. The columns are {column_names(table)}.")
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


def near_misses(table: pd.DataFrame, wants_gold: bool) -> list[Finding]:
    """Notes on columns that look meant for a role which the table lacks."""
    lacking = {"judge": table["judge"].nunique() == 1, "gold": wants_gold and "gold" not in table}
    return [
        note(
            "unread_column",
            f"The column {quote(name)} was not read as the {role}. If it is that, say "
            f'`columns={{"{role}": "{name}"}}`.',
        )
        for role, pattern in NEAR_MISSES.items()
        for name in table.columns
        if lacking[role] and pattern.fullmatch(header_key(name)) and len(distinct(table[name])[1]) > 1
    ]


def require_items(table: pd.DataFrame) -> None:
    if "item" not in table:
        raise InputError(
            f'{table[ORIGIN].iloc[0]}: there is no "item" column among {column_names(table)}. '
            'Name the one that identifies what was judged with `columns={"item": "NAME"}`.'
        )


def column_names(table: pd.DataFrame) -> str:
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


def read_rows(source: Any, columns: Columns, encoding: str | None, name: str) -> tuple[pd.DataFrame, list[str]]:
    """A plain table under the standard names, and any warnings about its file."""
    if isinstance(source, str | os.PathLike):
        file = Content(Path(source).expanduser(), encoding)
        raw, name, warnings = read_table(file, expected_headers(columns)), printable(source), file.warnings
    else:
        raw, warnings = as_frame(source), []
    return standardise(raw, name, applicable(columns, raw)), warnings
