"""JSON as a table: lists of records, objects keyed by id or by column, and whatever wraps them."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable
from itertools import islice
from typing import Any

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GRADE, JUDGE, NESTING_DOT, OF_ROWS, PREDICTION, Heading
from llm_judge_lsm.core.words import count, listing, quote

from .content import Content

KEY = "key"  # the column for the keys of an object that holds the records
WITHIN = " > "  # between the keys that lead to a table; an id may have a dot
SAMPLE = 50  # records that show what a table holds
FEW = 6  # tables in one object; more are the records of one item each
MOST_VOTES = 20  # on one item; a longer list is a column
SUMMARY = re.compile(
    r"(?i)_*(summary|meta(data)?|config|settings|stat(istic)?s|overall|aggregates?|averages?|totals?)_*"
)
EXCERPT = frozenset(
    (
        "failures",
        "failed",
        "failing",
        "errors",
        "wrong",
        "incorrect",
        "passed",
        "worst",
        "best",
        "top",
        "examples",
        "samples",
        "disagreements",
        "flagged",
        "mistakes",
    )
)
SPLIT = frozenset(("train", "dev", "val", "valid", "validation", "test", "holdout"))

Tables = dict[str, list[Any]]


def json_table(source: Content) -> pd.DataFrame:
    """A row for each record, numbered from 1. A nested object gives columns such as "scores.tone"."""
    documents = _merged_if_keyed(source.documents)
    records = documents if len(documents) > 1 else _records_in(source, documents[0])
    if all(batch == [] or _is_list_of_records(batch) for batch in records):
        records = [record for batch in records for record in batch]
    for number, record in enumerate(records, start=1):
        if not isinstance(record, dict):
            raise source.error(f'record {number} is not an object. Write each row as {{"item": ..., ...}}.')
    rows = []
    for record in _without_a_summary(source, records):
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


def _without_a_summary(source: Content, records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """A first or last record that shares no key with the rest is about the whole run."""
    if len(records) < 4:
        return records
    for end, position in (("first", 0), ("last", -1)):
        keys = records[position].keys()
        if keys and not _identify_items(keys) and all(keys.isdisjoint(other) for other in records[1:-1]):
            source.notes.append(f"Left out the {end} record, which has {listing(keys, 3)} and is unlike the rest.")
            records = records[1:] if position == 0 else records[:-1]
    return records


# Which table


def _records_in(source: Content, document: Any) -> list[Any]:
    """The records of the table that is likeliest to hold the verdicts. Any other that might is named."""
    if isinstance(document, list):
        return document
    tables = _stacked(_without_excerpts(source, _tables_in(document, limits.NESTING)))
    if not tables:
        return [document]
    longest = max(map(len, tables.values()))
    long_ones = [key for key, records in tables.items() if 2 * len(records) >= longest]
    chosen = max(long_ones, key=lambda key: (_hold_grades(_fields(tables[key])), len(tables[key])))
    graded = [key for key, records in tables.items() if key != chosen and _hold_grades(_fields(records))]
    by_item = [key for key in graded if key in long_ones or _identify_items(_fields(tables[key]))]
    if not _hold_grades(_fields(tables[chosen])):  # so only its length spoke for it
        by_item += [key for key in long_ones if key != chosen]
    read = f"Read {count(len(tables[chosen]), 'record')} from {quote(chosen)}"
    if by_item:
        text = f"{read}, and left out {listing(by_item)}, which may hold verdicts too."
        source.warnings.append(Doubt(f"{text} Save each table that counts as a file of its own."))
    elif left_out := [key for key in tables if key != chosen and key in (*graded, *long_ones)]:
        source.notes.append(f"{read}, and left out {listing(left_out)}.")
    return tables[chosen]


def _without_excerpts(source: Content, tables: Tables) -> Tables:
    """A list such as "failures" may repeat some records of another, which must not count twice."""
    if not 1 < len(tables) <= FEW:
        return tables
    longest = max(tables, key=lambda key: len(tables[key]))
    if not _identify_items(_fields(tables[longest])):
        return tables
    shorter = [key for key in tables if len(tables[key]) < len(tables[longest]) and Heading(key).has(EXCERPT)]
    whole = set(map(repr, tables[longest])) if shorter else set()
    excerpts = [key for key in shorter if whole.issuperset(map(repr, tables[key]))]
    if excerpts:
        source.notes.append(f"Left out {listing(excerpts)}, whose records are also in {quote(longest)}.")
    return {key: records for key, records in tables.items() if key not in excerpts}


def _stacked(tables: Tables) -> Tables:
    """Tables with like fields as one, in which each record has the key of its own table."""
    groups: list[tuple[set[str], list[str]]] = []
    for key, records in tables.items():
        fields = _fields(records)
        keys = next((keys for theirs, keys in groups[:SAMPLE] if _are_alike(fields, theirs, len(tables) > FEW)), None)
        if keys is None:
            groups.append((fields, [key]))
        else:
            keys.append(key)
    stacked = {}
    for _, keys in groups:
        if len(keys) == 1:
            stacked[keys[0]] = tables[keys[0]]
            continue
        paths = [key.split(WITHIN) for key in keys]
        shared = set.intersection(*map(set, paths))
        names = [WITHIN.join(part for part in path if part not in shared) for path in paths]
        stacked[", ".join(keys[:FEW])] = [
            {KEY: name} | row if isinstance(row, dict) else row
            for name, key in zip(names, keys, strict=True)
            for row in tables[key]
        ]
    return stacked


def _are_alike(fields: set[str], others: set[str], among_many: bool) -> bool:
    """Two tables may differ in a field such as "error", but not in their ids or grades. Many go by id, and may."""
    if fields == others or 2 * len(fields & others) < min(len(fields), len(others)):
        return fields == others
    differing = fields ^ others
    return not _identify_items(differing) and (among_many or not _hold_grades(differing))


def _fields(records: list[Any]) -> set[str]:
    return {name for record in records[:SAMPLE] if isinstance(record, dict) for name in record}


def _hold_grades(fields: Iterable[str]) -> bool:
    return any(
        (heading.has(GRADE, JUDGE, PREDICTION) or heading.mentions(CRITERION) or heading.is_gold)
        and not heading.has(DERIVED, frozenset(("rate",)))
        for heading in map(Heading, fields)
    )


def _identify_items(fields: Iterable[str]) -> bool:
    return any(
        heading.name == "item" or (heading.names("item", "input", "output") and not heading.names(*OF_ROWS))
        for heading in map(Heading, fields)
    )


# The tables in an object


def _tables_in(document: dict[str, Any], depth_left: int) -> Tables:
    """Each by the keys that lead to it. The object itself, if it is one table, has the empty key."""
    tables = {key: value for key, value in document.items() if _is_list_of_records(value)}
    if not tables and (whole := _as_one_table(document)):
        return {"": whole}
    taken = set()
    for columns in _parallel_lists(document):
        rows = _rows_of(columns)
        taken |= {NESTING_DOT.split(name)[0] for name in columns}
        as_long = [key for key, records in tables.items() if len(records) == len(rows)]
        if len(as_long) == 1 and all(isinstance(record, dict) for record in tables[as_long[0]]):
            tables[as_long[0]] = [row | record for row, record in zip(rows, tables[as_long[0]], strict=True)]
        else:
            tables[", ".join(columns)] = rows
    for key, value in document.items():
        if depth_left and key not in taken and isinstance(value, dict) and _may_hold_records(value):
            inner = _tables_in(value, depth_left - 1)
            tables |= {f"{key}{WITHIN}{path}" if path else key: records for path, records in inner.items()}
    return tables


def _as_one_table(document: dict[str, Any]) -> list[Any]:
    """The records of an object that is a table by itself, in the first of the known layouts that it fits."""
    values = list(document.values())
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list):  # pandas' orient="split"
        return [dict(zip(map(str, names), row, strict=False)) if isinstance(row, list) else row for row in rows]
    if objects := _like_objects(document):
        return _from_tables_of_lists(objects) or _from_objects(objects)
    if values and all(isinstance(value, list) for value in values):
        return _from_lists(document)
    is_flat = not any(isinstance(value, dict | list) for value in values)
    if len(values) > 1 and is_flat and not _share_of_headings(document):
        return [{"item": key, "verdict": value} for key, value in document.items()]
    return []


def _like_objects(document: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """The objects that have like keys, without a summary beside them. An id that has no object gets an empty one."""
    objects = {key: value for key, value in document.items() if isinstance(value, dict)}
    records = {key: value for key, value in objects.items() if not SUMMARY.fullmatch(key)}
    if not records:
        return {}
    first_key, first = next(iter(records.items()))
    records = {key: value for key, value in objects.items() if key in records or value.keys() == first.keys()}
    others = [key for key in document if key not in objects]
    lacking = {key for key in others if document[key] is None or _is_numbered_like(key, first_key)}
    beside = [key for key in others if key not in lacking]
    if 3 * len(beside) > len(records) or _identify_items(beside) or not _have_like_keys(list(records.values())):
        return {}
    return {key: records.get(key, {}) for key in document if key in records or key in lacking}


def _is_numbered_like(key: str, other: str) -> bool:
    return re.sub(r"\d+", "0", key) == re.sub(r"\d+", "0", other)


def _parallel_lists(document: dict[str, Any]) -> list[dict[str, list[Any]]]:
    """Lists of values that are columns, in groups of one length. Beside an item's id or text, they are its votes."""
    if not any(map(_is_list_of_values, document.values())):
        return []
    by_length = defaultdict[int, dict[str, list[Any]]](dict)
    for name, value in flattened(document) if _depth(document) <= limits.NESTING else ():
        if _is_list_of_values(value):
            by_length[len(value)][name] = value
    of_one_item = _identify_items(key for key, value in document.items() if not isinstance(value, dict | list))
    return [
        columns
        for length, columns in by_length.items()
        if length > MOST_VOTES or (length > 1 and _hold_grades(columns) and not of_one_item)
    ]


