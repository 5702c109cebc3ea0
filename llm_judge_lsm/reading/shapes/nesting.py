"""Verdicts that lie inside a cell: in an object, in a list of objects, or in the text of either."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import Any

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_list, as_number, header_key
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.headings import CRITERION, EVERYDAY, GRADE, JUDGE, NESTING_DOT, OF_ROWS, PERSON, Heading
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.records import KEY, flattened
from llm_judge_lsm.reading.replies import structure_in

SAMPLE = 50  # cells that show what a column holds
DEEPEST = 4  # levels that are opened
ROW = "row id"  # the column that numbers the rows of a table without ids, before each becomes several
OF_A_LOOKUP = frozenset(("search", "retrieval", "retrieved", "sources", "hits", "tool", "tools", "trace"))

ColumnsByKey = dict[str, dict[str, str]]  # for each key of an object, the column of each field of its record


def unnested(table: pd.DataFrame, verdicts: Collection[str]) -> pd.DataFrame:
    """A column for each key, and a row for each object of a list. `verdicts` are the columns that the user named."""
    for _ in range(DEEPEST):
        if _has_plain_verdicts(table, verdicts):
            break
        names = table.columns.drop([ORIGIN, *_lookups_and_calls(table, verdicts)], errors="ignore")
        if nested := [name for name in names if _holds_nested_verdicts(table[name])]:
            table = _opened(table, nested, verdicts)
        elif keyed := _object_of_like_records(table):
            table = _a_row_for_each_key(_with_ids(table), *keyed)
        else:
            break
    return table if _has_plain_verdicts(table, verdicts) else _a_column_for_each_side(table)


# What the cells hold


def _has_plain_verdicts(table: pd.DataFrame, verdicts: Collection[str]) -> bool:
    keys = set(map(header_key, verdicts or ["verdict"]))
    names = [name for name in table.columns if header_key(name) in keys]
    return bool(names) and not any(_objects_in(table[name].head(SAMPLE)) for name in names)


def _lookups_and_calls(table: pd.DataFrame, verdicts: Collection[str]) -> list[str]:
    """Lists of what the system found and did. Where another column has verdicts, their scores and results are none."""
    headings = [Heading(str(name)) for name in table.columns]
    lookups = [
        heading.name
        for heading in headings
        if heading.has(OF_A_LOOKUP)
        and not (heading.has(JUDGE, PERSON) or _is_named_for_verdicts(heading))
        and not any(verdict.startswith(heading.name) for verdict in verdicts)
        and any(_is_list(_parsed(cell)) for cell in table[heading.name].dropna().head(SAMPLE))
    ]
    return lookups if lookups and (verdicts or any(map(_is_named_for_verdicts, headings))) else []


def _is_named_for_verdicts(heading: Heading) -> bool:
    """As "result" and "sql_score" are, and "search_results" is not."""
    has_a_grade = heading.has(GRADE - EVERYDAY if heading.unknown_words else GRADE)
    return (has_a_grade or heading.mentions(CRITERION)) and not heading.is_gold


def _holds_nested_verdicts(column: pd.Series) -> bool:
    if pd.api.types.is_numeric_dtype(column):
        return False
    heading = Heading(str(column.name))
    cells = [cell for cell in column.dropna().head(SAMPLE) if not isinstance(cell, str) or cell.strip()]
    members = _members(map(_parsed, cells))
    objects = [member for member in members if isinstance(member, dict)]
    if not objects:
        return heading.has(GRADE) and sum(map(_spells_a_list, cells)) > len(cells) / 2
    if heading.names("input", "contexts", "reference", "rubric") or len(objects) <= len(members) / 2:
        return False
    if heading.is_of_one_side:
        return heading.has(GRADE, JUDGE)
    return heading.has(GRADE, JUDGE, PERSON) or any(map(_names_a_verdict, objects[:SAMPLE]))


def _spells_a_list(cell: Any) -> bool:
    """Whether it is a list of votes as a CSV file spells it, and no verdict such as "[[7]]"."""
    return isinstance(cell, str) and not cell.startswith("[[") and _is_list(_parsed(cell))


def _names_a_verdict(record: dict[str, Any]) -> bool:
    headings = (Heading(name) for name, _ in flattened(record))
    return any(heading.has(GRADE - {"value"}) or heading.mentions(CRITERION) for heading in headings)


def _parsed(cell: Any) -> Any:
    return structure_in(cell) if isinstance(cell, str) else cell


def _is_list(cell: Any) -> bool:
    return pd.api.types.is_list_like(cell) and not isinstance(cell, dict)


def _members(cells: Iterable[Any]) -> list[Any]:
    """The cells, with each list's members in its place."""
    return [member for cell in cells for member in (cell if _is_list(cell) else [cell])]


def _objects_in(cells: Iterable[Any]) -> list[dict[str, Any]]:
    return [member for member in _members(cells) if isinstance(member, dict)]


# Objects and lists in a column


def _opened(table: pd.DataFrame, names: list[str], verdicts: Collection[str]) -> pd.DataFrame:
    """The table with these columns opened by one level."""
    table = table.assign(**{name: table[name].astype(object).map(_parsed) for name in names})
    fields_of_lists = {}
    for name in names:
        if not any(map(_is_list, table[name])):
            table = _a_column_for_each_key(table, name)
            continue
        objects = _objects_in(table[name])
        if objects and Heading(name).is_gold:  # several people's labels, which stay in one row
            table[name] = table[name].map(_values_by_key)
            table = _a_column_for_each_key(table, name)
        elif objects:
            fields_of_lists[name] = frozenset(objects[0])
    return _a_row_for_each_object(table, fields_of_lists, verdicts) if fields_of_lists else table


