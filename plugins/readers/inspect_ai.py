"""Inspect AI: `.eval` archives and JSON logs."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .sheet import Sheet, about, first_object, parsed, settings, short

HARNESS = "Inspect AI"
VOTES = "llm_judge_lsm"  # where the scorer `repeated` keeps its votes, in a score's metadata
LETTERS = {"C": 1.0, "I": 0.0, "P": 0.5, "N": 0.0}
UNPARSED = "Grade not found in model output"
RUBRIC_OPTIONS = ("template", "instructions", "partial_credit")
Json = dict[str, Any]


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    names = source.archive.namelist() if source.archive else []
    if header := next((name for name in ("header.json", "_journal/start.json") if name in names), None):
        members = [name for name in dict.fromkeys(names) if name.startswith("samples/") and name.endswith(".json")]

        def unpacked() -> pd.DataFrame:
            return verdicts(json.loads(source.member(header))["eval"], (json.loads(source.member(n)) for n in members))

        return parsed(source, HARNESS, unpacked)
    log = first_object(source)
    if isinstance(log.get("eval"), dict) and {"task", "model"} <= log["eval"].keys():
        return parsed(source, HARNESS, verdicts, log["eval"], log.get("samples") or [])
    return None


def verdicts(spec: Json, samples: Iterable[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "wrap the scorer in repeated() from llm_judge_lsm.plugins.inspect_ai, instead of epochs")
    scorers, calls, graders = _scorers_by_key(spec), [], set()
    for sample in samples:
        item = about(sample["id"], _content(sample["input"]), _completion(sample), sample.get("metadata"))
        scores, events = sample.get("scores") or {}, _model_events(sample)
        graders |= {event["model"] for own in events.values() for event in own}
        for key in dict.fromkeys([*scores, *events]):
            scorer, score = scorers.get(key, {"name": key}), scores.get(key)
            if not (events.get(key) or _is_graded(score)):
                sheet.not_judges.add(scorer["name"])
            elif any(event.get("cache") == "read" for event in events.get(key, [])):
                sheet.cached += 1
            elif score is not None or sample.get("error"):
                calls += [
                    (sample.get("epoch", 1), item | own) for own in _calls(spec, scorer, score, events.get(key, []))
                ]
    for _, call in sorted(calls, key=lambda pair: pair[0]):
        sheet.add(**call)
    if spec["model"] in graders:
        sheet.warnings.append(
            f'The model "{spec["model"]}" graded itself, and models tend to favour their own answers. Give the scorer '
            "another model."
        )
    return sheet.table()


def _calls(spec: Json, scorer: Json, score: Json | None, events: list[Json]) -> Iterator[Json]:
    metadata = (score or {}).get("metadata") or {}
    scorer, votes = (metadata[VOTES]["scorer"], metadata[VOTES]["scores"]) if VOTES in metadata else (scorer, [score])
    options = scorer.get("options") or {}
    rubric = {name: options[name] for name in RUBRIC_OPTIONS if options.get(name)}
    criterion = scorer["name"].rpartition("/")[2] + (f" #{short(str(rubric) * 9)[-8:]}" if rubric else "")
    named = options.get("model") or (spec.get("model_roles") or {}).get(options.get("model_role", "grader"))
    for vote in votes:
        if panel := ((vote or {}).get("metadata") or {}).get("panel"):
            members = named if isinstance(named, list) else events
            pairs = [(model, {"value": value}) for model, value in zip(members, panel["votes"], strict=True)]
        else:
            pairs = [(events[0] if events else named or spec["model"], vote or {})]
        for model, own in pairs:
            judge = settings(model) if isinstance(model, str) else settings(model["model"], model.get("config"))
            reason = own.get("explanation")
            value = None if str(reason).startswith(UNPARSED) else own.get("value")
            for part, grade in value.items() if isinstance(value, dict) else [("", value)]:
                grade = LETTERS.get(grade, grade) if isinstance(grade, str) else grade
                yield judge | {"criterion": f"{criterion} {part}".strip(), "score": grade, "reason": reason}


def _is_graded(score: Json | None) -> bool:
    return bool({"grading", "panel", VOTES} & set((score or {}).get("metadata") or ()))


def _scorers_by_key(spec: Json) -> dict[str, Json]:
    """A second scorer of one name is stored as name1, and so on."""
    found: dict[str, Json] = {}
    for scorer in spec.get("scorers") or []:
        keys = (f"{scorer.get('score_name') or scorer['name']}{number or ''}" for number in range(len(found) + 1))
        found[next(key for key in keys if key not in found)] = scorer
    return found


def _model_events(sample: Json) -> dict[str, list[Json]]:
    """The model calls within each scorer's span."""
    scorer_of, found = dict[str, str](), dict[str, list[Json]]()
    for event in sample.get("events") or []:
        if event["event"] == "span_begin" and event.get("type") == "scorer":
            scorer_of[event["id"]] = event["name"]
        elif event["event"] == "span_begin" and event.get("parent_id") in scorer_of:
            scorer_of[event["id"]] = scorer_of[event["parent_id"]]
        elif event["event"] == "model" and event.get("span_id") in scorer_of:
            found.setdefault(scorer_of[event["span_id"]], []).append(event)
    return found


def _completion(sample: Json) -> str:
    output = sample.get("output") or {}
    completion = output.get("completion") or _content([choice["message"] for choice in output.get("choices", [])[:1]])
    return (sample.get("attachments") or {}).get(completion.removeprefix("attachment://"), completion)


def _content(value: Any) -> str:
    """The text of messages, without the ids that change from epoch to epoch."""
    if isinstance(value, list):
        return "\n".join(map(_content, value))
    return _content(value.get("content", value.get("text", ""))) if isinstance(value, dict) else str(value)
