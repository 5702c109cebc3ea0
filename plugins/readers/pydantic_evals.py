"""pydantic-evals: a report, as `EvaluationReportAdapter.dump_json` writes it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .grades import add_grade, with_their_classes
from .record_fields import Json, as_json, pick

HARNESS = "pydantic-evals"
TRUE_REPEATS = "wrap the judge in Repeated from llm_judge_lsm.plugins.pydantic_evals, instead of repeat="
REPEATED = "Repeated"  # our evaluator, which labels a case with its votes, as in "1 0 error 1"
FAILED = "error"
JUDGED_BY = "JudgedBy"  # our evaluator for a judge file, which labels a case with its verdict
COST = "_cost"  # ends the name of its score for that
KINDS_OF_RESULT = ("assertions", "scores", "labels", "evaluator_failures")


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    report = source.first_object
    if not {"name", "cases", "failures"} <= report.keys():
        return None
    with source.as_log_of(HARNESS):
        return table_of(report)


def table_of(report: Json) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS, true_repeats=TRUE_REPEATS)
    for failure in report.get("failures") or []:
        verdicts.skip_output(failure.get("error_message"))
    for case in report["cases"]:
        item = Verdicts.item(
            case.get("source_case_name") or case["name"],
            case["inputs"],
            case["output"],
            case.get("metadata"),
            reference=case.get("expected_output"),
        )
        for evaluator, results in _results_by_evaluator(case):
            if evaluator["name"] == JUDGED_BY and (about := _arguments(evaluator, first="path").get("about")):
                add_grade(verdicts, item, _grade(about, results))
                continue
            if evaluator["name"] == REPEATED:
                arguments = _arguments(evaluator, first="evaluator")
                judge = _judge(arguments["evaluator"])
                calls = _repeated_calls(results, arguments.get("threshold"))
            elif _is_a_judge(evaluator):
                judge = _judge(evaluator)
                calls = _calls(results)
            else:
                verdicts.skip_scorer(evaluator["name"])
                continue
            for call in calls:
                verdicts.add(item, **judge, **call)
    return with_their_classes(verdicts.table())


def _results_by_evaluator(case: Json) -> list[tuple[Json, Json]]:
    """Each evaluator, with its results by kind. Their keys are no guide, as they shift when a judge fails."""
    groups: dict[Any, tuple[Json, Json]] = {}
    for kind in KINDS_OF_RESULT:
        logged = case.get(kind) or {}
        for result in logged.values() if isinstance(logged, dict) else logged:
            _, results = groups.setdefault(as_json(result["source"]), (result["source"], defaultdict(list)))
            results[kind].append(result)
    return list(groups.values())


def _calls(results: Json) -> Iterator[Json]:
    """A judge may give an assertion and a score in one call."""
    scores = results["scores"] or results["labels"]
    for assertion, score in zip_longest(results["assertions"], scores, fillvalue=dict[str, Any]()):
        reason = assertion.get("reason") or score.get("reason")
        yield {"passed": assertion.get("value"), "score": score.get("value"), "reason": reason}
    for failure in results["evaluator_failures"]:
        yield {"reason": failure["error_message"]}


def _grade(about: Json, results: Json) -> Json:
    (result, *_) = results["labels"] or results["evaluator_failures"]
    cost = next(
        (score["value"] for score in results["scores"] if score["name"].startswith(about["columns"]["judge"] + COST)),
        None,
    )
    columns = about["columns"] | {"reason": pick(result, "reason", "error_message"), "cost": cost}
    return about | {"verdict": result.get("value"), "columns": columns}


def _repeated_calls(results: Json, threshold: float | None) -> Iterator[Json]:
    for label in results["labels"]:
        for vote in label["value"].split():
            if vote == FAILED:
                yield {}
            else:
                yield {"score": float(vote), "passed": None if threshold is None else float(vote) >= threshold}


def _arguments(evaluator: Json, first: str) -> Json:
    """The evaluator's arguments by name. One that was given only its `first` has it in a list."""
    arguments = evaluator.get("arguments") or {}
    return arguments if isinstance(arguments, dict) else {first: arguments[0]}


def _is_a_judge(evaluator: Json) -> bool:
    return evaluator["name"] in ("LLMJudge", "GEval") or "model" in _arguments(evaluator, first="rubric")


def _judge(evaluator: Json) -> Json:
    arguments = _arguments(evaluator, first="rubric")
    rubric = as_json(arguments.get("rubric") or arguments.get("criteria"))
    shown = [field for field in ("input", "expected_output") if arguments.get(f"include_{field}")]
    return {
        "model": as_json(arguments.get("model")) or "default model",
        "settings": arguments.get("model_settings") or {},
        "scorer": evaluator["name"],
        "asked": rubric,
        "rubric": rubric,
        "prompt": f"with {' and '.join(shown)}" if shown else None,
    }
