"""Whole columns, worked on through their distinct values, and where a row came from."""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.errors import InputError

from .cells import BLANKS, as_name, as_number, as_text, is_blank, spelling
from .words import printable, quote

PLAIN_NAMES = re.compile(r"(?:[!-&(-~][ -~]*+(?<! )\0)*+")  # ASCII, with no space at an end and no apostrophe first
FIRST_ROWS = 10_000  # in which a few categories have usually all been seen
TEXT = pd.Series(["text"]).dtype  # object before pandas 3

THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
ORIGIN = "_origin"  # while a table is being read, this column names each row's file, and the index is its row there


def distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """A code for each row, -1 where it is missing, and the values that the codes stand for."""
    codes, values = factorized(column)
    return codes, values.tolist()


def factorized(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.array.codes, column.array.categories
        spaced = codes[:: max(1, len(codes) // (2 * len(values) + 1))]
        if any(_all_occur(some, len(values)) for some in (codes[:FIRST_ROWS], spaced, codes)):
            return codes, values
        return (found := pd.factorize(column))[0], values.take(found[1].codes)
    try:
        return pd.factorize(column)
    except TypeError:
        return pd.factorize(column.map(as_text, na_action="ignore"))


def _all_occur(codes: np.ndarray, size: int) -> bool:
    return len(codes) >= size and bool(_occurring(codes, size).all())


def _occurring(codes: np.ndarray, size: int) -> np.ndarray:
    return np.bincount(codes + np.int64(1), minlength=size + 1)[1:] > 0


def with_used_categories(column: pd.Series) -> pd.Categorical:
    """As pandas' remove_unused_categories, but without sorting the rows."""
    codes, values = column.array.codes, column.array.categories
    used = _occurring(codes, len(values))
    renumbered = np.append(used.cumsum() - 1, -1).astype(codes.dtype)[codes]
    return pd.Categorical.from_codes(renumbered, values[used], validate=False)


def by_value(column: pd.Series, convert: Callable[[Any], Any], dtype: Any = None) -> pd.Series:
    """Convert each distinct value once. Millions of rows hold few of them."""
    codes, values = distinct(column)
    converted = pd.Series([*map(convert, values), None], dtype=dtype)
    return pd.Series(converted.array.take(codes), column.index, name=column.name)


def as_names(column: pd.Series) -> pd.Series:
    """A column of ids as categories. Most need no change, and checking that is far quicker than converting each."""
    if isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
        codes, names = factorized(column)
        if isinstance(names.dtype, pd.StringDtype) and PLAIN_NAMES.fullmatch("\0".join([*names.tolist(), ""])):
            return pd.Series(
                pd.Categorical.from_codes(codes, names.astype(TEXT), validate=False), column.index, name=column.name
            )
    return by_value(column, as_name, "category")


def combinations(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """A code for each distinct combination of the named columns, numbered as they first appear."""
    return pd.factorize(row_keys(table, names))[0]


def row_keys(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    keys, size = np.zeros(len(table), np.int64), 1
    for name in names:
        own = _codes(table[name])
        if size * (width := int(own.max(initial=0)) + 2) > 2**62:
            keys, size = pd.factorize(keys)[0], len(table)
        keys *= width
        keys += own
        keys += 1
        size *= width
    return keys


def _codes(column: pd.Series) -> np.ndarray:
    """From -1 up, and with gaps. Categories and counters have them already."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes
    counter = column.dtype == np.int64 and column.min() >= 0 and column.max() <= len(column)
    return column.to_numpy() if counter else factorized(column)[0]


def first_rows(codes: np.ndarray) -> np.ndarray:
    """For each code from 0 up, the first row that has it."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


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


def in_one_spelling(column: pd.Series, missing: Collection[str], kept: Collection[str] = ()) -> pd.Series:
    """The column in one spelling, as categories, with blanks and failed calls missing."""
    blanks = BLANKS - set(kept) | set(map(spelling, [missing] if isinstance(missing, str) else missing))
    return by_value(column, lambda value: None if (word := spelling(value)) in blanks else word, "category")


def as_found(column: pd.Series) -> pd.Series:
    """Spelt values that have no kind yet: numbers if they all are, else text."""
    numeric = np.all([as_number(word) is not None for word in distinct(column)[1]])
    return by_value(column, float, float) if numeric else by_value(column, str)
