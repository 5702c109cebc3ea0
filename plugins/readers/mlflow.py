"""MLflow: exported traces, a result table that holds them, or the table of MLflow 2's `evaluate`."""

import json
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import (
    Json,
    add_labels,
    amount,
    as_metadata,
    as_tags,
    columns_of,
    fields_under,
    label_columns,
    pick,
    scores_in,
    sole,
)

HARNESS = "MLflow"
SCORER_DIGEST = "mlflow.assessment.scorerDigest"
RUN = "mlflow.assessment.sourceRunId"
MEAN_OF_CHUNKS = "/precision"  # after the name of a scorer that judges each retrieved chunk
JUDGES = ("LLM_JUDGE", "AI_JUDGE")
BY_RETRIEVAL = ("retrieval_groundedness", "retrieval_sufficiency")
CUT_AT = 250  # characters, in a trace's metadata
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
    assessed: list[tuple[Json, Json]] = []
    for trace in traces:
        feedback = list(_feedback_on(trace))
        names = {assessment["assessment_name"] for assessment in feedback}
        means = names & {name + MEAN_OF_CHUNKS for name in names}
        for name in means:
            verdicts.skip_scorer(name)
        feedback = [assessment for assessment in feedback if assessment["assessment_name"] not in means]
        assessed += _with_items(trace, feedback, by_chunk={name.removesuffix(MEAN_OF_CHUNKS) for name in means})
    if cut := sum(any(map(_is_cut, _texts(trace))) for trace in traces):
        verdicts.note(
            f"{HARNESS} cut the texts of {cut:,} of the traces short, so each of those is an item of its own. For "
            "whole texts, export the traces with their spans."
        )
    assessed.sort(key=lambda pair: pair[1].get("create_time") or "")
    judges = _judges_by_scorer([assessment for _, assessment in assessed if not _is_human(assessment)])
    for item, assessment in assessed:
        name = assessment["assessment_name"]
        error = assessment["feedback"].get("error") or {}
        value = None if error else assessment["feedback"].get("value")
        if _is_human(assessment):
            rater = assessment["source"].get("source_id")
            verdicts.add_label(item, name, value, rater, correction=bool(assessment.get("overrides")))
        elif behind := _judges_behind(assessment, judges):
            for judge in behind:
                verdicts.add(
                    item,
                    value,
                    **judge,
                    **_spent(assessment),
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


def _judges_by_scorer(assessments: list[Json]) -> dict[str, dict[str, Json]]:
    """By scorer, and then by the name of the feedback, as one scorer may give several.

    A failed call is logged as code, without its model, so a scorer that never answered may be a judge.
    """
    working = {_scorer(assessment) for assessment in assessments if not assessment["feedback"].get("error")}
    judges: dict[str, dict[str, Json]] = defaultdict(dict)
    examples = {}  # an answer of each that is known to be a judge
    for assessment in assessments:
        scorer, name = _scorer(assessment), assessment["assessment_name"]
        if scorer not in working:
            judges[scorer][name] = {"judge": name, "scorer": name}
        if assessment["source"]["source_type"] in JUDGES:
            examples[scorer, name] = assessment
    variants = Counter(map(_model_and_question, examples.values()))
    for (scorer, name), example in examples.items():
        judge = model = example["source"]["source_id"]
        if variants[_model_and_question(example)] > 1:  # such as at two temperatures
            judge = f"{model} #{scorer.removeprefix('sha256:')[:8]}"
        judges[scorer][name] = {
            "judge": judge,
            "model": model,
            "scorer": name,
            "asked": _rubric(example),
            "rubric": _rubric(example),
        }
    return judges


def _judges_behind(assessment: Json, judges: dict[str, dict[str, Json]]) -> list[Json]:
    """A scorer that fails leaves one error under its own name, for all the feedback that it would have given."""
    by_name = judges.get(_scorer(assessment), {})
    if assessment["assessment_name"] in by_name:
        return [by_name[assessment["assessment_name"]]]
    return list(by_name.values()) if assessment["feedback"].get("error") else []


def _spent(assessment: Json) -> Json:
    logged = fields_under(assessment.get("metadata") or {}, "mlflow.assessment.judge")
    return {"tokens": amount(logged.get("InputTokens"), logged.get("OutputTokens")), "cost": amount(logged.get("Cost"))}


def _is_human(assessment: Json) -> bool:
    return assessment["source"]["source_type"] == "HUMAN"


def _scorer(assessment: Json) -> str:
    return (assessment.get("metadata") or {}).get(SCORER_DIGEST) or assessment["assessment_name"]


def _rubric(assessment: Json) -> str | None:
    return (assessment.get("metadata") or {}).get("guideline")


def _model_and_question(assessment: Json) -> tuple[str, str]:
    return assessment["source"]["source_id"], _rubric(assessment) or assessment["assessment_name"]


# What was judged: a trace, one of its retrievals, or one chunk of that


def _with_items(trace: Json, feedback: list[Json], by_chunk: set[str]) -> Iterator[tuple[Json, Json]]:
    """Each assessment with its item. `evaluate` puts all on the root span, so retrievals go by their order."""
    whole = _item(trace)
    retrievals = [chunks for span in _spans(trace) if (chunks := list(_retrieved(span.get("attributes") or {})))]
    seen = Counter[Any]()
    items: dict[Any, Json] = {}  # by the assessment's id
    for assessment in feedback:
        name, metadata = assessment["assessment_name"], assessment.get("metadata") or {}
        series = (name, _scorer(assessment), metadata.get(RUN), metadata.get("chunk_index"))
        seen[series] += 1
        is_a_judges = assessment["source"]["source_type"] in JUDGES
        item = whole
        if "chunk_index" in metadata:
            retrieval = seen[series] if len(retrievals) > 1 else None
            item = _chunk(whole, int(metadata["chunk_index"]) + 1, retrieval, retrievals)
        elif is_a_judges and name in by_chunk:
            item = _chunk(whole, seen[series], None, retrievals)
        elif is_a_judges and name in BY_RETRIEVAL and len(retrievals) > 1:
            item = whole | {"item": f"{whole['item']} / retrieval {seen[series]}"}
        items[assessment.get("assessment_id", len(items))] = item
        if not assessment.get("overrides"):
            yield item, assessment
    for assessment in feedback:
        if assessment.get("overrides"):
            yield items.get(assessment["overrides"], whole), assessment


def _chunk(whole: Json, number: int, retrieval: int | None, retrievals: list[list[Any]]) -> Json:
    """The chunk is the output, where the trace shows which one it is."""
    place = f"chunk {number}" if retrieval is None else f"retrieval {retrieval} / chunk {number}"
    item = whole | {"item": f"{whole['item']} / {place}"}
    if len(retrievals) == 1 and 0 < number <= len(retrievals[0]):
        return item | {"output": Verdicts.text(retrievals[0][number - 1]) or "(empty)", "contexts": None}
    return item


def _spans(trace: Json) -> list[Json]:
    return (trace.get("data") or {}).get("spans") or []


def _texts(trace: Json) -> Iterator[Any]:
    """The input and the output, each from the first place that has it whole, if any has."""
    info = trace["info"]
    roots = [span.get("attributes") or {} for span in _spans(trace) if not pick(span, "parent_span_id", "parent_id")]
    root = next((span for span in roots if "mlflow.spanInputs" in span), {})
    for side, preview_name in (("Inputs", "request_preview"), ("Outputs", "response_preview")):
        logged = (info.get("trace_metadata") or {}).get(f"mlflow.trace{side}")
        preview = info.get(preview_name)
        if logged and not str(preview).startswith(str(logged).removesuffix("...")):  # it is only the last message
            preview = None
        texts = [text for text in (logged, root.get(f"mlflow.span{side}"), preview) if text]
        yield next((text for text in texts if not _is_cut(text)), texts[-1] if texts else None)


def _is_cut(text: Any) -> bool:
    return isinstance(text, str) and len(text) >= CUT_AT and text.endswith("...")


def _item(trace: Json) -> Json:
    info = trace["info"]
    metadata = info.get("trace_metadata") or {}
    spans = [span.get("attributes") or {} for span in _spans(trace)]
    models = (_parsed(span.get("mlflow.llm.model")) for span in spans)
    question, answer = _texts(trace)
    return Verdicts.item(
        info["trace_id"] if _is_cut(question) else None,
        sole(_parsed(question)),
        sole(_parsed(answer)),
        as_tags(metadata | (info.get("tags") or {}), internal="mlflow."),
        told_apart_by=info["trace_id"] if _is_cut(answer) else None,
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
        about = {name: cell for name, cell in row.items() if "/" not in name and name not in labels}
        item = Verdicts.item(case, question, pick(row, *OUTPUTS), as_metadata(about, labels))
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
