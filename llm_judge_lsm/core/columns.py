"""Whole columns, worked on through their distinct values, and where a row came from.

A column of millions of rows usually has few distinct values, and each is converted once. Where nearly all differ, as
ids, texts and scores do, the conversion's twin in `arrays.py` takes them all at once.
"""

import re
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from llm_judge_lsm.errors import InputError

from . import arrays
from .arrays import first_rows as first_rows
from .cells import BLANKS, as_name, as_number, as_text, is_blank, spelling
from .words import printable, quote

TEXT = pd.Series(["text"]).dtype  # object before pandas 3
ORIGIN = "_origin"  # while a table is being read, this column names each row's file, and the index is its row there

MANY = 1000  # distinct values, beyond which they are not converted one by one
MOST_SORTED = 50_000  # categories; more than that stay in the order of their first rows
FIRST_ROWS = 10_000  # in which a few categories have usually all been seen
PLAIN_NAME = r"^[!-&(-~]([ -~]*[!-~])?$"  # ASCII, with no space at an end and no apostrophe first
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")


# Distinct values


def distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """A code for each row, -1 where it is missing, and the values that the codes stand for."""
    codes, values = factorized(column)
    return codes, values.tolist()


def factorized(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """A code for each row, and the distinct values as an index."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, categories = column.array.codes, column.array.categories
        spaced = codes[:: max(1, len(codes) // (2 * len(categories) + 1))]
        if any(_all_occur(sample, len(categories)) for sample in (codes[:FIRST_ROWS], spaced, codes)):
            return codes, categories
        renumbered, used = pd.factorize(pd.arrays.IntegerArray(codes, codes < 0))
        return renumbered, categories.take(used.to_numpy(int))
    if len(column) > MANY and isinstance(column.dtype, pd.StringDtype) and column.dtype.storage == "pyarrow":
        codes, texts = arrays.encoded(_in_arrow(column))
        return codes, pd.Index(pd.array(texts, column.dtype), copy=False)
    try:
        return _factorized_as_objects(column) if pd.api.types.is_object_dtype(column) else pd.factorize(column)
    except TypeError:  # lists and dicts cannot be hashed
        return _factorized_as_text(column)


def _factorized_as_objects(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """With a blank added, as pandas 2 would else take texts for one that differ after a NUL or in half an emoji."""
    codes, values = pd.factorize(pd.Series(np.append(column.to_numpy(), np.array([None])), dtype=object))
    return codes[:-1], values


def _factorized_as_text(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each object is spelt once, as a long list may stand in each of the many rows that its record became."""
    objects, _ = pd.factorize(np.fromiter(map(id, column.to_numpy()), np.int64, len(column)))
    codes, texts = pd.factorize(column.iloc[first_rows(objects)].map(as_text, na_action="ignore"))
    return codes[objects], texts


def _all_occur(codes: np.ndarray, size: int) -> bool:
    return len(codes) >= size and bool(rows_by_code(codes, size).all())


def rows_by_code(codes: np.ndarray, size: int) -> np.ndarray:
    """How many rows have each code from 0 up."""
    return np.bincount(codes + np.int64(1), minlength=size + 1)[1:]


def as_categories(texts: pa.Array) -> pd.Categorical:
    codes, categories = arrays.encoded(texts)
    if len(categories) <= MOST_SORTED:
        order = pc.sort_indices(categories).to_numpy()
        codes = np.append(np.argsort(order), -1)[codes]
        categories = categories.take(order)
    return _categorical(codes, pd.Index(_from_arrow(categories, TEXT), TEXT, copy=False))


def _categorical(codes: np.ndarray, categories: pd.Index) -> pd.Categorical:
    """The categories must differ. The public constructor checks that, by making a Python object of every one."""
    unchecked = getattr(pd.CategoricalDtype, "_from_fastpath", pd.CategoricalDtype)
    return pd.Categorical.from_codes(codes, dtype=unchecked(categories, False), validate=False)


def plain(column: pd.Series) -> pd.Series:
    """Categories as the values that they stand for. Unlike `astype`, it converts none that the rows do not have."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    categories = column.array.categories
    if not pd.api.types.is_string_dtype(categories.dtype):
        return column.astype(categories.dtype)
    return pd.Series(taken(categories.array, column.array.codes), column.index, categories.dtype, column.name, False)


def taken(values: Any, rows: np.ndarray) -> Any:
    """The values at those rows, and a missing one for -1. All the rows in their order need no copy."""
    if len(rows) == len(values) and np.array_equal(rows, np.arange(len(rows))):
        return values
    return values.take(rows, allow_fill=True)


# Converting


def by_value(column: pd.Series, convert: Callable[[Any], Any], dtype: Any = None) -> pd.Series:
    """The column with each distinct value converted once. A missing value stays missing."""
    codes, values = factorized(column)
    in_bulk = None if dtype is None else _converted_in_bulk(values, convert)
    if in_bulk is None:
        converted = pd.Series([*map(convert, values.tolist()), None], dtype=dtype).array.take(codes)
    else:
        converted = taken(_from_arrow(in_bulk, dtype), codes)
    return pd.Series(converted, column.index, name=column.name, copy=False)


def where_true(column: pd.Series, test: Callable[[Any], bool]) -> np.ndarray:
    """For each row, whether it has a value that passes the test."""
    codes, values = factorized(column)
    in_bulk = _converted_in_bulk(values, test)
    passes = np.fromiter(map(test, values.tolist()), bool) if in_bulk is None else in_bulk.to_numpy(False)
    return np.append(passes, False)[codes]


def holding(column: pd.Series, words: Collection[str]) -> np.ndarray:
    """Which rows hold one of the words. `isin` would hash all the column's categories to find a few."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return np.append(column.array.categories.isin(list(words)), False)[column.array.codes]
    return column.isin(list(words)).to_numpy(bool)


def _converted_in_bulk(values: pd.Index, convert: Callable[[Any], Any]) -> pa.Array | None:
    """The values, converted by the function's Arrow twin. None if they are few, or it has no twin for their type."""
    if len(values) <= MANY or convert not in arrays.TWINS:
        return None
    texts = _as_texts(values, floats_too=convert in arrays.OF_NUMBERS)
    if texts is None:
        return None
    converted, left_over = arrays.TWINS[convert](texts)
    rest = pa.array([convert(value) for value in values[left_over].tolist()], converted.type)
    return arrays.with_replaced(converted, left_over, rest)


def _as_texts(values: pd.Index, floats_too: bool) -> pa.Array | None:
    if values.dtype == object:
        types = set(map(type, values.to_numpy()))
    elif isinstance(values.dtype, pd.StringDtype):
        types = {str}
    else:
        types = set(map(type, values[:1].tolist()))
    try:
        if types in ({str}, {int}):
            return _in_arrow(values)
        if floats_too and types <= {int, float}:
            return _in_arrow(values.astype(float))
    except (pa.ArrowException, UnicodeError, OverflowError):  # half an emoji, or an integer beyond 64 bits
        pass
    return None


def _in_arrow(values: pd.Series | pd.Index) -> pa.Array:
    array = pa.array(values.array).cast(arrays.TEXTS)
    if not isinstance(array, pa.ChunkedArray):
        return array
    return array.chunk(0) if array.num_chunks == 1 else array.combine_chunks()


def _from_arrow(values: pa.Array, dtype: Any) -> Any:
    if dtype == "category":
        return as_categories(values)
    if isinstance(dtype, pd.StringDtype):
        return pd.array(values, dtype, copy=False)
    return pd.array(values.to_numpy(zero_copy_only=False), dtype)


def as_names(column: pd.Series) -> pd.Series:
    """A column of ids as categories. Most need no change, and checking that is quicker than converting them."""
    if isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
        codes, names = factorized(column)
        if isinstance(names.dtype, pd.StringDtype) and arrays.matching(_in_arrow(names), PLAIN_NAME).all():
            return pd.Series(_categorical(codes, names.astype(TEXT)), column.index, name=column.name)
    return by_value(column, as_name, "category")


def with_stripped_categories(column: pd.Series) -> pd.Series:
    """Many categories of text without white space at their ends. Any other column as it is."""
    if not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    codes, categories = column.array.codes, column.array.categories
    if len(categories) <= MANY or not isinstance(categories.dtype, pd.StringDtype):
        return column
    texts = _in_arrow(categories)
    stripped = arrays.stripped(texts)
    if stripped is texts:
        return column
    return pd.Series(taken(as_categories(stripped), codes), column.index, name=column.name)


def in_one_spelling(column: pd.Series, missing: Collection[str], kept: Collection[str] = ()) -> pd.Series:
    """The column in one spelling, as categories, with blanks and failed calls missing."""
    blanks = BLANKS - set(kept) | set(map(spelling, [missing] if isinstance(missing, str) else missing))
    spelt = by_value(column, spelling, "category").array
    is_word = ~spelt.categories.isin(blanks)
    renumbered = np.append(np.where(is_word, is_word.cumsum() - 1, -1), -1)
    words = _categorical(renumbered[spelt.codes], spelt.categories[is_word])
    return pd.Series(words, column.index, name=column.name)


def numbers_and_words(column: pd.Series) -> tuple[pd.Series, list[Any]]:
    """The number in each row, NaN where it has none, and the distinct values that are not numbers."""
    codes, values = factorized(column)
    parsed = by_value(pd.Series(_categorical(np.arange(len(values)), values)), as_number, float).to_numpy()
    by_row = pd.Series(np.append(parsed, np.nan)[codes], column.index, name=column.name)
    return by_row, values[np.isnan(parsed)].tolist()


def numbers(table: pd.DataFrame, name: str) -> pd.Series:
    """A column that must hold numbers or blanks."""
    column = table[name]
    if pd.api.types.is_numeric_dtype(column) and not np.isinf(column.astype(float)).any():
        return column.astype(float)
    parsed, words = numbers_and_words(column)
    with_comma = _with_comma(factorized(column)[1])
    if with_comma and all(THOUSANDS.fullmatch(str(value).strip()) for value in with_comma):
        raise InputError(
            f"{place(table, column == with_comma[0])}: the comma of {quote(with_comma[0])} in {quote(name)} may mark "
            "decimals or thousands. Write it with a decimal point and no separator."
        )
    if strays := [word for word in words if not is_blank(word)]:
        raise InputError(
            f"{place(table, column == strays[0])}: {quote(name)} must hold numbers, but has {quote(strays[0])}. "
            "Correct it, or leave it empty."
        )
    return parsed


def _with_comma(values: pd.Index) -> list[Any]:
    if isinstance(values.dtype, pd.StringDtype):
        return list(values[values.str.contains(",", regex=False)])
    return [value for value in values.tolist() if "," in str(value)]


def as_found(column: pd.Series) -> pd.Series:
    """Spelt values that have no kind yet: numbers if they all are, else text."""
    parsed, words = numbers_and_words(column)
    return by_value(column, str) if words else parsed


# Rows


def combinations(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """A code for each distinct combination of the named columns, numbered as they first appear."""
    return pd.factorize(row_keys(table, names))[0]


def row_keys(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """An integer for each row, the same for rows that are alike in the named columns."""
    keys = np.zeros(len(table), np.int64)
    possible_keys = 1
    for name in names:
        codes = _codes(table[name])
        width = int(codes.max(initial=0)) + 2
        if possible_keys * width > 2**62:
            keys = pd.factorize(keys)[0]
            possible_keys = len(table)
        keys *= width
        keys += codes
        keys += 1
        possible_keys *= width
    return keys


def _codes(column: pd.Series) -> np.ndarray:
    """Codes from -1 up, which may have gaps. Categories and counters have them already."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column.array.codes
    is_counter = column.dtype == np.int64 and column.min() >= 0 and column.max() <= len(column)
    return column.to_numpy() if is_counter else factorized(column)[0]


def place(table: pd.DataFrame, rows: Any) -> str:
    """The file and row of the first flagged row, for a message."""
    position = int(np.argmax(np.asarray(rows)))
    origin = table[ORIGIN].iloc[position] if ORIGIN in table else "the table"
    return f"{printable(origin)}, row {table.index[position]}"
