"""Who gave which grade, behind one logged score: a judge, the members of a panel, or a person who edited it."""

import re
from collections.abc import Iterator
from typing import Any

from ..common.values import Json, settings
from .requests import request
from .scorers import Scorer
from .transcript import completion

VOTES = "llm_judge_lsm"  # where the scorer `repeated` keeps its votes, in a score's metadata
LETTERS = {"C": 1.0, "I": 0.0, "P": 0.5, "N": 0.0}
UNPARSED = "Grade not found in model output"
UNCHANGED = "UNCHANGED"
LAST_GRADE = r"(?is)\A.*\bGRADE[\s*]*:[\s*]*([CPI])"


def as_judged(score: Json | None) -> Json | None:
    """The score before any edit, or None if a person added it."""
    if not score or not (history := score.get("history")):
        return score
    if len(history) == 1 or history[0].get("provenance"):
        return None
    return score | {"explanation": None} | {name: value for name, value in history[0].items() if value != UNCHANGED}


def revision(score: Json | None) -> tuple[Any, str | None]:
    """The value that a person last gave, and their name."""
    history = (score or {}).get("history") or []
    for edit in reversed(history[1:] if as_judged(score) else history):
        if edit.get("value", UNCHANGED) != UNCHANGED:
            return _as_words(edit["value"]), (edit.get("provenance") or {}).get("author")
    return None, None


def _as_words(value: Any) -> Any:
    """C and I as pass and fail, which hold whichever way the scores run."""
    if isinstance(value, dict):
        return {part: _as_words(grade) for part, grade in value.items()}
    return {"C": "pass", "I": "fail"}.get(value, value) if isinstance(value, str) else value


def parts(value: Any) -> Iterator[tuple[str, Any]]:
    for part, grade in value.items() if isinstance(value, dict) else [("", value)]:
        yield part, LETTERS.get(grade.upper(), grade) if isinstance(grade, str) else grade


def is_graded(score: Json | None) -> bool:
    score = score or {}
    return bool({"grading", "panel", VOTES} & set(score.get("metadata") or ())) or _is_unparsed(score)


def calls(spec: Json, sample: Json, scorer: Scorer, score: Json | None, events: list[Json]) -> Iterator[Json]:
    votes = [score]
    if wrapped := ((score or {}).get("metadata") or {}).get(VOTES):
        scorer, votes = Scorer(wrapped["scorer"]["name"], wrapped["scorer"].get("options") or {}), wrapped["scores"]
    grader = scorer.grader(spec) or spec["model"]
    for vote in votes:
        members = None if wrapped else _unlisted_panel(sample, scorer, grader, events)
        for model, own in _listed_panel(vote or {}, grader, events) or members or [(_one(grader, events), vote or {})]:
            judge = settings(model) if isinstance(model, str) else settings(model["model"], model.get("config"))
            judge |= {"rubric": scorer.rubric, "reason": own.get("explanation")}
            value = None if _is_unparsed(own) else own.get("value")
            if not isinstance(value, dict):
                judge["call"] = request(sample, scorer, model, grader, score or {}, events)
            for part, grade in parts(value):
                yield (
                    judge
                    | ({"lower_is_better": False} if _is_lettered(value) else {})
                    | {"criterion": f"{scorer.criterion} {part}".strip(), "score": grade}
                )


def _is_lettered(value: Any) -> bool:
    """C is the good grade, whatever the scorer is called."""
    return any(str(grade).upper() in LETTERS for grade in (value.values() if isinstance(value, dict) else [value]))


def _is_unparsed(score: Json) -> bool:
    return str(score.get("explanation")).startswith(UNPARSED)


def _listed_panel(score: Json, grader: Any, events: list[Json]) -> list[tuple[Any, Json]]:
    if not (panel := (score.get("metadata") or {}).get("panel")):
        return []
    members = grader if isinstance(grader, list) else events
    return [(model, {"value": value}) for model, value in zip(members, panel["votes"], strict=True)]


def _unlisted_panel(sample: Json, scorer: Scorer, grader: Any, events: list[Json]) -> list[tuple[Any, Json]]:
    """Older logs keep only the majority as the score. The votes are in the graders' replies."""
    answered = {event["model"] for event in events if not event.get("error")}
    asked = [event for event in events if not (event.get("error") and event["model"] in answered)]
    if len(asked) < 2:
        return []
    replies = [completion(sample, event.get("output")) for event in asked]
    grades = [re.search(scorer.options.get("grade_pattern") or LAST_GRADE, reply) for reply in replies]
    if not (any(grades) if isinstance(grader, list) else len(answered) > 1 and sum(map(bool, grades)) > 1):
        return []
    return [
        (event, {"value": grade and grade[1], "explanation": reply})
        for event, grade, reply in zip(asked, grades, replies, strict=True)
    ]


def _one(grader: Any, events: list[Json]) -> Any:
    """Models whose votes cannot be told apart are one judge together."""
    members = events or (grader if isinstance(grader, list) else [grader])
    names = sorted({own if isinstance(own, str) else own["model"] for own in members})
    return members[0] if len(names) == 1 else " + ".join(names)