def _from_tables_of_lists(objects: dict[str, dict[str, Any]]) -> list[dict[str, Any]]:
    """The records of {model or split: {column: [values]}}. There are none in {id: {judge: [votes]}}."""
    tables = {}
    for key, value in objects.items():
        columns = max(_parallel_lists(value), key=len, default={})
        length = len(next(iter(columns.values()), ()))
        is_named_as_a_table = _identify_items(columns) or (length > FEW and len(columns) > 1 and not key[-1:].isdigit())
        if length <= len(objects) or not (length > MOST_VOTES or is_named_as_a_table):
            return []
        tables[key] = _rows_of(columns)
    are_side_by_side = len(set(map(len, tables.values()))) == 1 and not any(Heading(key).has(SPLIT) for key in tables)
    if are_side_by_side and not _identify_items(_fields(next(iter(tables.values())))):
        return _rows_of(tables)
    return [{KEY: key} | row for key, rows in tables.items() for row in rows]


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
    """The records of {column: [values]}, or of {id: [verdicts]}. Columns of several lengths are no one table."""
    lists = list(document.values())
    if len(set(map(len, lists))) == 1:
        if _share_of_headings(document) or len(lists) < len(lists[0]):
            return _rows_of(document)
    elif _share_of_headings(document) >= 0.5 or len(lists) <= FEW < MOST_VOTES < max(map(len, lists)):
        return []
    return [{"item": key, "verdicts": verdicts} for key, verdicts in document.items()]


def _rows_of(columns: dict[str, list[Any]]) -> list[dict[str, Any]]:
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _is_list_of_records(value: Any) -> bool:
    return isinstance(value, list) and any(isinstance(member, dict) for member in value[:SAMPLE])


def _is_list_of_values(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and not _is_list_of_records(value)


def _may_hold_records(wrapper: dict[str, Any]) -> bool:
    """Whether an object is more than some fields of one record."""
    values = list(wrapper.values())
    nested = [value for value in values if isinstance(value, dict | list)]
    if any(map(_is_list_of_records, nested)) or len(nested) > 1:
        return True
    if nested:
        return len(nested[0]) > MOST_VOTES or (isinstance(nested[0], dict) and _depth(nested[0]) > 1)
    return len(values) > MOST_VOTES and all(key[-1:].isdigit() or " " in key for key in wrapper)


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
