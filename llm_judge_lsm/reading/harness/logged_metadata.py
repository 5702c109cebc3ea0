"""What a log says about an item, such as its topic, as columns to slice by. None of them plays a role."""

import math
import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

from llm_judge_lsm.core.cells import as_text, header_key
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import CALL, OVERALL, STANDARD

from .logged_values import Row

METADATA = "_metadata"  # the field of an item that holds it, until the table is made
RESERVED = {*STANDARD, CALL, OVERALL, "score", "lower_is_better"}
NAMELESS = re.compile(r"|_.*|unnamed\W.*|column_\d+")  # such as a frame's index
LONGEST_TEXT = 200
MOST_COLUMNS = 50


def plain_fields(metadata: Mapping[Any, Any], in_use: Collection[str]) -> Row:
    """The texts, numbers and flags among the fields, without those whose names are `in_use`."""
    fields: Row = {}
    for key, value in metadata.items():
        name = as_text(key).strip()
        if name in in_use or NAMELESS.fullmatch(header_key(name)):
            continue
        if isinstance(value, int) and abs(value) >= 2**53:  # a float would round it
            fields[name] = str(value)
        elif isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
            fields[name] = value
    return fields


def with_metadata(rows: list[Row]) -> list[Row]:
    """The rows with a column for each of the commonest fields that hold no long text, after their own columns."""
    about_rows = [row.get(METADATA) or {} for row in rows]
    rows_by_field = Counter(name for about in about_rows for name in about)
    wordy = {name for about in about_rows for name, value in about.items() if len(str(value)) > LONGEST_TEXT}
    copies = {name for name in rows_by_field if _repeats_a_column(name, rows)}
    left_out = wordy | copies
    taken = {header_key(name) for row in rows for name, value in row.items() if value is not None}
    columns = {}
    for name in [name for name, _ in rows_by_field.most_common() if name not in left_out][:MOST_COLUMNS]:
        column = _column_for(name, taken)
        if header_key(column) not in taken:
            columns[name] = column
            taken.add(header_key(column))
    return [
        {name: value for name, value in row.items() if name != METADATA}
        | {column: about.get(name) for name, column in columns.items()}
        for row, about in zip(rows, about_rows, strict=True)
    ]


def _repeats_a_column(name: str, rows: list[Row]) -> bool:
    having = [row for row in rows if name in row.get(METADATA, ())]
    return any(all(row[METADATA][name] == row.get(column) for row in having) for column in ("input", "output"))


def _column_for(name: str, taken: Collection[str]) -> str:
    """An option that names "difficulty" finds "difficulty (unused)", as it does in a plain table."""
    if header_key(name) in taken:
        return f"metadata_{name}"
    if header_key(name) in RESERVED or Heading(name).names("order", "output"):
        return f"{name} (unused)"
    return name
