"""What a grader was sent, so that it can be asked again."""

from typing import Any

from ..common.values import Json, as_messages
from .scorers import Scorer
from .transcript import attached, completion

PARAMETERS = (
    *("temperature", "top_p", "top_k", "max_tokens", "frequency_penalty", "presence_penalty", "logit_bias"),
    *("reasoning_effort", "extra_body"),
)
LAST_GRADE = r"(?is)\A.*(?<![a-z])GRADE[\s*_`]{0,9}[:=\uff1a][\s*_`\[(]{0,9}([a-z]*)"
MEANINGS = dict.fromkeys(("c", "correct", "yes", "true", "1"), "pass") | dict.fromkeys(
    ("i", "incorrect", "p", "partial", "n", "no", "false", "0"), "fail"
)


def request(sample: Json, scorer: Scorer, model: Any, grader: Any, score: Json, events: list[Json]) -> Json:
    """`model` is a name, or has one with its config. A scorer that made several calls has no one prompt."""
    name, config = (model, {}) if isinstance(model, str) else (model["model"], model.get("config") or {})
    grading = (score.get("metadata") or {}).get("grading")
    built_in = bool(grading) or scorer.name.rpartition("/")[2].startswith("model_graded_")
    event = next((own for own in events if own.get("model") == name), {})
    servers = (own for own in (grader if isinstance(grader, list) else [grader]) if isinstance(own, dict))
    call = {
        "parameters": _parameters(config),
        "api_base": next((own.get("base_url") for own in servers if own.get("model") == name), None),
        "reply_tokens": ((event.get("output") or {}).get("usage") or {}).get("output_tokens"),
    }
    if event.get("tools") or config.get("response_schema") or not (built_in or len(events) == 1):
        return call
    system = as_messages([{"role": "system", "content": config.get("system_message")}]) or []
    graded = as_messages(grading[:1] if isinstance(grading, list) else None)
    messages = system + graded if graded else as_messages(_input(sample, event))
    call["messages"] = [own | {"content": attached(sample, own["content"])} for own in messages or []]
    if built_in:
        return call | {"pattern": scorer.options.get("grade_pattern") or LAST_GRADE, "meanings": MEANINGS}
    return call | {"reply": completion(sample, event.get("output"))}


def _parameters(config: Json) -> Json:
    found = {name: config.get(name) for name in PARAMETERS} | {"stop": config.get("stop_seqs")}
    if budget := config.get("reasoning_tokens"):
        found["thinking"] = {"type": "enabled", "budget_tokens": budget}
    return {name: value for name, value in found.items() if value is not None}


def _input(sample: Json, event: Json) -> Any:
    """Newer logs keep each message once, and an event has only its places."""
    pool = (sample.get("events_data") or {}).get("messages") or []
    return event.get("input") or [own for start, end in event.get("input_refs") or [] for own in pool[start:end]]
