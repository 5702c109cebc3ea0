"""One file or frame, as rows of verdicts under the standard names."""

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.doubts import Way, unsure
from llm_judge_lsm.core.findings import is_settled, note
from llm_judge_lsm.core.headings import FAULT
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.schema import CALL, OVERALL, SETTINGS, STANDS_FOR, TEXTS, WEIGHT, Columns
from llm_judge_lsm.core.times import time_in_a_log
from llm_judge_lsm.core.words import printable, quote
from llm_judge_lsm.errors import InputError

from .exposure import exposures_in_calls
from .files.formats import SeveralSheetsError
from .files.frames import as_frame
from .files.headers import applicable, expected_headers, standardised, tidied
from .files.source import Source
from .gold.gold_columns import gold_rows
from .roles.failures import without_failed_calls
from .roles.layout import Layout
from .roles.profile import Profile
from .roles.readings import work_out
from .roles.verdicts import OnlyLabelsError
from .shapes.identity import name_rows
from .shapes.lengthening import LABEL, lengthen
from .shapes.nesting import unnested
from .table import Table, remarks

JOINING_ROLES = {"repeat", "item"}  # given to the column "run", these say how files are joined
MOST_SHEETS = 5  # that a doubt names
GOLD_TABLE_ROLES = {"item", "gold", "gold_source", "rater"}


def as_sources(runs: dict[str, Any], sheets: list[str], encoding: str | None) -> dict[str, Any]:
    """The runs by name, with a `Source` in place of each path. Each of several sheets is a run."""
    sources = {}
    for name, run in runs.items():
        if not isinstance(run, Path):
            sources[name] = run
        elif not sheets or not Source(run).archive:
            sources[name] = Source(run, encoding)
        elif len(sheets) == 1:
            sources[name] = Source(run, encoding, sheets[0])
        else:
            for sheet in sheets:
                sheets_name = str(sheet) if len(runs) == 1 else f"{name} {sheet}"
                sources[sheets_name] = Source(run, encoding, sheet)
    if sheets and not any(isinstance(run, Source) and (run.sheet or _is_our_log(run)) for run in sources.values()):
        raise InputError("`sheet=` is for workbooks, and none was given. Leave it out.")
    return sources


def one_run(name: str, run: Any, options: ReadOptions, alone: bool) -> Table:
    """`run` is a `Source` or a frame. Unless it is `alone`, it may hold nothing but people's labels."""
    from_file = isinstance(run, Source)
    if from_file:
        table = _read_file(run, options)
        origin = printable(run.path)
    else:
        table = Table.of_frame(as_frame(run))
        origin = "the table" if alone else name
    rows = _prepared_rows(name, table, origin, options)
    columns = {} if table.follows else _columns_for(rows, options, table.standard)
    try:
        layout = work_out(Profile(rows), columns, options, guess=not table.standard)
    except OnlyLabelsError:
        if alone:
            raise
        return _as_labels(name, rows)

    rows, about_calls = without_failed_calls(layout)
    layout = layout.saying(*about_calls)
    in_force = _options_in_force(options, columns)
    findings = [finding for finding in (*table.findings, *layout.findings) if not is_settled(finding, in_force)]
    if not table.standard and (from_file or layout.guessed):
        findings.append(layout.sentence())
    topics = []
    if layout.lacks("criterion") or not layout.grades:
        topics = [column.name for column in layout.verdicts]
    return replace(
        table,
        rows=name_rows(_verdict_rows(rows, layout), keep_integer_ids=alone and not from_file),
        findings=tuple(findings),
        unordered=table.unordered or layout.counted,
        topics=topics,
        exposures={**exposures_in_calls(table.rows), **table.exposures},
        called=_names_in_the_log(layout, logged=from_file and table.standard),
        numbered=not (layout.settled or layout.of("item")),
    )


def _names_in_the_log(layout: Layout, logged: bool) -> dict[str, str]:
    """Those of the texts and the settings, by role. In a harness's log, a setting is known to be the judge's."""
    called = {role: name for role in (*TEXTS, "reason", *SETTINGS) for name in layout.of(role)}
    if (systems := layout.of("system")) and _may_be_the_judges_model(systems[0], layout):
        called["system"] = systems[0]
    return called | {role: f"judge_{role}" for role in SETTINGS if logged}


def _may_be_the_judges_model(name: str, layout: Layout) -> bool:
    """One model throughout was only guessed to have written the outputs."""
    column, judges = layout.table[name], [layout.table[judge] for judge in layout.of("judge")]
    is_a_guess = "system" not in layout.named and column.names("model") and len(column.values) == 1
    return is_a_guess and not any(judge.holds_models for judge in judges)


