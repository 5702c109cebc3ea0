"""One file or frame, as rows of verdicts under the standard names."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import FAULT
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.schema import CALL, OVERALL, Columns
from llm_judge_lsm.core.words import option, printable, quote
from llm_judge_lsm.errors import InputError

from .files.formats import SeveralSheetsError, read_table
from .files.frames import as_frame
from .files.headers import applicable, expected_headers, standardised, tidied
from .files.source import Source
from .gold.gold_columns import gold_rows
from .roles.rules import work_out
from .roles.verdicts import OnlyLabelsError
from .shapes.identity import name_rows
from .shapes.lengthening import LABEL, lengthen
from .shapes.nesting import unnested
from .table import Table, remarks

OF_FILES = {"repeat", "item"}  # as roles of "run", they say how files are joined


def as_sources(runs: dict[str, Any], sheets: list[str], encoding: str | None) -> dict[str, Any]:
    """Files as sources. Each of several sheets is a run."""
    opened = {}
    for name, run in runs.items():
        own: list[str | None] = [*sheets] if sheets and isinstance(run, Path) and Source(run).archive else [None]
        for sheet in own:
            called = name if len(own) == 1 else str(sheet) if len(runs) == 1 else f"{name} {sheet}"
            opened[called] = Source(run, encoding, sheet) if isinstance(run, Path) else run
    if sheets and not any(isinstance(run, Source) and (run.sheet or _is_ours(run)) for run in opened.values()):
        raise InputError("`sheet=` is for workbooks, and none was given. Leave it out.")
    return opened


def one_run(name: str, run: Any, options: ReadOptions, alone: bool) -> Table:
    from_file = isinstance(run, Source)
    table = _opened(run, options) if from_file else Table.of_frame(as_frame(run))
    rows = tidied(
        _with_calls(table.rows, options.with_calls),
        printable(run.path) if from_file else "the table" if alone else name,
    )
    if (options.threshold, options.scale) != (None, None) and table.scores in rows.columns:
        rows = rows.assign(**{"score" if options.scale == SCORE else "verdict": rows[table.scores]})
    told = options.columns or {}
    if not table.standard:
        rows = unnested(rows, as_list(told.get("verdict")))
    if (
        not table.follows
        and "run" not in map(header_key, rows.columns)
        and any(told[role] == "run" for role in told.keys() - OF_FILES)
    ):
        rows = rows.assign(run=name)
    columns = {} if table.follows else _columns_for(rows, options, table.standard)
    try:
        layout = work_out(rows, columns, options, guess=not table.standard)
    except OnlyLabelsError:
        if alone:
            raise
        return _as_labels(name, rows)
    long = lengthen(layout)
    if not layout.settled and "criterion" not in long and layout.verdicts and layout.verdicts[0].mentions(FAULT):
        long = long.assign(criterion=layout.verdicts[0].topic)  # or the clean table would not say what "yes" means
    said = [layout.sentence()] * (not table.standard and (from_file or layout.guessed))
    unanswered = (own for own in table.findings if not _is_answered(own, options, columns))
    of_scores = option("columns", {"verdict": "score"})
    doubts = (own for own in layout.findings if options.scale != SCORE or of_scores not in own.text)
    return replace(
        table,
        rows=name_rows(long, keep_integer_ids=alone and not from_file),
        findings=(*unanswered, *doubts, *said),
        unordered=table.unordered or layout.counted,
        topics=[own.name for own in layout.verdicts] if layout.lacks("criterion") or not layout.grades else (),
        numbered=not (layout.settled or layout.of("item")),
    )


def _with_calls(rows: pd.DataFrame, wanted: bool) -> pd.DataFrame:
    if CALL not in rows.columns or not any(isinstance(cell, dict) for cell in rows[CALL]):
        return rows
    if not wanted:
        return rows.drop(columns=CALL)
    return rows.assign(
        **{CALL: [json.dumps(cell, default=str) if isinstance(cell, dict) else None for cell in rows[CALL]]}
    )


def _columns_for(rows: pd.DataFrame, options: ReadOptions, standard: bool) -> Columns:
    """What the user said of this table's columns. That of the gold's may be meant for its own table."""
    told, present = options.columns or {}, applicable(options.columns or {}, rows)
    elsewhere = {"item", "gold", "gold_source", "rater"} if options.gold is not None else set()
    elsewhere |= {role for role in OF_FILES if told.get(role) == "run"}
    one_question = options.criterion is not None or getattr(options, "same_question", False)
    overall = {"gold": OVERALL} if standard and one_question and OVERALL in rows else {}
    people = {"gold": options.humans} if options.humans and set(options.humans) <= set(rows.columns) else {}
    return overall | people | {role: own for role, own in told.items() if role in present or role not in elsewhere}


def _is_answered(remark: Finding, options: ReadOptions, columns: Columns) -> bool:
    """Whether a reader's remark offers an option that the user has given."""
    given = [f"`{name}=`" for name in ("threshold", "gold_design") if getattr(options, name, None) is not None]
    given += [option("gold", False)] * (options.gold is False)
    given += [option("columns", {role: name}) for role, name in columns.items() if isinstance(name, str)]
    return any(own in remark.text for own in given)


def _as_labels(name: str, rows: pd.DataFrame) -> Table:
    labels = gold_rows(standardised(rows, {})).filter(["item", "criterion", "system", "rater", "gold", ORIGIN])
    labels = labels.assign(rater=labels.get("rater", name), **{LABEL: True})
    return Table(labels, findings=(note("read_as", f"Read {quote(name)} as people's labels."),))


def _opened(file: Source, options: ReadOptions) -> Table:
    columns, file.with_calls = options.columns or {}, options.with_calls
    if file.archive and "result.json" in file.archive.namelist():
        raise file.error("this is a saved result, not a file of verdicts. Open it alone, or with lsm.load.")
    try:
        frame = None if "verdict" in columns and not _is_ours(file) else plugins().first("judge_lsm_read", source=file)
        table = Table.of_frame(read_table(file, expected_headers(columns)) if frame is None else as_frame(frame))
    except SeveralSheetsError as fault:
        ways = (f"For {quote(sheet)}, say {option('sheet', sheet)}." for sheet in fault.sheets[:6])
        together = [f"To read them together, say {option('sheet', fault.together)}."] * (len(fault.together) > 1)
        raise file.error(" ".join(["several sheets hold a table.", *ways, *together])) from None
    findings = (*remarks(file.notes, file.warnings), *table.findings)
    return replace(table, findings=findings, standard=frame is not None and "verdict" in table.rows)


def _is_ours(file: Source) -> bool:
    """A log of `collect` may be read beside the table that it follows up, whose columns had to be named."""
    return file.content.startswith(b'{"format": "llm-judge-lsm log"')
