"""Verdicts that lie inside a cell: in an object, in a list of objects, or in the text of either."""

import re
from collections import defaultdict
from collections.abc import Collection
from typing import Any

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.headings import CRITERION, GRADE, JUDGE, OF_ROWS, PERSON, Heading
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.records import KEY, flattened
from llm_judge_lsm.reading.replies import structure_in

SAMPLE, DEEPEST = 50, 4
ROW = "row id"


def unnested(table: pd.DataFrame, verdicts: Collection[str]) -> pd.DataFrame:
    """A column for each key, and a row for each object of a list. `verdicts` are the columns that the user named."""
    for _ in range(DEEPEST):
        found = [name for name in table.columns if header_key(name) in map(header_key, verdicts or ["verdict"])]
        if found and not any(isinstance(own, dict) for name in found for own in _members(table[name].head(SAMPLE))):
            break
        if nested := [name for name in table.columns if name != ORIGIN and _holds_verdicts(table[name])]:
            table = _opened(table, nested, verdicts)
        elif keyed := _keyed_objects(table):
            table = _a_row_for_each(_with_ids(table), *keyed)
        else:
            break
    return table


def _members(cells: pd.Series) -> list[Any]:
    return [own for cell in cells for own in (cell if _is_list(cell) else [cell])]


def _is_list(cell: Any) -> bool:
    return pd.api.types.is_list_like(cell) and not isinstance(cell, dict)


def _parsed(cell: Any) -> Any:
    return structure_in(cell) if isinstance(cell, str) else cell


def _holds_verdicts(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    cells = [cell for cell in column.dropna().head(SAMPLE) if not isinstance(cell, str) or cell.strip()]
    heading, members = Heading(str(column.name)), _members(pd.Series(list(map(_parsed, cells)), dtype=object))
    objects = [own for own in members if isinstance(own, dict)]
    if not objects:  # a list of votes, as a CSV file spells it
        spelt = [cell for cell in cells if isinstance(cell, str) and cell[:2] != "[[" and _is_list(_parsed(cell))]
        return heading.has(GRADE) and len(spelt) > len(cells) / 2
    if heading.names("input", "contexts", "reference", "rubric") or len(objects) <= len(members) / 2:
        return False
    return heading.has(GRADE, JUDGE, PERSON) or any(map(_names_a_verdict, objects[:SAMPLE]))


def _names_a_verdict(record: dict[str, Any]) -> bool:
    return any(
        Heading(name).has(GRADE - {"value"}) or Heading(name).mentions(CRITERION) for name, _ in flattened(record)
    )


def _opened(table: pd.DataFrame, names: list[str], verdicts: Collection[str]) -> pd.DataFrame:
    table = table.assign(**{name: table[name].astype(object).map(_parsed) for name in names})
    lists = {}
    for name in names:
        objects = [own for own in _members(table[name]) if isinstance(own, dict)]
        if not any(map(_is_list, table[name])):
            table = _with_keys(table, name)
        elif objects and Heading(name).is_gold:  # a list of values for each key, as several people's labels are
            table = _with_keys(table.assign(**{name: table[name].map(_by_key)}), name)
        elif objects:
            lists[name] = frozenset(objects[0])
    if not lists:
        return table
    first = max(
        lists, key=lambda name: (any(own.startswith(name) for own in verdicts), Heading(name).has(GRADE, JUDGE))
    )
    alike = [name for name in lists if lists[name] == lists[first] and not verdicts] or [first]
    rest = _with_ids(table.drop(columns=list(lists)))
    parts = [rest.assign(**{first: table[name].to_numpy()} | ({KEY: name} if len(alike) > 1 else {})) for name in alike]
    return _with_keys(pd.concat(parts).explode(first), first)


def _by_key(cell: Any) -> dict[str, list[Any]]:
    records = [dict(flattened(own)) for own in as_list(cell) if isinstance(own, dict)]
    return {key: [record.get(key) for record in records] for record in records for key in record}


def _with_keys(table: pd.DataFrame, name: str) -> pd.DataFrame:
    records = [dict(flattened(cell, f"{name}.")) if isinstance(cell, dict) else {} for cell in table[name]]
    if len({key for record in records for key in record}) > limits.COLUMNS:
        raise InputError(
            f"{table[ORIGIN].iloc[0]}: it has more than {limits.COLUMNS:,} columns. Write one row a verdict."
        )
    inner = pd.DataFrame(records, dtype=object)
    rest = table.drop(columns=[name, *table.columns.intersection(inner.columns)]).reset_index(drop=True)
    return pd.concat([rest, inner], axis="columns").set_axis(table.index)


def _with_ids(table: pd.DataFrame) -> pd.DataFrame:
    known = any(
        (own.names("item", "input") and not own.names(*OF_ROWS) and own.keys[0] != "task")
        or own.keys[0] in ("item", KEY)
        for own in map(Heading, table.columns)
    )
    return table if known else table.assign(**{ROW: range(1, len(table) + 1)})


def _keyed_objects(table: pd.DataFrame) -> tuple[str, dict[str, dict[str, str]]] | None:
    """An object with a like record of several fields under each key: its name, and each key's columns by field."""
    objects: dict[str, dict[str, dict[str, str]]] = defaultdict(lambda: defaultdict(dict))
    for name in table.columns:
        if len(path := re.split(r"\.(?!\d)", name)) > 1:
            objects[".".join(path[:-2])][path[-2]][path[-1]] = name
    for name, keys in objects.items():
        fields = set.intersection(*map(set, keys.values()))
        alike = len(keys) > 1 and len(fields) > max(1, max(map(len, keys.values())) / 2)
        if (
            name
            and alike
            and not any(Heading(key).is_gold for key in keys)
            and (Heading(name).has(GRADE, JUDGE) or _names_a_verdict(dict.fromkeys(fields)))
        ):
            return name, keys
    return None


def _a_row_for_each(table: pd.DataFrame, name: str, keys: dict[str, dict[str, str]]) -> pd.DataFrame:
    rest = table.drop(columns=[column for fields in keys.values() for column in fields.values()])
    parts = []
    for key, fields in keys.items():
        own = {
            (f"{name}.{field}" if field in rest else field): table[column].to_numpy()
            for field, column in fields.items()
        }
        parts.append(
            rest.assign(**{f"{name}.{KEY}": key}, **own)[table[list(fields.values())].notna().any(axis=1).to_numpy()]
        )
    return pd.concat(parts)
