"""Numbers as numbers and text as text, in the columns that carry no verdict."""

import pandas as pd

from llm_judge_lsm.basics.cells import as_name, as_number, as_text, is_blank
from llm_judge_lsm.basics.columns import TEXT, by_value, distinct
from llm_judge_lsm.core.schema import COSTS, NAMES, STANDARD, SYSTEMS, TEXTS
from llm_judge_lsm.sources.files.places import ORIGIN, numbers


def with_types(table: pd.DataFrame) -> pd.DataFrame:
    typed = {name: numbers(table, name) for name in ("difficulty", "stop_after", *COSTS) if name in table}
    for name in table.columns.difference([*typed, ORIGIN]):
        own = name == "repeat" or name not in STANDARD or name in (*TEXTS, *SYSTEMS, "reason", "rater")
        if own and (table[name].dtype == object or isinstance(table[name].dtype, pd.CategoricalDtype)):
            typed[name] = _inferred(table[name])
            if name in SYSTEMS and typed[name].dtype == float:  # version 1.10 is not 1.1
                typed[name] = by_value(table[name], as_name, TEXT)
    return table.assign(**typed)


def with_text_ids(table: pd.DataFrame) -> pd.DataFrame:
    """While a table is read its ids are categories, which are quicker; a user expects text."""
    ids = [name for name in NAMES if name in table and not pd.api.types.is_integer_dtype(table[name])]
    return table.assign(**{name: by_value(table[name], str, TEXT) for name in ids})


def _inferred(column: pd.Series) -> pd.Series:
    values = [value for value in distinct(column)[1] if not is_blank(value)]
    if all(isinstance(value, bool) for value in values) and values:
        return column.infer_objects()
    if all(_is_plain_number(str(value).strip()) for value in values):
        found = by_value(column, as_number, float)
        return found.astype(int) if (found % 1 == 0).all() and found.abs().max() < 2**53 else found
    return by_value(column, lambda value: as_text(value).strip() or None, TEXT)


def _is_plain_number(text: str) -> bool:
    padded = len(text) > 1 and text[0] == "0" and text[1].isdigit()
    return as_number(text) is not None and not padded and "," not in text and not (text.isdigit() and len(text) > 15)
