"""DeepEval: the test runs in its results folder."""

import json
import re
from collections import defaultdict
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .sheet import Sheet, about, first_object, parsed, short

HARNESS = "DeepEval"
VOTES = "llm-judge-lsm votes: "  # opens the verbose log of the metric `Repeated`
RUBRIC = re.compile(r"Criteria:\s*(.*?)\s*Evaluation Steps:\s*(.*?)\s*(?:Rubric:\s*(.*?)\s*)?(?:Score:|$)", re.DOTALL)
PYTEST_REPEAT = re.compile(r"(?<=\[)\d+-\d+(?=\]$)|-\d+-\d+(?=\]$)")
Json = dict[str, Any]


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    log = first_object(source)
    log = log["testRunData"] if isinstance(log.get("testRunData"), dict) else log
    if "testCases" not in log or not {"metricsScores", "testPassed", "conversationalTestCases"} & log.keys():
        return None
    return parsed(source, HARNESS, lambda: verdicts(log["testCases"] + (log.get("conversationalTestCases") or [])))


def verdicts(cases: list[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "wrap the metric in Repeated from llm_judge_lsm.plugins.deepeval, instead of -r")
    rubrics = defaultdict(set)
    for case in sorted(cases, key=lambda case: case.get("order") or 0):
        name = PYTEST_REPEAT.sub("", case.get("name") or "").removesuffix("[]")
        numbered = not name or re.fullmatch(r"(conversational_)?test_case_\d+", name)
        turns = [turn.get("content") for turn in case.get("turns") or []]
        given, output = case.get("input", turns[:1]), case.get("actualOutput", turns[1:])
        item = about(None if numbered else name, given, output, case.get("metadata") or case.get("additionalMetadata"))
        for metric in (own for logged in case.get("metricsData") or [] for own in _unwrapped(logged)):
            if not metric.get("evaluationModel"):
                sheet.not_judges.add(metric["name"])
                continue
            failed = metric.get("error") or metric.get("score") is None
            said = {} if failed else {"passed": metric["success"], "score": metric["score"]}
            judge = {"model": metric["evaluationModel"], "criterion": metric["name"], "prompt": _rubric(metric)}
            rubrics[metric["name"]].add(judge["prompt"])
            sheet.add(**item, **judge, **said, reason=metric.get("reason") or metric.get("error"))
    for row in sheet.rows:
        known = rubrics[row["criterion"]] - {None}
        if (rubric := row.pop("prompt")) and len(known) > 1:
            row["criterion"] += f": {rubric}"
        elif len(known) > 1:
            row["criterion"] += f": {min(known)}"
    if _look_cached(sheet.rows):
        sheet.warnings.append(
            "Repeats give the same reason word for word. DeepEval does not flag cached replies, so they may be "
            "copies, which are worth one verdict. Run without use_cache, at a temperature above 0."
        )
    return sheet.table()


def _unwrapped(metric: Json) -> list[Json]:
    logs = metric.get("verboseLogs") or ""
    return json.loads(logs.removeprefix(VOTES)) if logs.startswith(VOTES) else [metric]


def _rubric(metric: Json) -> str | None:
    """Given criteria, the judge writes its own steps each time, so those count only where there are none."""
    if not (found := RUBRIC.match(metric.get("verboseLogs") or "")):
        return None
    criteria, steps, rubric = (None if part == "None" else part for part in found.groups())
    return short(" ".join(filter(None, [criteria or steps, rubric])))


def _look_cached(rows: list[Json]) -> bool:
    reasons = defaultdict(list)
    for row in rows:
        if row["reason"] and row["score"] is not None:
            reasons[row["item"], row["output"], row["criterion"], row["model"]].append(row["reason"])
    copies = [len(set(own)) == 1 for own in reasons.values() if len(own) > 1]
    return sum(copies) > len(copies) / 2
