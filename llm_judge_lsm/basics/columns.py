"""Whole columns, worked on through their distinct values."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .cells import as_name, as_text

PLAIN_NAMES = re.compile(r"(?:[!-&(-~][ -~]*+(?<! )\0)*+")  # ASCII, with no space at an end and no apostrophe first
FIRST_ROWS = 10_000  # in which a few categories have usually all been seen
TEXT = pd.Series(["text"]).dtype  # object before pandas 3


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
