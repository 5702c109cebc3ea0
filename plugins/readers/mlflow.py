"""MLflow: exported traces, a result table that holds them, or the table of MLflow 2's `evaluate`."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import Json, add_labels, as_metadata, columns_of, label_columns, pick, scores_in, sole

HARNESS = "MLflow"
SCORER_DIGEST = "mlflow.assessment.scorerDigest"
INPUTS = ("inputs", "input", "question", "questions", "query", "prompt", "request", "user_input")
OUTPUTS = ("outputs", "output", "predictions", "prediction", "answer", "response", "result")
VERSION = re.compile(r"/v\d+$")


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    info = source.first_object.get("info")
    if isinstance(info, dict) and "trace_id" in info:
        with source.as_log_of(HARNESS):
            return _table_of_traces(source.objects)
    if rows := source.records_with({"trace_id", "trace", "assessments"}.issubset):
        with source.as_log_of(HARNESS):
            cells = [row["trace"] for row in rows]
            return _table_of_traces([json.loads(cell) if isinstance(cell, str) else cell for cell in cells])
    if rows := source.records_with(_is_results_table):
        with source.as_log_of(HARNESS):
            return _table_of_results(rows)
    return None


# The assessments on traces


def _table_of_traces(traces: list[Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS, true_repeats="evaluate stored outputs several times, with no predict_fn")
    assessed = []
    for trace in traces:
        item = _item(trace)
        assessed += [(item, assessment) for assessment in _feedback_on(trace)]
    assessed.sort(key=lambda pair: pair[1].get("create_time") or "")
    judges = _judges_by_scorer([assessment for _, assessment in assessed if not _is_human(assessment)])
    for item, assessment in assessed:
        name = assessment["assessment_name"]
        error = assessment["feedback"].get("error") or {}
        value = None if error else assessment["feedback"].get("value")
        if _is_human(assessment):
            rater = assessment["source"].get("source_id")
            verdicts.add_label(item, name, value, rater, correction=bool(assessment.get("overrides")))
        elif _scorer(assessment) in judges:
            verdicts.add(
                item,
                value,
                **judges[_scorer(assessment)],
                lower_is_better=False if value in ("yes", "no") else None,  # MLflow's words for pass and fail
                reason=assessment.get("rationale") or error.get("error_message"),
            )
        else:
            verdicts.skip_scorer(name)
    return verdicts.table()


def _feedback_on(trace: Json) -> Iterator[Json]:
    """An overridden verdict is marked as invalid. If a person overrode it, it is still what the judge said."""
    assessments = [assessment for assessment in trace["info"].get("assessments") or [] if "feedback" in assessment]
    corrected = {assessment.get("overrides") for assessment in assessments if _is_human(assessment)} - {None}
    for assessment in assessments:
        if assessment.get("valid", True) or (
            assessment.get("assessment_id") in corrected and not _is_human(assessment)
        ):
            yield assessment


def _judges_by_scorer(assessments: list[Json]) -> dict[str, Json]:
    """A failed call is logged as code, without its model, so a scorer that never answered may be a judge."""
    working = {_scorer(assessment) for assessment in assessments if not assessment["feedback"].get("error")}
    judges = {}
    examples = {}  # an answer of each scorer that is known to be a judge
    for assessment in assessments:
        scorer = _scorer(assessment)
        if scorer not in working:
            judges[scorer] = {"judge": assessment["assessment_name"], "scorer": assessment["assessment_name"]}
        if assessment["source"]["source_type"] in ("LLM_JUDGE", "AI_JUDGE"):
            examples[scorer] = assessment
    variants = Counter(map(_model_and_question, examples.values()))
    for scorer, example in examples.items():
        judge = model = example["source"]["source_id"]
        if variants[_model_and_question(example)] > 1:  # such as at two temperatures
            judge = f"{model} #{scorer.removeprefix('sha256:')[:8]}"
        judges[scorer] = {
            "judge": judge,
            "model": model,
            "scorer": example["assessment_name"],
            "asked": _rubric(example),
            "rubric": _rubric(example),
        }
    return judges


def _is_human(assessment: Json) -> bool:
    return assessment["source"]["source_type"] == "HUMAN"


def _scorer(assessment: Json) -> str:
    return (assessment.get("metadata") or {}).get(SCORER_DIGEST) or assessment["assessment_name"]


def _rubric(assessment: Json) -> str | None:
    return (assessment.get("metadata") or {}).get("guideline")


def _model_and_question(assessment: Json) -> tuple[str, str]:
    return assessment["source"]["source_id"], _rubric(assessment) or assessment["assessment_name"]


def _item(trace: Json) -> Json:
    info = trace["info"]
    metadata = info.get("trace_metadata") or {}
    spans = [span.get("attributes") or {} for span in (trace.get("data") or {}).get("spans") or []]
    models = (_parsed(span.get("mlflow.llm.model")) for span in spans)
    return Verdicts.item(
        None,
        sole(_parsed(metadata.get("mlflow.traceInputs") or info.get("request_preview"))),
        sole(_parsed(metadata.get("mlflow.traceOutputs") or info.get("response_preview"))),
        system=metadata.get("mlflow.modelId"),
        reference=_expected(info),
        contexts=[document for span in spans for document in _retrieved(span)],
        generator=next(filter(None, models), None),
    )


def _expected(info: Json) -> Any:
    expectations = {
        assessment["assessment_name"]: assessment["expectation"]
        for assessment in info.get("assessments") or []
        if "expectation" in assessment
    }
    expectation = pick(expectations, "expected_response", "expected_facts", "expected_answer", *expectations) or {}
    return expectation.get("value", (expectation.get("serialized_value") or {}).get("value"))


def _retrieved(span: Json) -> Iterator[Any]:
    if _parsed(span.get("mlflow.spanType")) != "RETRIEVER":
        return
    outputs = _parsed(span.get("mlflow.spanOutputs"))
    for document in outputs if isinstance(outputs, list) else [outputs]:
        yield document.get("page_content", document) if isinstance(document, dict) else document


def _parsed(attribute: Any) -> Any:
    """MLflow logs even a plain text as JSON, but may cut it short."""
    try:
        return json.loads(attribute)
    except (TypeError, ValueError):
        return attribute


# MLflow 2's eval_results_table, where a judge gives a score and a justification, and other metrics only a score


def _is_results_table(columns: set[str]) -> bool:
    if "verdict" in columns:
        return False
    return any(VERSION.search(metric) or f"{metric}/justification" in columns for metric in _metrics(columns))


def _table_of_results(records: list[Json]) -> pd.DataFrame:
    rows = [{Source.column_name(name): value for name, value in record.items()} for record in records]
    columns = columns_of(rows)
    judged = [metric for metric in _metrics(columns) if f"{metric}/justification" in columns]
    criteria = _criteria_by_metric(judged)
    scores = [score for metric in judged for score in scores_in(rows, f"{metric}/score")]
    verdicts = Verdicts(
        HARNESS,
        true_repeats="evaluate stored predictions, with each row several times",
        ratings=all(score >= 1 for score in scores if isinstance(score, float)),  # 1 is the worst
    )
    for metric in _metrics(columns):
        if metric not in judged:
            verdicts.skip_scorer(VERSION.sub("", metric))
    labels = [column for column in label_columns(rows) if "/" not in column]
    for number, row in enumerate(rows, start=1):
        question = pick(row, *INPUTS)
        case = number if question is None else None
        item = Verdicts.item(case, question, pick(row, *OUTPUTS), as_metadata(row, labels))
        add_labels(verdicts, item, row, labels)
        for metric, name in criteria.items():
            score = Verdicts.cell(row.get(f"{metric}/score"))
            verdicts.add(item, score, judge=name, criterion=name, reason=row.get(f"{metric}/justification"))
    return verdicts.table()


def _metrics(columns: Iterable[str]) -> list[str]:
    return [column.removesuffix("/score") for column in columns if column.endswith("/score")]


def _criteria_by_metric(metrics: list[str]) -> dict[str, str]:
    """A metric's name keeps its version only where the table has several."""
    names = {metric: VERSION.sub("", metric) for metric in metrics}
    versions = Counter(names.values())
    return {metric: metric if versions[name] > 1 else name for metric, name in names.items()}
