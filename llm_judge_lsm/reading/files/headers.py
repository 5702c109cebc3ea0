"""A table's columns: tidied, found by name, and renamed."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_list, as_number, header_key, is_blank, spelling
from llm_judge_lsm.core.columns import ORIGIN, by_value, distinct
from llm_judge_lsm.core.headings import GRADE, Heading
from llm_judge_lsm.core.schema import STANDARD, Columns
from llm_judge_lsm.core.words import listing, option, printable, quote
from llm_judge_lsm.errors import InputError

from .content import Content
from .formats import read_table
from .frames import as_frame

TOTAL = re.compile(r"((grand|overall)_)?(totals?|sum|average|avg|mean|pass_rate):?")
UNUSED = " (unused)"  # after a standard name whose column does not play that role


def find_column(table: pd.DataFrame, name: str, role: str) -> str:
    """The table's own spelling of a column that the user named."""
    keys = [header_key(name), header_key(f"{name}{UNUSED}")]
    matches = [own for own in table.columns if own == name]
    matches += [own for key in keys for own in table.columns if header_key(own) == key]
    if not matches:
        raise InputError(f"There is no column {quote(name)} for {role}. The columns are {column_names(table)}.")
    return matches[0]


def find_columns(table: pd.DataFrame, names: list[str], role: str) -> list[str]:
    """The command line splits a name at its commas, so the parts are first tried as one."""
    whole = [
        own for own in table.columns if header_key(own).replace(",_", ",") == header_key(",".join(map(str, names)))
    ]
    return whole[:1] if len(names) > 1 and whole else [find_column(table, name, role) for name in names]


def expected_headers(columns: Columns) -> set[str]:
    return {*STANDARD, *(header_key(name) for names in columns.values() for name in as_list(names))}


def applicable(columns: Columns, raw: pd.DataFrame) -> dict[str, Any]:
    """The part of a mapping that a table has the columns for."""
    present = set(map(header_key, raw.columns))
    return {role: names for role, names in columns.items() if present >= set(map(header_key, as_list(names)))}


def tidied(raw: pd.DataFrame, origin: str) -> pd.DataFrame:
    """Without empty rows, repeated headers or empty nameless columns, and with each row's origin."""
    names = [str(name).strip() for name in raw.columns]
    table = raw.set_axis([name or f"column {index + 1}" for index, name in enumerate(names)], axis="columns")
    keys = pd.Index([key if (key := header_key(name)) in STANDARD else name for name in table.columns])
    if keys.has_duplicates:
        twice = keys[keys.duplicated()].unique()
        raise InputError(f"{origin}: more than one column is named {listing(twice)}. Rename or remove the extra one.")
    table = _without_headers(_without_empty_rows(table), [name for name in names if name])
    table = _without_total(_without_fence(table))
    if table.empty:
        raise InputError(f"{origin}: the table is empty; it has no rows below its header.")
    table = table.loc[:, [bool(name) or filled(table.iloc[:, index]).any() for index, name in enumerate(names)]]
    return table.assign(**{ORIGIN: pd.Categorical.from_codes(np.zeros(len(table), np.int8), [origin])})


def read_rows(source: Any, columns: Columns, encoding: str | None, name: str) -> tuple[pd.DataFrame, list[str]]:
    """A plain table under the standard names, with nothing guessed, and any warnings about its file."""
    if isinstance(source, str | os.PathLike):
        file = Content(Path(source).expanduser(), encoding)
        raw, name, warnings = read_table(file, expected_headers(columns)), printable(source), file.warnings
    else:
        raw, warnings = as_frame(source), []
    return standardised(tidied(raw, name), columns), warnings


def standardised(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    told = {role: own for role, own in applicable(columns, table).items() if isinstance(own, str)}
    chosen = {find_column(table, own, role): role for role, own in told.items()}
    for own in table.columns:
        if (key := header_key(own)) in STANDARD and own not in chosen:
            chosen[own] = own + UNUSED if key in told else key
    return table.rename(columns=chosen)


def require_items(table: pd.DataFrame) -> None:
    if "item" not in table:
        raise InputError(
            f'{table[ORIGIN].iloc[0]}: there is no "item" column among {column_names(table)}. If the first identifies '
            f"what was judged, say {option('columns', {'item': table.columns[0]})}."
        )


def column_names(table: pd.DataFrame) -> str:
    return listing([name for name in table.columns if name != ORIGIN], 15)


def filled(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.notna().to_numpy()
    codes, values = distinct(column)
    return np.array([*(bool(str(value).strip()) for value in values), False])[codes]


def _without_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    empty = np.arange(len(table))
    for name in sorted(table.columns, key=lambda name: not Heading(name).has(GRADE)):  # those have few values
        empty = empty[~filled(table[name].iloc[empty])]
    return _without(table, empty)


def _without_headers(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Files that were joined end to end bring their headers along."""
    if not names or any(pd.api.types.is_numeric_dtype(table[name]) for name in names):
        return table
    rows = np.flatnonzero(table[names[-1]].isin([names[-1]]) if len(names) > 1 or Heading(names[0]).is_known else [])
    for name in names[:-1]:
        rows = rows[[header_key(cell) == header_key(name) for cell in table[name].iloc[rows]]] if len(rows) else rows
    return _without(table, rows)


def _last_row(table: pd.DataFrame) -> dict[str, Any]:
    return {name: cell for name, cell in table.iloc[-1].items() if pd.api.types.is_scalar(cell) and not is_blank(cell)}


def _without_fence(table: pd.DataFrame) -> pd.DataFrame:
    """A table from a chat ends in one."""
    return table.iloc[:-1] if len(table) and list(_last_row(table).values()) == ["```"] else table


def _without_total(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet may end in a row that sums it up."""
    if len(table) < 4:
        return table
    last = _last_row(table)
    name, first = next(iter(last.items()), ("", ""))
    if not TOTAL.fullmatch(header_key(first)) or any(spelling(cell) in USUAL for cell in last.values()):
        return table
    unlike = len(last) < len(table.columns) or any(
        re.fullmatch(r"\d*[.,]\d+|.*%|=.*|\d+/\d+", str(cell)) for cell in last.values()
    )
    unlike = unlike or any(_sums_up(table[own]) for own in last.keys() - {name})
    return table.iloc[:-1] if unlike and (table[name] == first).sum() == 1 else table


def _sums_up(column: pd.Series) -> bool:
    values = by_value(column, as_number, float)
    return bool(np.isclose(values.iloc[-1], [values.iloc[:-1].sum(), values.iloc[:-1].mean()]).any())


def _without(table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    return table.iloc[np.delete(np.arange(len(table)), rows)] if len(rows) else table
