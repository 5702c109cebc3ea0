"""The outcome of one assertion as the call of a judge."""

import re
from collections.abc import Iterator
from typing import Any

from ..common.values import Json, as_messages, nested, passages, pick, settings, short, text

GRADED = ("llm-rubric", "g-eval", "factuality", "answer-relevance", "conversation-relevance", "search-rubric")
GRADED_PREFIXES = ("model-graded-", "context-", "agent-rubric", "promptfoo:redteam", "trajectory:goal-success")
WITH_REFERENCE = ("factuality", "model-graded-factuality", "context-recall")
PARAMETERS = ("temperature", "top_p", "max_tokens", "max_completion_tokens", "reasoning_effort", "stop", "num_ctx")
GRADER_FAULT = re.compile(
    r"(\w+ ){0,2}API (call |response )?error(:|,| \d{3})|No (output|embedding)$|Rate limit(ed| exceeded)(:|$)|"
    r"Could not (extract JSON|perform remote grading|(extract|parse) context-)|Error parsing output:|"
    r"(llm-rubric|Model grader) produced (a )?malformed|Factuality checker output did not match|"
    r"Search rubric evaluation failed|Request (failed after|timed out after) \d"
)


def components(grading: Json) -> Iterator[Json]:
    """The members of a set of assertions are usually listed beside it as well, and then count once."""
    listed = grading.get("componentResults") or [grading]
    for part in listed:
        if (part.get("assertion") or {}).get("type") not in (None, "assert-set"):
            yield part
        elif part.get("componentResults"):
            yield from (member for member in components(part) if member not in listed)


def kind_of(assertion: Json) -> str:
    return assertion["type"].removeprefix("not-")


def is_graded(assertion: Json) -> bool:
    return kind_of(assertion) in GRADED or kind_of(assertion).startswith(GRADED_PREFIXES)


def is_cached(part: Json) -> bool:
    tokens = part.get("tokensUsed") or {}
    replayed = tokens.get("cached") and tokens["cached"] == tokens.get("total") and not tokens.get("completion")
    return bool((part.get("metadata") or {}).get("cachedResponse") or replayed)


def call(part: Json, test: Json) -> Json:
    assertion, options = part["assertion"], test.get("options") or {}
    template = assertion.get("rubricPrompt") or options.get("rubricPrompt")
    provider = assertion.get("provider") or options.get("provider")
    provider = provider["text"] if isinstance(provider, dict) and "text" in provider else provider
    judge = _grader(provider) | {"call": _request(part, provider)}
    judge |= {"prompt": short(template)} if template else {}
    said = {} if _failed(part) else {"passed": part["pass"], "score": part.get("score")}
    return judge | _question(part) | said | {"reason": part.get("reason"), "lower_is_better": False}


def _question(part: Json) -> Json:
    assertion = part["assertion"]
    kind, negation = kind_of(assertion), "not: " * assertion["type"].startswith("not-")
    asked = negation + (text(assertion.get("value")) or kind)
    question = {"criterion": assertion.get("metric"), "kind": assertion["type"], "asked": asked}
    if shown := passages((part.get("metadata") or {}).get("renderedAssertionValue") or assertion.get("value")):
        question |= {"reference": shown} if kind in WITH_REFERENCE else {"rubric": negation + shown}
    return question


def _failed(part: Json) -> bool:
    """Older releases log a grader's fault as a fail, and only the reason tells."""
    if (part.get("metadata") or {}).get("graderError") or ("pass" not in part and "score" not in part):
        return True
    as_a_fault = not (part["pass"] or part.get("score")) or part["assertion"]["type"].startswith("not-")
    return as_a_fault and bool(GRADER_FAULT.match(str(part.get("reason"))))


def _grader(provider: Any) -> Json:
    if isinstance(provider, dict):
        return settings(pick(provider, "id", "modelName", "label"), provider.get("config"))
    return settings(provider or "default grader")


def _request(part: Json, provider: Any) -> Json:
    """Only for a rubric is the reply's "pass" the verdict, and a threshold makes the score count too."""
    assertion, config = part["assertion"], (provider.get("config") if isinstance(provider, dict) else None) or {}
    cold = re.match("openai|anthropic|azure|default", str(_grader(provider)["model"]))
    call = {
        "parameters": ({"temperature": 0} if cold else {}) | {key: config[key] for key in PARAMETERS if key in config},
        "api_base": config.get("apiBaseUrl"),
        "reply_tokens": (part.get("tokensUsed") or {}).get("completion"),
    }
    if kind_of(assertion) != "llm-rubric" or not (sent := (part.get("metadata") or {}).get("renderedGradingPrompt")):
        return call
    meanings = {"pass": "fail", "fail": "pass"} if assertion["type"].startswith("not-") else {}
    messages = as_messages(own if isinstance(own := nested(sent), list) else sent)
    return call | {"messages": messages, "meanings": meanings, "rebuilt": assertion.get("threshold") is not None}