def _read_file(file: Source, options: ReadOptions) -> Table:
    """The file as a plugin reads it. It is a plain table if none knows it, or if its column of verdicts is named."""
    columns = options.columns or {}
    file.with_calls = file.as_written = options.with_calls
    if file.archive and "result.json" in file.archive.namelist():
        raise file.error("this is a saved result, not a file of verdicts. Open it alone, or with lsm.load.")
    try:
        frame = None
        if "verdict" not in columns or _is_our_log(file):
            frame = plugins().first("judge_lsm_read", source=file)
        table = Table.of_frame(file.plain_table(expected_headers(columns)) if frame is None else as_frame(frame))
    except SeveralSheetsError as fault:
        return _from_the_longest_sheet(file, fault, options)
    findings = (*remarks(file.notes, file.warnings), *table.findings)
    if frame is not None and table.time is None:
        with suppress(InputError):  # a reader may have read past a torn line
            table = replace(table, time=time_in_a_log(file.first_object))
    is_standard = frame is not None and "verdict" in table.rows
    return replace(table, findings=findings, standard=is_standard, with_returns=file.with_returns)


def _is_our_log(file: Source) -> bool:
    """A log of `collect` may be read beside the table that it follows up, whose columns had to be named."""
    return file.content.startswith(b'{"format": "llm-judge-lsm log"')


def _from_the_longest_sheet(file: Source, fault: SeveralSheetsError, options: ReadOptions) -> Table:
    longest, *others = sorted(fault.sheets, key=lambda sheet: -len(file.sheets[sheet]))
    ways = [Way(f"{quote(sheet)} is the one", {"sheet": sheet}) for sheet in (longest, *others[:MOST_SHEETS])]
    if len(fault.together) > 1:
        ways.insert(1, Way("they are to be read together", {"sheet": fault.together}))
    seen = f"{printable(file.path)}: several sheets hold a table, and only {quote(longest)} was read."
    table = _read_file(Source(file.path, options.encoding, longest), options)
    return replace(table, findings=(*table.findings, unsure(seen, ways[0], ways[1:])))


def _prepared_rows(name: str, table: Table, origin: str, options: ReadOptions) -> pd.DataFrame:
    """The rows with every column that may be given a role."""
    columns = options.columns or {}
    rows = tidied(_with_calls_as_json(table.rows, options.with_calls), origin)
    wants_scores = options.threshold is not None or options.scale is not None
    if wants_scores and table.scores in rows.columns:
        if options.scale == SCORE:
            rows = rows.assign(score=rows[table.scores])
        else:
            rows = rows.assign(verdict=rows[table.scores])
    if not table.standard:
        rows = unnested(rows, as_list(columns.get("verdict")))
    run_has_a_role = any(columns[role] == "run" for role in columns.keys() - JOINING_ROLES)
    if run_has_a_role and not table.follows and "run" not in map(header_key, rows.columns):
        rows = rows.assign(run=name)
    return rows


def _with_calls_as_json(rows: pd.DataFrame, wanted: bool) -> pd.DataFrame:
    """A reader gives what each judge was sent as a dict. Unless that is `wanted`, it is dropped."""
    if CALL not in rows.columns or not any(isinstance(cell, dict) for cell in rows[CALL]):
        return rows
    if not wanted:
        return rows.drop(columns=CALL)
    rows = rows.copy(deep=False)
    rows[CALL] = [json.dumps(cell, default=str) if isinstance(cell, dict) else None for cell in rows[CALL]]
    return rows


def _columns_for(rows: pd.DataFrame, options: ReadOptions, standard: bool) -> Columns:
    """The roles that the options give to this table's columns. One that it lacks may be meant for the gold's table."""
    columns: dict[str, Any] = {}
    one_question = options.criterion is not None or getattr(options, "same_question", False)
    if standard and one_question and OVERALL in rows:
        columns["gold"] = OVERALL
    if options.humans and set(options.humans) <= set(rows.columns):
        columns["gold"] = options.humans
    named = options.columns or {}
    may_be_absent = {role for role in JOINING_ROLES if named.get(role) == "run"}
    if options.gold is not None:
        may_be_absent |= GOLD_TABLE_ROLES
    if options.may_lack_weights or STANDS_FOR in rows:
        may_be_absent.add(WEIGHT)
    present = applicable(named, rows).keys() | {role for role, names in named.items() if not any(as_list(names))}
    return columns | {role: names for role, names in named.items() if role in present or role not in may_be_absent}


def _options_in_force(options: ReadOptions, columns: Columns) -> dict[str, Any]:
    """The options by name, with the columns that they imply."""
    if options.scale == SCORE:
        columns = {"verdict": "score", **columns}
    return vars(options) | {"columns": columns}


def _verdict_rows(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """A row for each verdict. A column named for a fault becomes the criterion, or "yes" would lose its meaning."""
    rows = lengthen(table, layout)
    if not layout.settled and layout.lacks("criterion") and layout.verdicts and layout.verdicts[0].mentions(FAULT):
        return rows.assign(criterion=layout.verdicts[0].topic)
    return rows


def _as_labels(name: str, rows: pd.DataFrame) -> Table:
    labels = gold_rows(standardised(rows, {})).filter(["item", "criterion", "system", "rater", "gold", ORIGIN])
    labels = labels.assign(rater=labels.get("rater", name))
    labels[LABEL] = True
    return Table(labels, findings=(note("read_as", f"Read {quote(name)} as people's labels."),))
