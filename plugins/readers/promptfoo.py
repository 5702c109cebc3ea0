"""promptfoo: the JSON and JSON Lines that `-o` writes."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .sheet import Sheet, about, first_object, objects, parsed, settings, short, text

HARNESS = "promptfoo"
GRADED = ("llm-rubric", "g-eval", "factuality", "answer-relevance", "conversation-relevance", "search-rubric")
GRADED_PREFIXES = ("model-graded-", "context-", "agent-rubric", "promptfoo:redteam")
Json = dict[str, Any]


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    log = first_object(source)
    if isinstance(log.get("results"), dict) and {"results", "stats"} <= log["results"].keys():
        return parsed(source, HARNESS, verdicts, log["results"]["results"])
    return parsed(source, HARNESS, verdicts, objects(source)) if {"testCase", "promptIdx"} <= log.keys() else None


def verdicts(results: list[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "list the assertion several times and pass --no-cache, instead of --repeat")
    for result in sorted(results, key=lambda result: result.get("repeatIndex") or 0):
        test = result["testCase"]
        given = {name: value for name, value in (test.get("vars") or {}).items() if not name.startswith("__")}
        case = test.get("description") or given.get("item") or (None if given else f"test {result['testIdx']}")
        item = about(case, given, (result.get("response") or {}).get("output"), test.get("metadata"))
        for part in _assertions(result.get("gradingResult") or {}):
            assertion, metadata = part["assertion"], part.get("metadata") or {}
            kind = assertion["type"].removeprefix("not-")
            if not (kind in GRADED or kind.startswith(GRADED_PREFIXES)):
                sheet.not_judges.add(kind)
            elif _is_cached(part):
                sheet.cached += 1
            else:
                options = test.get("options") or {}
                template = assertion.get("rubricPrompt") or options.get("rubricPrompt")
                judge = _grader(assertion.get("provider") or options.get("provider"))
                judge |= {"prompt": short(template)} if template else {}
                rubric = "not: " * (kind != assertion["type"]) + (text(assertion.get("value")) or kind)
                said = {} if metadata.get("graderError") else {"passed": part["pass"], "score": part.get("score")}
                question = {"criterion": assertion.get("metric"), "kind": assertion["type"], "rubric": rubric}
                sheet.add(**item, **judge, **question, **said, reason=part.get("reason"))
    return sheet.table()


def _assertions(grading: Json) -> Iterator[Json]:
    """A set of assertions is listed beside its members, so only the top level is walked."""
    return (part for part in grading.get("componentResults") or [] if (part.get("assertion") or {}).get("type"))


def _is_cached(part: Json) -> bool:
    tokens = part.get("tokensUsed") or {}
    replayed = tokens.get("cached") and tokens["cached"] == tokens.get("total") and not tokens.get("completion")
    return bool((part.get("metadata") or {}).get("cachedResponse") or replayed)


def _grader(provider: Any) -> Json:
    if isinstance(provider, dict) and "text" in provider:
        return _grader(provider["text"])
    if isinstance(provider, dict):
        return settings(
            provider.get("id") or provider.get("modelName") or provider.get("label"), provider.get("config")
        )
    return settings(provider or "default grader")
