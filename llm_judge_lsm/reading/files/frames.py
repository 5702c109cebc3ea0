"""Tables in memory: pandas, records, and through narwhals Polars, DuckDB, Dask, PySpark and Arrow."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.headings import GOLD, PERSON, SIDES, Heading
from llm_judge_lsm.core.schema import COSTS, STANDARD, Columns
from llm_judge_lsm.core.words import shorten
from llm_judge_lsm.errors import InputError

from .paths import is_records

WEIGHT = "_rows"  # how many verdicts a row stands for
LIBRARIES = ("polars", "duckdb", "_duckdb", "dask", "dask_expr", "pyspark", "pyarrow", "narwhals", "ibis", "modin")


def as_frame(source: Any) -> pd.DataFrame:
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
    raise InputError(f"Cannot read a table from a {type(source).__name__}. Pass a file, a folder or a DataFrame.")


def is_foreign(source: Any) -> bool:
    return type(source).__module__.partition(".")[0] in LIBRARIES


def fetched(source: Any) -> pd.DataFrame:
    import narwhals as nw

    try:
        frame = nw.from_native(source).lazy().collect(backend="pyarrow")
        return frame.to_native().to_pandas(integer_object_nulls=True)
    except Exception as fault:  # each engine has its own kinds
        raise InputError(f"Cannot read this {type(source).__name__}: {shorten(fault, 300)}") from fault


def summed_in_engine(source: Any, columns: Columns | None, per_item: Sequence[str]) -> Any:
    """Foreign frames of one row a verdict, as one row for each item, judge and value. Anything else as it is."""
    if isinstance(source, list | tuple) and any(map(is_foreign, source)):
        return [summed_in_engine(part, columns, per_item) for part in source]
    if not is_foreign(source) or not isinstance(columns or {}, Mapping):
        return source
    import narwhals as nw

    if not isinstance(frame := nw.from_native(source, pass_through=True), nw.DataFrame | nw.LazyFrame):
        return source
    schema = frame.collect_schema()
    mapped = {header_key(name): role for role, name in (columns or {}).items() if isinstance(name, str)}
    roles = {name: mapped.get(key := header_key(name), key if key not in (columns or {}) else "") for name in schema}
    named = {role: name for name, role in roles.items()}
    listed = not all(isinstance(own, str) for own in (columns or {}).values())
    if not {"item", "verdict"} <= set(named) or schema[named["verdict"]].is_nested() or listed:
        return source  # wide or counted, so already one row an item
    wanted = {*STANDARD, *map(header_key, per_item)} - {"repeat", "reason", *COSTS}
    keys = [name for name, role in roles.items() if role in wanted or header_key(name) in map(header_key, per_item)]
    keys += [name for name in schema if roles[name] not in STANDARD and name not in keys and _may_play_a_role(name)]
    means = [nw.col(named[role]).mean() for role in COSTS if role in named and schema[named[role]].is_numeric()]
    table = fetched(frame.lazy().group_by(keys).agg(nw.len().alias(WEIGHT), *means))
    left_behind = [name for name, role in roles.items() if role in STANDARD and name not in table]
    return table.assign(**dict.fromkeys(left_behind))  # so that `columns=` still finds them


def _may_play_a_role(name: str) -> bool:
    roles = ("judge", "rater", "criterion", "system", "model", "order", *SIDES)
    return Heading(name).names(*roles) or Heading(name).has(PERSON, GOLD)
