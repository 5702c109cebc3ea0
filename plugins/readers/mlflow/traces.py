"""The assessments on MLflow's traces."""

import json
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ..common.items import about
from ..common.sheet import Sheet
from ..common.values import Json, pick, sole

HARNESS = "MLflow"
DIGEST = "mlflow.assessment.scorerDigest"


def verdicts(traces: list[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "evaluate stored outputs several times, with no predict_fn")
    calls = [(item, call) for trace in traces for item in [_item(trace)] for call in _feedback(trace["info"])]
    calls.sort(key=lambda pair: pair[1].get("create_time") or "")
    judges = _judges([call for _, call in calls if not _is_human(call)])
    for item, call in calls:
        name, error = call["assessment_name"], call["feedback"].get("error") or {}
        value = None if error else call["feedback"].get("value")
        if _is_human(call):
            sheet.rate(item, name, value, call["source"].get("source_id"), review=bool(call.get("overrides")))
        elif judge := judges.get(_scorer(call)):
            lower_is_better = False if value in ("yes", "no") else None  # MLflow's words for pass and fail
            reason = call.get("rationale") or error.get("error_message")
            sheet.add(**item, **judge, lower_is_better=lower_is_better, score=value, reason=reason)
        else:
            sheet.not_judges.add(name)
    return sheet.table()


def _feedback(info: Json) -> Iterator[Json]:
    """An overridden verdict is marked as invalid. If a person overrode it, it is still what the judge said."""
    calls = [call for call in info.get("assessments") or [] if "feedback" in call]
    corrected = {call.get("overrides") for call in calls if _is_human(call)} - {None}
    for call in calls:
        if call.get("valid", True) or (call.get("assessment_id") in corrected and not _is_human(call)):
            yield call


def _judges(calls: list[Json]) -> dict[str, Json]:
    """By scorer. A failed call is logged as code, without its model, so a scorer that never answered may be a judge."""
    working = {_scorer(call) for call in calls if not call["feedback"].get("error")}
    found = {
        _scorer(call): {"judge": call["assessment_name"], "kind": call["assessment_name"]}
        for call in calls
        if _scorer(call) not in working
    }
    answered = {_scorer(call): call for call in calls if call["source"]["source_type"] in ("LLM_JUDGE", "AI_JUDGE")}
    variants = defaultdict(list)
    for scorer, call in answered.items():
        variants[call["source"]["source_id"], _rubric(call) or call["assessment_name"]].append(scorer)
    for (model, _), scorers in variants.items():
        for scorer in scorers:  # several, such as at two temperatures
            judge = f"{model} #{scorer.removeprefix('sha256:')[:8]}" if len(scorers) > 1 else model
            name, rubric = answered[scorer]["assessment_name"], _rubric(answered[scorer])
            found[scorer] = {"judge": judge, "model": model, "kind": name, "asked": rubric, "rubric": rubric}
    return found


def _is_human(call: Json) -> bool:
    return call["source"]["source_type"] == "HUMAN"


def _scorer(call: Json) -> str:
    return (call.get("metadata") or {}).get(DIGEST) or call["assessment_name"]


def _rubric(call: Json) -> str | None:
    return (call.get("metadata") or {}).get("guideline")


def _item(trace: Json) -> Json:
    info, metadata = trace["info"], trace["info"].get("trace_metadata") or {}
    spans = [span.get("attributes") or {} for span in (trace.get("data") or {}).get("spans") or []]
    expected = {
        own["assessment_name"]: own["expectation"] for own in info.get("assessments") or [] if "expectation" in own
    }
    reference = pick(expected, "expected_response", "expected_facts", "expected_answer", *expected) or {}
    return about(
        None,
        sole(_decoded(metadata.get("mlflow.traceInputs") or info.get("request_preview"))),
        sole(_decoded(metadata.get("mlflow.traceOutputs") or info.get("response_preview"))),
        system=metadata.get("mlflow.modelId"),
        reference=reference.get("value", (reference.get("serialized_value") or {}).get("value")),
        contexts=[document for span in spans for document in _retrieved(span)],
        generator=next(filter(None, (_decoded(span.get("mlflow.llm.model")) for span in spans)), None),
    )


def _retrieved(span: Json) -> list[Any]:
    found = _decoded(span.get("mlflow.spanOutputs")) if _decoded(span.get("mlflow.spanType")) == "RETRIEVER" else None
    documents = found if isinstance(found, list) else [found]
    return [own.get("page_content", own) if isinstance(own, dict) else own for own in documents]


def _decoded(logged: Any) -> Any:
    try:
        return json.loads(logged)
    except (TypeError, ValueError):
        return logged
