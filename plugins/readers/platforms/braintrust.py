"""Braintrust: the spans of an experiment or a log, or a row for each trace with its scores."""

from collections import defaultdict
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..record_fields import Json, amount, as_object, evidence_in, fields_under, pick, sole

HARNESS = "Braintrust"
OF_A_SPAN = {"root_span_id", "span_attributes", "_xact_id"}
OF_A_ROW = {"tags", "metrics", "origin", "created", "exc_info"}
AUTOEVALS = {"battle", "closedqa", "factuality", "humor", "possible", "security", "sql", "summary", "translation"}
OBJECTS = ("span_attributes", "metadata", "metrics", "origin", "input", "output", "expected")


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    spans = source.records_with(_is_export)
    if not spans:
        return None
    with source.as_log_of(HARNESS):
        return _table_of(list(map(_nested, spans)))


def _is_export(columns: set[str]) -> bool:
    if "verdict" in columns:
        return False
    if {"root_span_id", "_xact_id"} <= columns:
        return True
    has_scores = "scores" in columns or any(column.startswith("scores.") for column in columns)
    is_a_row = {"input", "output", "expected"} <= columns and bool(columns & OF_A_ROW)
    return has_scores and (is_a_row or bool(columns & OF_A_SPAN))


def _table_of(spans: list[Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS)
    several_experiments = len({span.get("experiment_id") for span in spans} - {None, ""}) > 1
    for trace in _traces(spans):
        root = _root(trace)
        item = _item(root, several_experiments)
        scores = list(_scores_in(trace, root))
        if _task_failed(root, trace, [value for _, value, _ in scores]):
            verdicts.skip_output(root["error"])
            continue
        for name, value, author in scores:
            verdicts.add_score(item, name, Verdicts.cell(value), **author, lower_is_better=False)  # all run upward
    return verdicts.table()


def _nested(span: Json) -> Json:
    """The span with its objects whole again, where a table has columns such as "metadata.model"."""
    objects = {}
    for name in OBJECTS:
        fields = {key: cell for key, cell in fields_under(span, f"{name}.").items() if Verdicts.cell(cell) is not None}
        if fields and Verdicts.cell(span.get(name)) is None:
            objects[name] = fields
    return span | objects


def _task_failed(root: Json, trace: list[Json], scores: list[Any]) -> bool:
    """No scorer runs after a task fails, but a handler of errors may log a 0 for each on the root."""
    if Verdicts.cell(root.get("error")) is None or any(_kind(span) == "score" for span in trace):
        return False
    return not any(map(Verdicts.cell, scores))


def _traces(spans: list[Json]) -> list[list[Json]]:
    """The newest version of each span, by trace. A row without ids is a trace by itself."""
    latest: dict[Any, Json] = {}
    for number, span in enumerate(spans):
        key = span.get("span_id") or (_version(span) and span.get("id")) or number
        if key not in latest or _version(span) >= _version(latest[key]):
            latest[key] = span
    traces = defaultdict(list)
    for key, span in latest.items():
        if Verdicts.score(span.get("_object_delete")) != 1:
            traces[span.get("root_span_id") or key].append(span)
    return list(traces.values())


def _version(span: Json) -> Decimal:
    """It grows with time, and has too many digits for a float. Later pages hold earlier versions."""
    logged = span.get("_xact_id")
    return Decimal(0 if Verdicts.cell(logged) is None else str(logged))


def _root(trace: list[Json]) -> Json:
    """The trace's root span. If the export lacks it, a scorer's input holds the input, output and expected value."""
    for span in trace:
        if span and not _parents(span):
            return span
    if _kind(trace[0]) == "score":
        return trace[0] | as_object(trace[0].get("input")) | {"scores": None}
    return trace[0]


def _item(root: Json, several_experiments: bool) -> Json:
    question = Verdicts.decode(root.get("input"))
    metadata = as_object(root.get("metadata"))
    system = [metadata.get("model")]
    if several_experiments:
        system.append(root.get("experiment_id"))
    return Verdicts.item(
        as_object(root.get("origin")).get("id") if question else pick(root, "root_span_id", "id"),
        sole(question),
        sole(Verdicts.decode(root.get("output"))),
        metadata,
        system=" / ".join(str(part) for part in system if part),
        reference=root.get("expected"),
        contexts=evidence_in(as_object(question))["contexts"],
    )


def _scores_in(trace: list[Json], root: Json) -> Iterator[tuple[str, Any, Json]]:
    """Each as its name, its value, and what is known of its author.

    A parent may repeat or average the scores of the spans that gave them, so those come first.
    """
    seen: set[str] = set()
    errors = _scorer_errors(root)
    failed = set(map(Source.column_name, errors))
    for span in sorted(trace, key=lambda span: _kind(span) not in ("score", "review")):
        scores = _scores_on(span)
        if _kind(span) == "review":
            for name, value in scores.items():
                yield name, value, {"by": "person", "rater": span.get("created_by")}
        elif _kind(span) == "score":
            if not scores and span.get("error"):
                scores = {_as_in_table(as_object(span["span_attributes"])["name"], root): None}
            for name, value in scores.items():
                yield name, value, _scorers_author(name, span, trace)
        else:
            edited = _set_in_the_app(span)
            for name, value in scores.items():
                if name in edited:
                    yield name, value, {"by": "person"}
                elif Source.column_name(name) not in seen | failed:
                    yield name, value, _author_by_name(name)
        names = set(map(Source.column_name, scores))
        seen |= names if _kind(span) in ("score", "review") else names - failed
    for name, error in errors.items():
        if Source.column_name(name) not in seen:
            yield _as_in_table(name, root), None, _author_by_name(name) | {"reason": error}


def _scorer_errors(root: Json) -> Json:
    """By the scorer's name. A handler of errors may have logged a 0 for each, which no judge gave."""
    metadata = as_object(root.get("metadata"))
    return as_object(metadata.get("scorer_errors")) or fields_under(metadata, "scorer_errors.")


def _as_in_table(name: str, root: Json) -> str:
    """A scorer's name as its column has it, which in a table is in lower case."""
    column = Source.column_name(name)
    return column if f"scores.{column}" in root else name


def _author_by_name(name: str) -> Json:
    return {"by": "judge" if name.casefold() in AUTOEVALS else None}


def _scorers_author(name: str, span: Json, trace: list[Json]) -> Json:
    """A scorer is a judge if it called a model, or gave a rationale or a choice."""
    calls = [call for call in trace if _kind(call) == "llm" and span.get("span_id") in _parents(call)]
    model = next((as_object(call.get("metadata")).get("model") for call in calls), None)
    metadata = as_object(span.get("metadata"))
    author = {"by": "judge"} if model or {"rationale", "choice"} & metadata.keys() else _author_by_name(name)
    tokens = amount(*(as_object(call.get("metrics")).get("tokens") for call in calls))
    return author | {
        "model": model,
        "reason": pick(metadata, "rationale") or pick(span, "error"),
        "tokens": tokens and tokens / max(1, len(_scores_on(span))),
    }


def _scores_on(span: Json) -> Json:
    """The span's scores. In a table with a column for each, an empty cell is a failed call only on the root."""
    if scores := as_object(span.get("scores")):
        return scores
    cells = fields_under(span, "scores.")
    return {name: cell for name, cell in cells.items() if Verdicts.cell(cell) is not None or not _parents(span)}


def _set_in_the_app(span: Json) -> set[str]:
    """The names of the scores that a person set."""
    edits = [edit for edit in Verdicts.decode(span.get("audit_data")) or [] if edit.get("source") == "app"]
    paths = [as_object(edit.get("audit_data")).get("path") or [] for edit in edits]
    return {path[1] for path in paths if len(path) > 1 and path[0] == "scores"}


def _kind(span: Json) -> Any:
    return as_object(span.get("span_attributes")).get("type")


def _parents(span: Json) -> list[str]:
    return Verdicts.decode(Verdicts.cell(span.get("span_parents"))) or []
