"""Langfuse: scores, or traces with their scores, from the API, the UI or blob storage."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from llm_judge_lsm import InputError
from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..record_fields import Json, as_object, columns_of, pick, sole

HARNESS = "Langfuse"
AUTHORS: dict[str, Literal["judge", "person"]] = {"EVAL": "judge", "ANNOTATION": "person"}  # "API" may be anyone
SUBJECTS = {"traceid", "subject", "sessionid", "datasetrunid"}  # the fields that say what was scored
FREE_TEXT = ("TEXT", "CORRECTION")
NOT_SCORES = {"input", "output", "metadata", "tags", "tracetags", "comments", "scores", "observations", "toolcalls"}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    downloaded_trace = source.first_object.get("trace")
    if isinstance(downloaded_trace, dict) and _is_trace(downloaded_trace):
        with source.as_log_of(HARNESS):
            return _table_of_traces(list(map(_trace_in_download, source.objects)))
    if traces := source.records_with(_is_trace):
        with source.as_log_of(HARNESS):
            return _table_of_traces(traces)
    if scores := source.records_with(_is_score):
        with source.as_log_of(HARNESS):
            return _table_of_scores(scores, items={})
    return None


def _key(name: str) -> str:
    """One spelling for traceId, trace_id and "Trace ID"."""
    return name.replace("_", "").replace(" ", "").lower()


def _filled_fields(record: Json) -> Json:
    """A category such as "N/A" stays, or the number beside it would be taken for the score."""
    fields = {_key(name): value for name, value in record.items()}
    return {
        name: value
        for name, value in fields.items()
        if Verdicts.cell(value) is not None or (name == "stringvalue" and isinstance(value, str) and value.strip())
    }


def _is_score(names: Iterable[str]) -> bool:
    keys = set(map(_key, names))
    if "verdict" in keys or not {"name", "source"} <= keys:
        return False
    if {"id", "datatype", "value"} <= keys and keys & {"projectid", "environment"}:  # all that version 3 must give
        return True
    return bool(keys & SUBJECTS) and bool(keys & {"datatype", "stringvalue", "observationid"})


def _is_trace(names: Iterable[str]) -> bool:
    keys = set(map(_key, names))
    if "verdict" in keys or not {"id", "input", "output"} <= keys:
        return False
    if keys & {"bookmarked", "htmlpath", "completionstarttime"} or {"projectid", "release"} <= keys:
        return True
    return {"scores", "timestamp"} <= keys and bool(keys & {"observations", "sessionid", "userid"})


def _trace_in_download(download: Json) -> Json:
    return {name: download.get(name) for name in ("scores", "observations")} | download["trace"]


def _table_of_traces(traces: list[Json]) -> pd.DataFrame:
    items = {}
    scores = []
    for trace in traces:
        for judged in [*_objects_under(trace, "observations"), trace]:
            items[judged["id"]] = _item(judged)
        scores += [{"traceId": trace["id"]} | score for score in _objects_under(trace, "scores")]
    if scores:
        return _table_of_scores(scores, items)
    if columns := _score_columns(traces):
        return _table_of_columns(traces, columns, items)
    raise InputError(f"These {HARNESS} traces hold no scores, or only their ids. Export the scores instead.")


def _list_under(trace: Json, name: str) -> list[Any]:
    value = Verdicts.decode(trace.get(name))
    return value if isinstance(value, list) else []


def _objects_under(trace: Json, name: str) -> list[Json]:
    """The objects that the trace lists under this name, without any that it gives by id alone."""
    return [value for value in _list_under(trace, name) if isinstance(value, dict)]


def _item(trace: Json) -> Json:
    """The item of a trace, or of an observation within one."""
    question, output, metadata = (Verdicts.decode(trace.get(name)) for name in ("input", "output", "metadata"))
    item = Verdicts.item(trace["id"], sole(question), sole(output), metadata)
    if isinstance(metadata, dict) and metadata.get("dataset_item_id"):
        item["case"] = str(metadata["dataset_item_id"])
        item["system"] = pick(metadata, "experiment_run_name", "run_name", "experiment_name")
    return item | {"generator": trace.get("model") or None}


def _table_of_scores(logged: list[Json], items: dict[str, Json]) -> pd.DataFrame:
    """A score counts for its trace, unless several observations within that have a score of its name."""
    verdicts = Verdicts(HARNESS)
    by_time = sorted(map(_filled_fields, logged), key=lambda score: str(pick(score, "updatedat", "timestamp")))
    latest = {score.get("id", number): score for number, score in enumerate(by_time)}
    if not any(score.keys() & {*SUBJECTS, "observationid"} for score in latest.values()):
        latest = {name: score | {"traceid": name} for name, score in latest.items()}
        verdicts.warn(
            f"These {HARNESS} scores do not say what was scored, so each is an item of its own, and no label can be "
            "matched to a verdict. Export them again with fields=subject,details,annotation."
        )
    scored_observations = defaultdict(set)
    for score in latest.values():
        trace, observation = _subject(score)
        scored_observations[trace, score["name"]].add(observation)
    for score in latest.values():
        trace, observation = _subject(score)
        if score.get("datatype") in FREE_TEXT or not (trace or observation):
            verdicts.skip_scorer(str(score["name"]))
            continue
        judged = trace
        several_scored = len(scored_observations[trace, score["name"]] - {None}) > 1
        if observation and (several_scored or not trace):
            judged = observation
        verdicts.add_score(
            items.get(judged, str(judged)),
            str(score["name"]),
            _value(score),
            by=AUTHORS.get(str(score["source"]).upper()),
            rater=pick(score, "authoruserid", "authorusername"),
            model=pick(as_object(score.get("metadata")), "judge_model", "model"),
            reason=score.get("comment"),
        )
    return verdicts.table()


def _subject(score: Json) -> tuple[Any, Any]:
    """The trace or session that was scored, and the observation within it."""
    subject = _filled_fields(as_object(score.get("subject")))
    if subject.get("kind") == "observation":
        return subject.get("traceid"), subject["id"]
    if subject.get("kind") in ("trace", "session"):
        return subject.get("id"), score.get("observationid")
    return pick(score, "traceid", "sessionid"), score.get("observationid")


def _value(score: Json) -> Any:
    """Version 3 has a category under "value". Before it, that holds a number, which is 0 unless one was set."""
    value = Verdicts.cell(score.get("value"))
    kind = str(score.get("datatype", "CATEGORICAL")).upper()
    if "stringvalue" in score and (kind == "CATEGORICAL" or value is None):
        return Verdicts.cell(score["stringvalue"])
    is_a_default = score.get("datatype") == "CATEGORICAL" and score.get("value") == 0
    return None if is_a_default else value


# The UI's table of traces, which has a column for each score, with a list of values in each cell


def _score_columns(traces: list[Json]) -> list[str]:
    def is_a_flat_list(cell: Any) -> bool:
        return isinstance(cell, list) and not any(isinstance(value, dict | list) for value in cell)

    def holds_scores(column: str) -> bool:
        cells = [Verdicts.decode(trace[column]) for trace in traces if Verdicts.cell(trace.get(column)) is not None]
        return all(map(is_a_flat_list, cells)) and any(cells)

    return [column for column in columns_of(traces) if _key(column) not in NOT_SCORES and holds_scores(column)]


def _table_of_columns(traces: list[Json], columns: list[str], items: dict[str, Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS)
    for name in columns:
        cells = [_list_under(trace, name) for trace in traces]
        for trace, cell in zip(traces, cells, strict=True):
            for value in cell:
                verdicts.add_score(items[trace["id"]], name, value)
        values = [value for cell in cells for value in cell]
        if not all(cells) and 0 not in values and not isinstance(values[0], str):
            verdicts.warn(
                f"Some traces have no score for {name}, and none has 0. Some releases of {HARNESS} leave zeros out of "
                "this table, which makes the rate too high. Export the scores instead."
            )
    return verdicts.table()
