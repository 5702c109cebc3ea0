"""pydantic-evals: a report, as `EvaluationReportAdapter.dump_json` writes it."""

from collections import defaultdict
from itertools import zip_longest
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .common.files import first_object, parsed
from .common.items import about
from .common.sheet import Sheet
from .common.values import Json, settings, text

HARNESS = "pydantic-evals"
WRAPPER, FAILED = "Repeated", "error"  # that evaluator labels a case with its votes, as in "1 0 error 1"


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    report = first_object(source)
    return parsed(source, HARNESS, verdicts, report) if {"name", "cases", "failures"} <= report.keys() else None


def verdicts(report: Json) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "wrap the judge in Repeated from llm_judge_lsm.plugins.pydantic_evals, instead of repeat=")
    sheet.failed_outputs += [failure.get("error_message") for failure in report.get("failures") or []]
    for case in report["cases"]:
        name, reference = case.get("source_case_name") or case["name"], case.get("expected_output")
        item = about(name, case["inputs"], case["output"], case.get("metadata"), reference=reference)
        by_source: dict[Any, Json] = defaultdict(lambda: defaultdict(list))  # keys shift when a judge fails
        for kind in ("assertions", "scores", "labels", "evaluator_failures"):
            found = case.get(kind) or {}
            for result in found.values() if isinstance(found, dict) else found:
                by_source[text(result["source"])][kind].append(result)
        for results in by_source.values():
            source = next(iter(results.values()))[0]["source"]
            wrapped = source["name"] == WRAPPER
            if (judge := _judge(_arguments(source, "evaluator")["evaluator"] if wrapped else source, wrapped)) is None:
                sheet.not_judges.add(source["name"])
                continue
            for call in (
                _votes(results, _arguments(source, "evaluator").get("threshold")) if wrapped else _calls(results)
            ):
                sheet.add(**item, **judge, **call)
    return sheet.table()


def _calls(results: Json) -> list[Json]:
    """A judge may give an assertion and a score in one call."""
    pairs = zip_longest(results["assertions"], results["scores"] or results["labels"], fillvalue=dict[str, Any]())
    answered = [
        {"passed": one.get("value"), "score": score.get("value"), "reason": one.get("reason") or score.get("reason")}
        for one, score in pairs
    ]
    return answered + [{"reason": failure["error_message"]} for failure in results["evaluator_failures"]]


def _votes(results: Json, threshold: float | None) -> list[Json]:
    votes = [None if vote == FAILED else float(vote) for label in results["labels"] for vote in label["value"].split()]
    return [
        {"score": vote, "passed": None if vote is None or threshold is None else vote >= threshold} for vote in votes
    ]


def _arguments(source: Json, first: str) -> Json:
    arguments = source.get("arguments") or {}
    return arguments if isinstance(arguments, dict) else {first: arguments[0]}


def _judge(source: Json, known_to_be_one: bool) -> Json | None:
    arguments = _arguments(source, "rubric")
    if not (known_to_be_one or source["name"] in ("LLMJudge", "GEval") or "model" in arguments):
        return None
    rubric = text(arguments.get("rubric") or arguments.get("criteria"))
    shown = [
        name.removeprefix("include_") for name in ("include_input", "include_expected_output") if arguments.get(name)
    ]
    judge = settings(text(arguments.get("model")) or "default model", arguments.get("model_settings"))
    return judge | {
        "kind": source["name"],
        "asked": rubric,
        "rubric": rubric,
        "prompt": f"with {' and '.join(shown)}" if shown else None,
    }
