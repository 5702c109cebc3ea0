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
    documents = source.documents
    if len(documents) > 1 and all(isinstance(own, dict) and len(own) == 1 for own in documents):
        merged = {key: value for own in documents for key, value in own.items()}
        documents = [merged] if len(merged) == len(documents) else documents
    records = documents if len(documents) > 1 else _records(documents[0], limits.NESTING)
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise source.error(f'record {number} is not an object. Write each row as {{"item": ..., ...}}.')
    nested = [any(type(value) in (dict, list) for value in record.values()) for record in records]
    if any(deep and _depth(record) > limits.NESTING for record, deep in zip(records, nested, strict=True)):
        raise source.error(f"values are nested more than {limits.NESTING} deep. Flatten them.")
    rows = [dict(flattened(record)) if deep else record for record, deep in zip(records, nested, strict=True)]
    if len({name for row in rows for name in row}) > limits.COLUMNS:
        raise source.error(f"it has more than {limits.COLUMNS:,} columns. Write one record a verdict.")
    return pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)


def flattened(record: dict[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


def _records(document: Any, depth: int) -> list[Any]:
    if isinstance(document, list):
        return document
    values = list(document.values())
    tables = {key: value for key, value in document.items() if _is_table(value)}
    if len(tables) > 1 and len({frozenset(table[0]) for table in tables.values()}) == 1:
        return [{KEY: key} | row if isinstance(row, dict) else row for key, table in tables.items() for row in table]
    if tables:
        return max(tables.values(), key=len)
    if isinstance(names := document.get("columns"), list) and isinstance(rows := document.get("data"), list):
        return [dict(zip(map(str, names), row, strict=False)) if isinstance(row, list) else row for row in rows]
    if values and all(isinstance(value, dict) for value in values) and _alike(values):
        return _of_objects(document)
    if values and all(isinstance(value, list) for value in values):
        if len(set(map(len, values))) == 1 and (_known(document) or len(values) < len(values[0])):
            return [dict(zip(document, row, strict=True)) for row in zip(*values, strict=True)]
        return [{"item": key, "verdicts": value} for key, value in document.items()]
    inner = [value for value in values if isinstance(value, dict) and _holds_records(value)]
    if inner and depth:
        return _records(max(inner, key=lambda value: len(str(value))), depth - 1)
    if len(values) > 1 and not _known(document) and not any(isinstance(value, dict | list) for value in values):
        return [{"item": key, "verdict": value} for key, value in document.items()]
    return [document]


def _of_objects(document: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """Columns by row, as pandas writes them, or rows by id. The level that reads more like a header is that."""
    inner = list(dict.fromkeys(key for value in document.values() for key in value))
    if (_known(inner), -len(inner)) >= (_known(document), -len(document)):
        return [{KEY: key} | row for key, row in document.items()]
    named = "item" not in document and not all(map(str.isdigit, inner))
    return [({KEY: key} if named else {}) | {name: own.get(key) for name, own in document.items()} for key in inner]


def _is_table(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _holds_records(value: dict[str, Any]) -> bool:
    inner = list(value.values())
    return any(map(_is_table, inner)) or (len(inner) > 1 and all(isinstance(own, dict | list) for own in inner))


def _alike(objects: list[dict[str, Any]]) -> bool:
    sharing = [not own.keys().isdisjoint(objects[0]) for own in objects[1:]]
    return sum(sharing) > len(sharing) / 2


def _known(names: Collection[str]) -> float:
    """The share that read like names of columns. Ids such as "item_7" and "score_12" do not, as they are numbered."""
    first = list(islice(names, 50))
    known = [Heading(name).is_known and not (len(names) > 12 and name[-1].isdigit()) for name in first]
    return sum(known) / max(len(first), 1)


def _depth(value: Any) -> int:
    depth, level = 0, [value]
    while level := [inner for inner in level if isinstance(inner, dict | list)]:
        level = [inner for outer in level for inner in (outer.values() if isinstance(outer, dict) else outer)]
        depth += 1
    return depth
