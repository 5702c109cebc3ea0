"""A table's columns: tidied, found by name, and renamed."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_list, as_number, header_key, is_blank, is_filled, spelling
from llm_judge_lsm.core.columns import ORIGIN, by_value, holding, plain, where_true
from llm_judge_lsm.core.headings import GRADE, MEASUREMENT, REASON, Heading
from llm_judge_lsm.core.schema import STANDARD, UNUSED, Columns
from llm_judge_lsm.core.words import listing, option, printable, quote
from llm_judge_lsm.errors import InputError

from .content import Content
from .formats import read_table
from .frames import as_frame

TOTAL = re.compile(r"((grand|overall)_)?(totals?|sum|average|avg|mean|pass_rate):?")
COMPUTED = re.compile(r"\d*[.,]\d+|.*%|=.*|\d+/\d+")  # a decimal, a percentage, a formula or a fraction
LAST_ROWS = 4  # among which a total is looked for


def find_column(table: pd.DataFrame, name: str, role: str) -> str:
    """The table's own spelling of a column that the user named."""
    keys = [header_key(name), header_key(f"{name}{UNUSED}")]
    matches = [column for column in table.columns if column == name]
    matches += [column for key in keys for column in table.columns if header_key(column) == key]
    if not matches:
        raise InputError(f"There is no column {quote(name)} for {role}. The columns are {column_names(table)}.")
    return matches[0]


def find_columns(table: pd.DataFrame, names: list[str], role: str) -> list[str]:
    """The command line splits a name at its commas, so the parts are first tried as one."""
    if len(names) > 1:
        whole_name = header_key(",".join(map(str, names)))
        for column in table.columns:
            if header_key(column).replace(",_", ",") == whole_name:
                return [column]
    return [find_column(table, name, role) for name in names]


def expected_headers(columns: Columns) -> set[str]:
    return {*STANDARD, *(header_key(name) for names in columns.values() for name in as_list(names))}


def applicable(columns: Columns, raw: pd.DataFrame) -> dict[str, Any]:
    """The part of a mapping that a table has the columns for."""
    present = set(map(header_key, raw.columns))
    return {role: names for role, names in columns.items() if present >= set(map(header_key, as_list(names)))}


def tidied(raw: pd.DataFrame, origin: str) -> pd.DataFrame:
    """The table without empty rows, repeated headers, a total or empty nameless columns, and with its origin."""
    names = [str(name).strip() for name in raw.columns]
    table = raw.set_axis(_told_apart(names), axis="columns")
    _require_distinct_names(table, origin)
    table = _without_headers(_without_empty_rows(table), [name for name in names if name])
    table = _without_total(_without_fence(table))
    if table.empty:
        raise InputError(f"{origin}: the table is empty; it has no rows below its header.")
    table = table.loc[:, [bool(name) or filled(table.iloc[:, index]).any() for index, name in enumerate(names)]]
    return table.assign(**{ORIGIN: pd.Categorical.from_codes(np.zeros(len(table), np.int8), [origin])})


def _told_apart(names: list[str]) -> list[str]:
    """A column with no name gets its number, and so does a second measurement or remark under one name."""
    seen: set[str] = set()
    unique = []
    for number, name in enumerate(names, 1):
        may_recur = name in seen and header_key(name) not in STANDARD and Heading(name).has(MEASUREMENT, REASON)
        unique.append(f"{name} (column {number})" if may_recur else name or f"column {number}")
        seen.add(name)
    return unique


def _require_distinct_names(table: pd.DataFrame, origin: str) -> None:
    """Two spellings of a standard name count as the same."""
    keys = pd.Index([header_key(name) if header_key(name) in STANDARD else name for name in table.columns])
    if keys.has_duplicates:
        twice = keys[keys.duplicated()].unique()
        raise InputError(f"{origin}: more than one column is named {listing(twice)}. Rename or remove the extra one.")