def _a_column_for_each_side(table: pd.DataFrame) -> pd.DataFrame:
    """Beside two outputs, a list of two scores has one for each of them, and no repeats."""
    if sum(Heading(name).is_of_one_side for name in table.columns) < 2:
        return table
    for name in [name for name in table.columns if Heading(name).has(GRADE) and not Heading(name).is_gold]:
        cells = table[name].dropna().head(SAMPLE)
        if len(cells) and all(_is_list(cell) and len(cell) == 2 and as_number(cell[0]) is not None for cell in cells):
            scores = [[*as_list(cell), None, None] for cell in table[name]]
            sides = {f"{name}_a": [pair[0] for pair in scores], f"{name}_b": [pair[1] for pair in scores]}
            table = table.drop(columns=name).assign(**sides)
    return table


def _values_by_key(cell: Any) -> dict[str, list[Any]]:
    """A list of objects as an object of lists."""
    records = [dict(flattened(member)) for member in as_list(cell) if isinstance(member, dict)]
    keys = dict.fromkeys(key for record in records for key in record)
    return {key: [record.get(key) for record in records] for key in keys}


def _a_column_for_each_key(table: pd.DataFrame, name: str) -> pd.DataFrame:
    records = [dict(flattened(cell, f"{name}.")) if isinstance(cell, dict) else {} for cell in table[name]]
    if len({key for record in records for key in record}) > limits.COLUMNS:
        raise InputError(
            f"{table[ORIGIN].iloc[0]}: it has more than {limits.COLUMNS:,} columns. Write one row a verdict."
        )
    inner = pd.DataFrame(records, dtype=object)
    rest = table.drop(columns=[name, *table.columns.intersection(inner.columns)]).reset_index(drop=True)
    return pd.concat([rest, inner], axis="columns").set_axis(table.index)


def _a_row_for_each_object(
    table: pd.DataFrame, fields_of_lists: dict[str, frozenset[str]], verdicts: Collection[str]
) -> pd.DataFrame:
    """Opens the column of lists that most likely holds the verdicts, and drops the other columns of lists.

    Unless the user named the verdicts, those with the same fields are stacked with it, each under its name as KEY.
    """

    def likelihood(name: str) -> tuple[bool, bool]:
        return any(verdict.startswith(name) for verdict in verdicts), Heading(name).has(GRADE, JUDGE)

    chosen = max(fields_of_lists, key=likelihood)
    stacked = [chosen]
    if not verdicts:
        stacked = [name for name, fields in fields_of_lists.items() if fields == fields_of_lists[chosen]]
    rest = _with_ids(table.drop(columns=list(fields_of_lists)))
    parts = []
    for name in stacked:
        columns = {chosen: table[name].to_numpy()}
        if len(stacked) > 1:
            columns[KEY] = name
        parts.append(rest.assign(**columns))
    return _a_column_for_each_key(pd.concat(parts).explode(chosen), chosen)


def _with_ids(table: pd.DataFrame) -> pd.DataFrame:
    """The table with its rows numbered, unless some column already tells the items apart."""
    if any(_identifies_an_item(Heading(name)) for name in table.columns):
        return table
    return table.assign(**{ROW: range(1, len(table) + 1)})


def _identifies_an_item(heading: Heading) -> bool:
    whole_name, _ = heading.keys
    if whole_name in ("item", KEY):
        return True
    return heading.names("item", "input") and not heading.names(*OF_ROWS) and whole_name != "task"


# Objects that are already columns, such as "judges.gpt.score" and "judges.claude.score"


def _object_of_like_records(table: pd.DataFrame) -> tuple[str, ColumnsByKey] | None:
    """The first object with a like record of verdicts under each of its keys: its name, and its columns."""
    objects: dict[str, ColumnsByKey] = defaultdict(lambda: defaultdict(dict))
    for column in table.columns:
        path = NESTING_DOT.split(column)
        if len(path) > 2:
            *outer, key, field = path
            objects[".".join(outer)][key][field] = column
    for name, columns in objects.items():
        common_fields = set.intersection(*map(set, columns.values()))
        most_fields = max(map(len, columns.values()))
        are_alike = len(columns) > 1 and len(common_fields) > max(1, most_fields / 2)
        if not name or not are_alike or any(key.is_gold or key.is_of_one_side for key in map(Heading, columns)):
            continue
        if Heading(name).has(GRADE, JUDGE) or _names_a_verdict(dict.fromkeys(common_fields)):
            return name, columns
    return None


def _a_row_for_each_key(table: pd.DataFrame, name: str, columns: ColumnsByKey) -> pd.DataFrame:
    rest = table.drop(columns=[column for by_field in columns.values() for column in by_field.values()])
    parts = []
    for key, by_field in columns.items():
        added = {f"{name}.{KEY}": key}
        for field, column in by_field.items():
            added[f"{name}.{field}" if field in rest else field] = table[column].to_numpy()
        has_record = table[list(by_field.values())].notna().any(axis=1).to_numpy()
        parts.append(rest.assign(**added)[has_record])
    return pd.concat(parts)
