"""Single values as people type them: ids, numbers and blanks."""

import math
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from .._files import from_inert
from .._words import printable, quote
from ..errors import InputError

BLANKS = {"", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", "-", "\\n"}
NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
PLAIN_NAMES = re.compile(r"(?:[!-&(-~][ -~]*+(?<! )\0)*+")  # ASCII, with no space at an end and no apostrophe first
THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
TEXT = pd.Series(["text"]).dtype  # object before pandas 3
ORIGIN = "_origin"  # while a table is being read, this column names each row's file, and the index is its row there


def place(table: pd.DataFrame, rows: Any) -> str:
    """Where the first of the flagged rows came from."""
    position = int(np.argmax(np.asarray(rows)))
    origin = table[ORIGIN].iloc[position] if ORIGIN in table else "the table"
    return f"{printable(origin)}, row {table.index[position]}"


def distinct(column: pd.Series) -> tuple[np.ndarray, list[Any]]:
    """A code for each row, -1 where it is missing, and the values that the codes stand for."""
    codes, values = factorized(column)
    return codes, values.tolist()


def factorized(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        codes, values = column.array.codes, column.array.categories
        if np.bincount(codes + np.int64(1), minlength=len(values) + 1)[1:].all():
            return codes, values
        return (found := pd.factorize(column))[0], values.take(found[1].codes)
    try:
        return pd.factorize(column)
    except TypeError:
        return pd.factorize(column.map(str, na_action="ignore"))


def by_value(column: pd.Series, convert: Callable[[Any], Any], dtype: Any = None) -> pd.Series:
    """Convert each distinct value once. Millions of rows hold few of them."""
    codes, values = distinct(column)
    converted = pd.Series([*map(convert, values), None], dtype=dtype)
    return pd.Series(converted.array.take(codes), column.index, name=column.name)


def as_name(value: Any) -> str | None:
    """An id as text: the number 7 is "7", and "007" stays "007"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.encode(errors="replace").decode())
    return from_inert(text.strip()) or None


def as_names(column: pd.Series) -> pd.Series:
    """A column of ids as categories. Most need no change, and checking that is far quicker than converting each."""
    if isinstance(column.dtype, pd.StringDtype | pd.CategoricalDtype):
        codes, names = factorized(column)
        if isinstance(names.dtype, pd.StringDtype) and PLAIN_NAMES.fullmatch("\0".join([*names.tolist(), ""])):
            return pd.Series(
                pd.Categorical.from_codes(codes, names.astype(TEXT), validate=False), column.index, name=column.name
            )
    return by_value(column, as_name, "category")


def as_number(value: Any) -> float | None:
    """The finite number that a value spells, with a decimal point or a decimal comma."""
    text = str(value).strip().replace("\N{MINUS SIGN}", "-").replace(",", ".")
    number = float(text) if NUMBER.fullmatch(text) else math.nan
    return number if math.isfinite(number) else None


def is_blank(value: Any) -> bool:
    return value is None or str(value).strip().casefold() in BLANKS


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


def natural_order(name: Any) -> list[Any]:
    """A sort key under which "q2" comes before "q10"."""
    parts = re.split(r"([0-9]+)", str(name))
    return [[(len(part), part) if index % 2 else part for index, part in enumerate(parts)], str(name)]