def read_rows(
    source: Any, columns: Columns, encoding: str | None, name: str, as_written: bool = False
) -> tuple[pd.DataFrame, list[str]]:
    """A plain table under the standard names, with nothing guessed, and any warnings about its file."""
    if not isinstance(source, str | os.PathLike):
        return standardised(tidied(as_frame(source), name), columns), []
    file = Content(Path(source).expanduser(), encoding)
    file.as_written = as_written
    raw = read_table(file, expected_headers(columns))
    return standardised(tidied(raw, printable(source)), columns), file.warnings


def standardised(table: pd.DataFrame, columns: Columns) -> pd.DataFrame:
    """The table with the columns that the user named, and other spellings of standard names, under the standard."""
    by_role = {role: name for role, name in applicable(columns, table).items() if isinstance(name, str)}
    new_names = {find_column(table, name, role): role for role, name in by_role.items()}
    for name in table.columns:
        key = header_key(name)
        if key in STANDARD and name not in new_names:
            new_names[name] = name + UNUSED if key in by_role else key
    return table.rename(columns=new_names)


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
    return where_true(column, is_filled)


def _without_empty_rows(table: pd.DataFrame) -> pd.DataFrame:
    empty = np.arange(len(table))
    grades_first = sorted(table.columns, key=lambda name: not Heading(name).has(GRADE))  # they have few values
    for name in grades_first:
        empty = empty[~filled(table[name].iloc[empty])]
    return _without(table, empty)


def _without_headers(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Files that were joined end to end bring their headers along."""
    if not names or any(pd.api.types.is_numeric_dtype(table[name]) for name in names):
        return table
    if len(names) == 1 and not Heading(names[0]).is_known:
        return table
    rows = np.flatnonzero(holding(table[names[-1]], names[-1:]))
    for name in names[:-1]:
        if len(rows):
            rows = rows[[header_key(cell) == header_key(name) for cell in plain(table[name].iloc[rows])]]
    return _without(table, rows)


def _last_row(table: pd.DataFrame) -> dict[str, Any]:
    """The last row's filled cells. They are fetched one by one, as pandas would compare all columns' categories."""
    cells = {name: column.iloc[-1] for name, column in table.items()}
    return {name: cell for name, cell in cells.items() if pd.api.types.is_scalar(cell) and not is_blank(cell)}


def _without_fence(table: pd.DataFrame) -> pd.DataFrame:
    """A table that was copied from a chat may end in the fence of its code block."""
    if len(table) and list(_last_row(table).values()) == ["```"]:
        return table.iloc[:-1]
    return table


def _without_total(table: pd.DataFrame) -> pd.DataFrame:
    """A spreadsheet may end in a row that sums it up, and in a few remarks below that."""
    for end in range(len(table), max(3, len(table) - LAST_ROWS), -1):
        if _ends_in_a_total(table.iloc[:end]):
            return _without_total(_without(table, np.array([end - 1])))
    return table


def _ends_in_a_total(table: pd.DataFrame) -> bool:
    cells = _last_row(table)
    first_column, caption = next(iter(cells.items()), ("", ""))
    if not TOTAL.fullmatch(header_key(caption)):
        return False
    others = [str(cell).strip().casefold() for name, cell in cells.items() if name != first_column]
    has_a_mean = any(COMPUTED.fullmatch(cell) for cell in others)
    if any(spelling(cell) in USUAL and not (has_a_mean and as_number(cell) is not None) for cell in others):
        return False
    unlike_the_rest = (
        len(cells) < len(table.columns)
        or has_a_mean
        or any(_ends_in_its_sum_or_mean(table[name]) for name in cells.keys() - {first_column})
    )
    return unlike_the_rest and (table[first_column] == caption).sum() == 1


def _ends_in_its_sum_or_mean(column: pd.Series) -> bool:
    values = by_value(column, as_number, float)
    return bool(np.isclose(values.iloc[-1], [values.iloc[:-1].sum(), values.iloc[:-1].mean()]).any())


def _without(table: pd.DataFrame, rows: np.ndarray) -> pd.DataFrame:
    return table.iloc[np.delete(np.arange(len(table)), rows)] if len(rows) else table
