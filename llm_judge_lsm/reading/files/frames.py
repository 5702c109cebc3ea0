"""Tables in memory: pandas, records, and through narwhals Polars, DuckDB, Dask, PySpark and Arrow."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.clusters import CONVERSATION
from llm_judge_lsm.core.headings import FAILED_CALL, GOLD, MISHAP, PERSON, SIDES, WEIGHTS, WENT_WELL, Heading
from llm_judge_lsm.core.schema import COSTS, ROLES, STANDARD, Columns
from llm_judge_lsm.core.setups import setting_columns
from llm_judge_lsm.core.words import shorten
from llm_judge_lsm.errors import InputError

from .paths import is_records

ROW_COUNT = "_rows"  # how many verdicts a row stands for
LIBRARIES = ("polars", "duckdb", "_duckdb", "dask", "dask_expr", "pyspark", "pyarrow", "narwhals", "ibis", "modin")


def as_frame(source: Any) -> pd.DataFrame:
    """Any table in memory as a pandas one. The named levels of an index become columns."""
    if isinstance(source, pd.DataFrame):
        named = [name for name in source.index.names if name is not None and name not in source.columns]
        return source.reset_index(named).reset_index(drop=True) if named else source
    if is_foreign(source):
        return fetched(source)
    try:
        if isinstance(source, Mapping) or (isinstance(source, list | tuple) and is_records(source)):
            return pd.DataFrame(source)
    except (ValueError, TypeError) as fault:
        raise InputError(f"These values do not form a table: {fault}.") from None
    if isinstance(source, list | tuple | np.ndarray):
        raise InputError(
            "Bare rows do not say what their columns are. Name those, as in "
            'pd.DataFrame(rows, columns=["judge_a", "judge_b"]), with a row for each item.'
        )
    raise InputError(f"Cannot read a table from a {type(source).__name__}. Pass a file, a folder or a DataFrame.")


def is_foreign(source: Any) -> bool:
    """Whether it comes from another data frame library than pandas."""
    return type(source).__module__.partition(".")[0] in LIBRARIES


def fetched(source: Any) -> pd.DataFrame:
    """A foreign frame, computed and brought into pandas."""
    import narwhals as nw

    try:
        frame = nw.from_native(source).lazy().collect(backend="pyarrow")
        return frame.to_native().to_pandas(integer_object_nulls=True)
    except Exception as fault:  # each engine has its own kinds
        raise InputError(f"Cannot read this {type(source).__name__}: {shorten(fault, 300)}") from fault


def summed_in_engine(source: Any, columns: Columns | None, per_item: Sequence[str]) -> Any:
    """A foreign frame of one row a verdict, counted by its own engine into one row for each item, judge and value.

    Anything else is returned as it is. `per_item` names further columns to keep, such as covariates.
    """
    if isinstance(source, list | tuple) and any(map(is_foreign, source)):
        return [summed_in_engine(part, columns, per_item) for part in source]
    columns = columns or {}
    if not is_foreign(source) or not isinstance(columns, Mapping):
        return source
    import narwhals as nw

    frame = nw.from_native(source, pass_through=True)
    if not isinstance(frame, nw.DataFrame | nw.LazyFrame):
        return source
    schema = frame.collect_schema()
    role_of_column = _roles(list(schema), columns)
    column_of_role = {role: name for name, role in role_of_column.items()}
    is_long = (
        "item" in column_of_role
        and "verdict" in column_of_role
        and not schema[column_of_role["verdict"]].is_nested()
        and all(isinstance(names, str) for names in columns.values())
    )
    if not is_long:
        return source  # wide or counted, so already one row an item
    costs = [column_of_role[role] for role in COSTS if role in column_of_role]
    mean_costs = [nw.col(name).mean() for name in costs if schema[name].is_numeric()]
    rows, keys = frame.lazy(), _grouping_columns(role_of_column, per_item)
    reason = column_of_role.get("reason")
    if reason and reason not in keys and schema[reason] == nw.String:  # only those that tell of a failed call
        rows = rows.with_columns(nw.when(nw.col(reason).str.contains(FAILED_CALL)).then(nw.col(reason)).alias(reason))
        keys.append(reason)
    groups = rows.group_by(keys)
    table = fetched(groups.agg(nw.len().alias(ROW_COUNT), *mean_costs))
    left_behind = [name for name, role in role_of_column.items() if role in STANDARD and name not in table]
    return table.assign(**dict.fromkeys(left_behind))  # so that `columns=` still finds them


def _roles(names: list[str], columns: Columns) -> dict[str, str]:
    """Each column's role: the one that `columns=` gives it, or else its own name, unless that role is another's."""
    assigned = {header_key(name): role for role, name in columns.items() if isinstance(name, str)}
    roles = {}
    for name in names:
        key = header_key(name)
        roles[name] = assigned.get(key, "" if key in columns else key)
    return roles


def _grouping_columns(role_of_column: dict[str, str], per_item: Sequence[str]) -> list[str]:
    """All that reading may need, without those that differ from call to call."""
    asked_for = set(map(header_key, per_item))
    wanted = {*ROLES, *asked_for} - {"repeat", "reason", *COSTS}
    needed = [name for name, role in role_of_column.items() if role in wanted or header_key(name) in asked_for]
    others = [name for name, role in role_of_column.items() if role not in STANDARD and name not in needed]
    return needed + [name for name in others if _may_play_a_role(Heading(name))]


def _may_play_a_role(heading: Heading) -> bool:
    roles = ("judge", "rater", "criterion", "system", "model", "order", *SIDES)
    if heading.has(WEIGHTS) or CONVERSATION.fullmatch(heading.keys[1]) or setting_columns([heading.name]):
        return True
    return heading.names(*roles) or heading.has(PERSON, GOLD, MISHAP, WENT_WELL, frozenset(["status"]))
