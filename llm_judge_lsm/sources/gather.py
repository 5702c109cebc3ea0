"""The first step of reading: every run's rows in one table, under the standard names."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.basics.words import listing, printable
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.errors import InputError

from .files.formats import read_table
from .files.frames import as_frame
from .files.paths import named_runs
from .files.places import ORIGIN
from .files.source import Source
from .roles.criteria import criteria_of
from .roles.headers import applicable, expected_headers, require_items, standardise
from .roles.identity import name_rows, require_no_copies, split_regenerated
from .roles.shapes import is_counted, lengthen
from .table import Table, remarks


def gather(source: Any, options: ReadOptions) -> Table:
    runs = named_runs(source)
    parts = {name: _one_run(name, run, options, alone=len(runs) == 1) for name, run in runs.items()}
    frames = {name: part.rows for name, part in parts.items()}
    rows, regenerated = split_regenerated(next(iter(frames.values())) if len(frames) == 1 else _joined(frames))
    require_no_copies(rows)
    return Table(
        rows,
        coding=next((part.coding for part in reversed(parts.values()) if part.coding), None),
        findings=(*(finding for part in parts.values() for finding in part.findings), *regenerated),
        criteria=criteria_of(rows),
        unordered=any(part.unordered for part in parts.values()),
    )


def _one_run(name: str, run: Any, options: ReadOptions, alone: bool) -> Table:
    from_file = isinstance(run, Path)
    table = _opened(run, options) if from_file else Table.of_frame(as_frame(run))
    rows, columns = table.rows, dict(options.columns or {})
    if (options.threshold, options.scale) != (None, None) and table.scores in rows.columns:
        rows = rows.assign(verdict=rows[table.scores])
    if options.gold is not None:  # the gold's columns may be in its own table
        present = applicable(columns, rows)
        columns = {role: names for role, names in columns.items() if not role.startswith("gold")} | present
    rows = standardise(rows, printable(run) if from_file else "the table" if alone else name, columns)
    rows, unordered = lengthen(rows, columns), table.unordered or is_counted(rows, columns)
    require_items(rows)
    return replace(table, rows=name_rows(rows, keep_integer_ids=alone and not from_file), unordered=unordered)


def _opened(path: Path, options: ReadOptions) -> Table:
    file, columns = Source(path, options.encoding), options.columns or {}
    if file.archive and "result.json" in file.archive.namelist():
        raise file.error("this is a saved result, not a file of verdicts. Open it alone, or with lsm.load.")
    frame = None if "verdict" in columns else plugins().first("judge_lsm_read", source=file)
    table = Table.of_frame(read_table(file, expected_headers(columns)) if frame is None else as_frame(frame))
    return replace(table, findings=(*remarks(file.notes, file.warnings), *table.findings))


def _joined(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    seen: dict[Any, str] = {}
    for name, table in tables.items():
        rows = pd.util.hash_pandas_object(table.drop(columns=ORIGIN).astype(str).sort_index(axis=1), index=False)
        if (twin := seen.setdefault((len(table), int(rows.sum())), name)) != name:
            raise InputError(
                f"The same run is given twice: {listing([twin, name])} hold the same rows. Leave one out, "
                "as copies would count as repeats that agree."
            )
    return pd.concat([table if "run" in table else table.assign(run=name) for name, table in tables.items()])
