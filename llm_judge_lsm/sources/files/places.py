"""Where a row came from, for the message that refuses it."""

import re
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import as_number, is_blank
from llm_judge_lsm.basics.columns import by_value, distinct
from llm_judge_lsm.basics.words import printable, quote
from llm_judge_lsm.errors import InputError

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
ORIGIN = "_origin"  # while a table is being read, this column names each row's file, and the index is its row there


def place(table: pd.DataFrame, rows: Any) -> str:
    """Where the first of the flagged rows came from."""
    position = int(np.argmax(np.asarray(rows)))
    origin = table[ORIGIN].iloc[position] if ORIGIN in table else "the table"
    return f"{printable(origin)}, row {table.index[position]}"


def numbers(table: pd.DataFrame, name: str) -> pd.Series:
    """A column that must hold numbers or blanks."""
    column = table[name]
    if pd.api.types.is_numeric_dtype(column) and not np.isinf(column.astype(float)).any():
        return column.astype(float)
    values = [value for value in distinct(column)[1] if not is_blank(value)]
    with_comma = [value for value in values if "," in str(value)]
    if with_comma and all(THOUSANDS.fullmatch(str(value).strip()) for value in with_comma):
        raise InputError(
            f"{place(table, column == with_comma[0])}: the comma of {quote(with_comma[0])} in {quote(name)} may mark "
            "decimals or thousands. Write it with a decimal point and no separator."
        )
    if stray := [value for value in values if as_number(value) is None]:
        raise InputError(
            f"{place(table, column == stray[0])}: {quote(name)} must hold numbers, but has {quote(stray[0])}. "
            "Correct it, or leave it empty."
        )
    return by_value(column, as_number, float)
