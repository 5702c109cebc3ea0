"""JSON as a table: lists of records, objects keyed by id or by column, and whatever wraps them."""

from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.headings import Heading

from .content import Content

KEY = "key"  # the column for the keys of an object that holds the records


def json_table(source: Content) -> pd.DataFrame:
    """A row for each record, numbered from 1. A nested object gives columns such as "scores.tone"."""
    documents = _merged_if_keyed(source.documents)
    records = documents if len(documents) > 1 else _records_in(documents[0], limits.NESTING)
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise source.error(f'record {number} is not an object. Write each row as {{"item": ..., ...}}.')
    rows = []
    for record in records:
        if not any(type(value) in (dict, list) for value in record.values()):
            rows.append(record)
        elif _depth(record) <= limits.NESTING:
            rows.append(dict(flattened(record)))
        else:
            raise source.error(f"values are nested more than {limits.NESTING} deep. Flatten them.")
    if len({name for row in rows for name in row}) > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one record a verdict.")
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)


def flattened(record: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    """Each value that is no object, with the path of keys that leads to it, joined by dots."""
    for name, value in record.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _merged_if_keyed(documents: list[Any]) -> list[Any]:
    """Lines that each hold one key, and no two the same, are one object: {"q1": ...} and then {"q2": ...}."""
    if len(documents) < 2 or not all(isinstance(line, dict) and len(line) == 1 for line in documents):
        return documents
    merged = {key: value for line in documents for key, value in line.items()}
    return [merged] if len(merged) == len(documents) else documents


def _records_in(document: Any, depth_left: int) -> list[Any]:
    """The records of one JSON document, by the first of the known layouts that it fits. Else it is one record."""
    if isinstance(document, list):
        return document
    values = list(document.values())
    if tables := {key: value for key, value in document.items() if _is_list_of_records(value)}:
        return _from_lists_of_records(tables)
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list):  # pandas' orient="split"
        return [dict(zip(map(str, names), row, strict=False)) if isinstance(row, list) else row for row in rows]
    if values and all(isinstance(value, dict) for value in values) and _have_like_keys(values):
        return _from_objects(document)
    if values and all(isinstance(value, list) for value in values):
        return _from_lists(document)
    wrapped = [value for value in values if isinstance(value, dict) and _holds_records(value)]
    if wrapped and depth_left:
        return _records_in(max(wrapped, key=lambda value: len(str(value))), depth_left - 1)
    is_flat = not any(isinstance(value, dict | list) for value in values)
    if len(values) > 1 and is_flat and not _share_of_headings(document):
        return [{"item": key, "verdict": value} for key, value in document.items()]
    return [document]


def _from_lists_of_records(tables: dict[str, list[Any]]) -> list[Any]:
    """All the lists, each under its key, if their records have the same fields. Else the longest."""
    have_the_same_fields = len({frozenset(table[0]) for table in tables.values()}) == 1
    if len(tables) > 1 and have_the_same_fields:
        return [{KEY: key} | row if isinstance(row, dict) else row for key, table in tables.items() for row in table]
    return max(tables.values(), key=len)


def _from_objects(document: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """The records of {id: {column: value}}, or of {column: {id: value}} as pandas writes it.

    The columns are whichever keys, the outer or the inner, more often read like names of columns; in a tie, the fewer.
    """
    inner_keys = list(dict.fromkeys(key for value in document.values() for key in value))
    case_for_inner = (_share_of_headings(inner_keys), -len(inner_keys))
    case_for_outer = (_share_of_headings(document), -len(document))
    if case_for_inner >= case_for_outer:
        return [{KEY: key} | row for key, row in document.items()]
    rows = ({name: column.get(key) for name, column in document.items()} for key in inner_keys)
    if "item" in document or all(map(str.isdigit, inner_keys)):  # the keys only number the rows
        return list(rows)
    return [{KEY: key} | row for key, row in zip(inner_keys, rows, strict=True)]


def _from_lists(document: dict[str, list[Any]]) -> list[dict[str, Any]]:
    """The records of {column: [values]}, or of {id: [verdicts]}."""
    lists = list(document.values())
    have_one_length = len(set(map(len, lists))) == 1
    if have_one_length and (_share_of_headings(document) or len(lists) < len(lists[0])):
        return [dict(zip(document, row, strict=True)) for row in zip(*lists, strict=True)]
    return [{"item": key, "verdicts": verdicts} for key, verdicts in document.items()]


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _holds_records(wrapper: dict[str, Any]) -> bool:
    values = list(wrapper.values())
    if any(map(_is_list_of_records, values)):
        return True
    return len(values) > 1 and all(isinstance(value, dict | list) for value in values)


def _have_like_keys(objects: list[dict[str, Any]]) -> bool:
    """Whether most of the others share a key with the first."""
    first, *others = objects
    return sum(not other.keys().isdisjoint(first) for other in others) > len(others) / 2


def _share_of_headings(keys: Collection[str]) -> float:
    """The share that read like names of columns. Ids such as "item_7" and "score_12" do not, as they are numbered."""
    sample = list(islice(keys, 50))
    are_many = len(keys) > 12
    headings = [key for key in sample if Heading(key).is_known and not (are_many and key[-1].isdigit())]
    return len(headings) / max(len(sample), 1)


def _depth(value: Any) -> int:
    """How deep objects and lists are nested in it. It uses no recursion, which a deep value would exhaust."""
    depth = 0
    level = [value]
    while containers := [member for member in level if isinstance(member, dict | list)]:
        level = [inner for outer in containers for inner in (outer.values() if isinstance(outer, dict) else outer)]
        depth += 1
    return depth
