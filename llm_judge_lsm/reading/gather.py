"""The first step of reading: every run's rows in one table, under the standard names."""

from dataclasses import replace
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_list
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.headings import SIDES
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import TURNED
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError

from .files.paths import named_runs
from .following import followed_up
from .one_run import as_sources, one_run
from .shapes.criteria import criteria_of
from .shapes.identity import require_no_copies, self_grading, split_regenerated, split_systems, with_one_name_each
from .shapes.lengthening import LABEL, is_label
from .shapes.relations import related
from .shapes.sides import with_same_sides
from .table import Table

LOGGED_ID = "_logged_id"  # an item's id before systems and outputs that share it were told apart


def gather(source: Any, options: ReadOptions) -> Table:
    runs = as_sources(named_runs(source), as_list(options.sheet), options.encoding)
    alone = len(runs) == 1
    parts = {name: one_run(name, runs.pop(name), options, alone) for name in list(runs)}  # which frees each file
    first = {name: part for name, part in parts.items() if not part.follows} or dict(list(parts.items())[:1])
    if not alone:
        _require_no_twins({name: part.rows for name, part in parts.items()})
    joined = _joined(first, options) if len(first) > 1 else next(iter(first.values()))
    for name in (name for name in parts if name not in first):
        joined = followed_up(joined, name, parts[name], options)
    if options.with_calls:
        joined = replace(joined, rows=joined.rows.assign(**{LOGGED_ID: joined.rows["item"]}))
    rows, regenerated = split_regenerated(split_systems(with_same_sides(with_one_name_each(joined.rows))))
    labels = None
    if LABEL in rows:
        labels = rows[is_label(rows)].filter(
            ["item", "criterion", "rater", "gold", "gold_source", *SIDES, TURNED, ORIGIN]
        )
        rows = rows[~is_label(rows)].drop(columns=[LABEL, "rater"])
    if rows.empty:
        raise InputError(f"{joined.rows[ORIGIN].iloc[0]}: it holds people's labels, but no verdict of a judge.")
    require_no_copies(rows)
    findings = (*joined.findings, *regenerated, *self_grading(rows))
    return replace(joined, rows=rows, labels=labels, findings=findings, criteria=criteria_of(rows))


def _joined(parts: dict[str, Table], options: ReadOptions) -> Table:
    frames, told = {name: part.rows for name, part in parts.items()}, "run" in (options.columns or {}).values()
    frames, role, said = (frames, "told", []) if told else related(frames)
    by_row = role in (None, "repeat") and any(part.numbered for part in parts.values())  # row 1 of each is another item
    by_run = (options.columns or {}).get("item") == "run" and not any("run" in rows for rows in frames.values())
    if by_row or by_run or role == "item":
        frames = {name: rows.assign(item=f"{name}: " + rows["item"].astype(str)) for name, rows in frames.items()}
        said = said if role == "item" else []
    return Table(
        pd.concat([rows if "run" in rows else rows.assign(run=name) for name, rows in frames.items()]),
        kind=next((part.kind for part in reversed(parts.values()) if part.kind), None),
        findings=(*(finding for part in parts.values() for finding in part.findings), *said),
        topics=[topic for part in parts.values() for topic in part.topics],
        unordered=any(part.unordered for part in parts.values()),
    )


def _require_no_twins(tables: dict[str, pd.DataFrame]) -> None:
    seen: dict[Any, str] = {}
    for name, table in tables.items():
        rows = pd.util.hash_pandas_object(table.drop(columns=ORIGIN).astype(str).sort_index(axis=1), index=False)
        if (twin := seen.setdefault((len(table), int(rows.sum())), name)) != name:
            raise InputError(
                f"The same run is given twice: {listing([twin, name])} hold the same rows. Leave one out, "
                "as copies would count as repeats that agree."
            )
