"""MLflow: exported traces, or a result table that holds them."""

import json
from collections import defaultdict
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .sheet import Sheet, about, first_object, objects, parsed

HARNESS = "MLflow"
DIGEST = "mlflow.assessment.scorerDigest"
Json = dict[str, Any]


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if isinstance(info := first_object(source).get("info"), dict) and "trace_id" in info:
        return parsed(source, HARNESS, verdicts, objects(source))
    if (table := source.table_with("trace_id", "trace", "assessments")) is not None:
        return parsed(source, HARNESS, lambda: verdicts([json.loads(trace) for trace in table["trace"]]))
    return None


def verdicts(traces: list[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "evaluate stored outputs several times, with no predict_fn")
    calls = [
        (trace["info"], call)
        for trace in traces
        for call in trace["info"].get("assessments") or []
        if "feedback" in call and call.get("valid", True)
    ]
    # A failed call is logged as code, without its model.
    answered = {_scorer(call): call for _, call in calls if call["source"]["source_type"] == "LLM_JUDGE"}
    variants = defaultdict(set)
    for scorer, call in answered.items():
        variants[call["source"]["source_id"], _rubric(call) or call["assessment_name"]].add(scorer)
    for info, call in sorted(calls, key=lambda pair: pair[1].get("create_time") or ""):
        if (known := answered.get(_scorer(call))) is None or call["source"]["source_type"] == "HUMAN":
            sheet.not_judges.add(call["assessment_name"])
            continue
        judge = model = known["source"]["source_id"]
        if len(variants[model, _rubric(known) or known["assessment_name"]]) > 1:  # such as two temperatures
            judge = f"{model} #{_scorer(call).removeprefix('sha256:')[:8]}"
        error = call["feedback"].get("error") or {}
        sheet.add(
            **about(None, _logged(info, "Inputs", "request"), _logged(info, "Outputs", "response")),
            **{"judge": judge, "model": model, "kind": known["assessment_name"], "rubric": _rubric(known)},
            score=None if error else call["feedback"].get("value"),
            reason=call.get("rationale") or error.get("error_message"),
        )
    return sheet.table()


def _scorer(call: Json) -> str:
    return (call.get("metadata") or {}).get(DIGEST) or call["assessment_name"]


def _rubric(call: Json) -> str | None:
    return (call.get("metadata") or {}).get("guideline")


def _logged(info: Json, whole: str, preview: str) -> Any:
    logged: Any = (info.get("trace_metadata") or {}).get(f"mlflow.trace{whole}") or info.get(f"{preview}_preview")
    try:
        value = json.loads(logged)
    except (TypeError, ValueError):
        return logged
    return next(iter(value.values())) if isinstance(value, dict) and len(value) == 1 else value
