"""The items to judge: any table with an "item" column."""

import json
from collections.abc import Sequence
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_text, header_key
from llm_judge_lsm.core.columns import ORIGIN, place
from llm_judge_lsm.core.schema import Columns
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows, require_items

from .items import Item
from .judge import Judge


def read_items(
    source: Any, judges: Sequence[Judge], columns: Columns, encoding: str | None
) -> tuple[list[Item], list[str]]:
    table, warnings = read_rows(source, columns, encoding, "the items")
    require_items(table)
    names = table["item"].astype(object).map(as_name, na_action="ignore")
    if names.isna().any():
        raise InputError(f"{place(table, names.isna())}: the item is empty. Fill it in, or remove the row.")
    if (twice := names.duplicated()).any():
        raise InputError(f"{place(table, twice)}: item {quote(names[twice].iloc[0])} is there twice. Keep one.")
    rest = table.drop(columns=["item", ORIGIN])
    items = [
        Item(name, {column: text for column, value in zip(rest.columns, row, strict=True) if (text := _text(value))})
        for name, row in zip(names, rest.to_numpy(object), strict=True)
    ]
    return items, warnings + empty_placeholders(items, judges, list(rest.columns))


def empty_placeholders(items: Sequence[Item], judges: Sequence[Judge], columns: list[str]) -> list[str]:
    """A warning, if there are any. A placeholder that no item could fill is refused."""
    templated = (judge for judge in judges if not judge.verbatim)
    used = list(dict.fromkeys(name for judge in templated for name in _checked(judge, ["item", *columns])))
    gaps = [item.name for item in items if not all(item.fields(used).values())]
    return [f"A placeholder is left empty for {count(len(gaps), 'item')}: {listing(gaps, 3)}."] if gaps else []


def _checked(judge: Judge, columns: list[str]) -> list[str]:
    if not judge.placeholders:
        raise InputError(
            f"The prompt {quote(judge.prompt)} has no placeholder, so every item would get the same question. "
            f"Put a column's name in single braces; the columns are {listing(columns, 15)}."
        )
    if unknown := [name for name in judge.placeholders if name not in map(header_key, columns)]:
        raise InputError(
            f"The prompt {quote(judge.prompt)} has the unknown placeholder {{{unknown[0]}}}. The columns are "
            f"{listing(columns, 15)}. Double the braces to keep them as text."
        )
    if unused := [name for name in judge.pair if name not in judge.placeholders]:
        raise InputError(
            f'"pair" names {quote(unused[0])}, but the prompt {quote(judge.prompt)} does not show it. Add it in braces.'
        )
    return judge.placeholders


def _text(value: Any) -> str:
    if pd.api.types.is_list_like(value):
        return json.dumps(value if isinstance(value, dict) else list(value), ensure_ascii=False, default=str)
    if pd.isna(value):
        return ""
    text = str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
    return as_text(text.replace("\r\n", "\n"))
