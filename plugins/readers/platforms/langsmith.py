"""LangSmith: feedback, runs with their feedback, or an experiment as a table."""

from typing import Any, Literal

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..record_fields import (
    Json,
    as_object,
    as_tags,
    columns_of,
    evidence_in,
    fields_under,
    mostly_numbers,
    pick,
    scores_in,
    sole,
)

HARNESS = "LangSmith"
AUTHORS: dict[str, Literal["judge", "person"]] = {"app": "person", "auto_eval": "judge"}  # "model" may be code too
NOTE = "note"  # the key of a comment that has no score
ABOUT_A_RUN = {"", "id", "inputs", "outputs", "reference_outputs", "run", "status", "error", "repetition", "metadata"}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    exports = (
        (_is_feedback, _add_all_feedback),
        (_is_run, _add_runs),
        (_is_frame, _add_frame),
        (_is_download, _add_download),
    )
    for is_export, add_export in exports:
        if records := source.records_with(is_export):
            with source.as_log_of(HARNESS):
                verdicts = Verdicts(HARNESS)
                add_export(verdicts, records)
                return verdicts.table()
    return None


def _item(case: Any, inputs: Any, outputs: Any, reference: Any, metadata: Json) -> Json:
    inputs, outputs, reference = map(Verdicts.decode, (inputs, outputs, reference))
    contexts = evidence_in(as_object(inputs) | as_object(outputs))["contexts"]
    tags = as_tags(metadata, internal="ls_")
    return Verdicts.item(case, sole(inputs), sole(outputs), tags, reference=sole(reference) or None, contexts=contexts)


# Feedback


def _is_feedback(columns: set[str]) -> bool:
    return {"run_id", "key"} <= columns and bool({"feedback_source", "correction", "modified_at"} & columns)


def _add_all_feedback(verdicts: Verdicts, records: list[Json]) -> None:
    latest = {feedback.get("id") or number: feedback for number, feedback in enumerate(records)}
    for feedback in latest.values():
        if Verdicts.cell(feedback["run_id"]) is None:  # it is about a whole experiment
            verdicts.skip_scorer(feedback["key"])
        else:
            run = str(feedback["run_id"])
            _add_feedback(verdicts, {"item": run, "case": run, "system": feedback.get("session_id") or None}, feedback)


def _add_feedback(verdicts: Verdicts, item: Json, feedback: Json) -> None:
    name = str(feedback["key"])
    if pick(feedback, "comparative_experiment_id") or name == NOTE:
        verdicts.skip_scorer(name)
        return
    author = as_object(feedback.get("feedback_source"))
    failed = as_object(feedback.get("extra")).get("error")
    verdicts.add_score(
        item,
        name,
        None if failed else _value(feedback),
        by=AUTHORS.get(author.get("type", "")),
        rater=pick(author, "user_name", "user_id"),
        reason=feedback.get("comment") or None,
    )
    verdicts.add_label(item, name, _value(as_object(feedback.get("correction"))), correction=True)


def _value(feedback: Json) -> Any:
    score = Verdicts.cell(feedback.get("score"))
    return Verdicts.cell(feedback.get("value")) if score is None else score


# Runs, with their feedback or only its statistics


def _is_run(columns: set[str]) -> bool:
    return {"feedback_stats", "inputs", "id"} <= columns or {"run", "example", "evaluation_results"} <= columns


def _add_runs(verdicts: Verdicts, records: list[Json]) -> None:
    averaged = set()
    for record in records:
        run, example = (record["run"], record["example"]) if "evaluation_results" in record else (record, {})
        item = _item(
            pick(run, "reference_example_id", "id"),
            example.get("inputs") or run["inputs"],
            run.get("outputs"),
            pick(run, "reference_outputs") or example.get("outputs"),
            as_object(as_object(run.get("extra")).get("metadata")) | as_object(example.get("metadata")),
        )
        item["system"] = pick(run, "session_name", "session_id")
        all_feedback = as_object(record.get("evaluation_results")).get("results") or pick(run, "feedbacks", "feedback")
        stats_by_name = as_object(run.get("feedback_stats"))
        if isinstance(all_feedback, list):
            for feedback in all_feedback:
                _add_feedback(verdicts, item, feedback)
        elif stats_by_name:
            for name, logged in stats_by_name.items():
                stats = logged if isinstance(logged, dict) else {"avg": logged}
                for value in _values_in(stats, name):
                    verdicts.add_score(item, name, value)
                if stats.get("avg") is not None and (stats.get("n") or 0) > 1:
                    averaged.add(name)
        elif pick(run, "error") and not pick(run, "parent_run_id"):
            verdicts.skip_output(run["error"])
    if averaged:
        verdicts.warn(
            "Some runs have several scores for {names}, maybe from people too, and this export holds only their mean, "
            "which counts as one verdict. Export the feedback itself.",
            averaged,
        )


def _values_in(stats: Json, name: str) -> list[Any]:
    """The mean, or else the categories that were given. With neither, the call failed, unless it is a note."""
    if stats.get("avg") is not None:
        return [stats["avg"]]
    if stats.get("values"):
        return list(stats["values"])
    return [] if name == NOTE else [None]


# Tables with a column for each score


def _is_frame(columns: set[str]) -> bool:
    groups = {column.partition(".")[0] for column in columns if "." in column}
    return {"feedback", "outputs"} <= groups and "verdict" not in columns


def _add_frame(verdicts: Verdicts, rows: list[Json]) -> None:
    """What `to_pandas` and `get_test_results` return."""
    names = {column: column.removeprefix("feedback.") for column in columns_of(rows) if column.startswith("feedback.")}
    for row in rows:
        inputs = _group(row, "inputs.") or _group(row, "input.")
        item = _item(
            pick(row, "example_id"),
            inputs,
            _group(row, "outputs."),
            _group(row, "reference."),
            _group(row, "metadata."),
        )
        _add_row(verdicts, item, row, names)


def _group(row: Json, prefix: str) -> Json:
    return {name: cell for name, cell in fields_under(row, prefix).items() if cell != ""}


def _is_download(columns: set[str]) -> bool:
    if "verdict" in columns or not {"id", "inputs", "outputs", "reference_outputs"} <= columns:
        return False
    return bool({"run", "session_name", "repetition", "total_cost"} & columns)


def _add_download(verdicts: Verdicts, rows: list[Json]) -> None:
    """The CSV of the experiment's page, where a row's id is its example's."""
    others = [column for column in columns_of(rows) if column not in ABOUT_A_RUN]
    names = {column: column for column in others if mostly_numbers(scores_in(rows, column))}
    for row in rows:
        item = _item(row["id"], row["inputs"], row["outputs"], row["reference_outputs"], as_object(row.get("metadata")))
        _add_row(verdicts, item | {"system": row.get("session_name") or None}, row, names)


def _add_row(verdicts: Verdicts, item: Json, row: Json, names_by_column: dict[str, str]) -> None:
    scores = {name: Verdicts.cell(row.get(column)) for column, name in names_by_column.items()}
    if Verdicts.cell(row.get("error")) is not None and all(score is None for score in scores.values()):
        verdicts.skip_output(row["error"])
        return
    for name, score in scores.items():
        verdicts.add_score(item, name, score)
