"""A sample's messages, and the model calls that its scorers made."""

from collections import defaultdict
from collections.abc import Collection
from typing import Any

from ..common.values import Json


def scorer_events(sample: Json, scored: Collection[str]) -> dict[str, list[Json]]:
    """The model calls within each scorer's span or, in logs from before spans, between the two ends of its step."""
    spans, step, found = dict[str, str](), None, defaultdict[str, list[Json]](list)
    for event in sample.get("events") or (sample.get("transcript") or {}).get("events") or []:
        kind, of_a_scorer = event["event"], event.get("type") == "scorer"
        if kind == "span_begin" and of_a_scorer:
            spans[event["id"]] = event["name"]
        elif kind == "span_begin" and event.get("parent_id") in spans:
            spans[event["id"]] = spans[event["parent_id"]]
        elif kind == "step" and of_a_scorer:
            step = event["name"] if event["action"] == "begin" else None
        elif kind == "model" and (scorer := spans.get(event.get("span_id"), step)):
            found[scorer].append(event)
    strays, bare = found.keys() - set(scored), set(scored) - found.keys()
    if len(strays) == 1 and not sample.get("error"):  # vitals names a step and its score differently
        stray = strays.pop()
        if len(meant := [key for key in bare if stray in key] or bare) == 1:
            found[next(iter(meant))] = found.pop(stray)
    return dict(found)


def completion(sample: Json, output: Json | None) -> str:
    output = output or {}
    said = output.get("completion") or content([choice["message"] for choice in (output.get("choices") or [])[:1]])
    return attached(sample, said)


def attached(sample: Json, said: str) -> str:
    """A long text may be stored apart."""
    texts: Json = sample.get("attachments") or (sample.get("transcript") or {}).get("content") or {}
    return str(texts.get(said.removeprefix("attachment://").removeprefix("tc://"), said))


def content(value: Any) -> str:
    """The text of messages, without the ids that change from epoch to epoch."""
    if isinstance(value, list):
        return "\n".join(map(content, value))
    return content(value.get("content", value.get("text", ""))) if isinstance(value, dict) else str(value)
