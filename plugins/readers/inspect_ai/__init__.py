"""Inspect AI: `.eval` archives and JSON logs of every version, also from R's vitals."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..grades import GRADE, add_grade, with_their_classes
from ..record_fields import Json
from .graders import Scorer, call_of, completion, content, events_by_scorer, model_and_config, scorers_by_key, spent_on

HARNESS = "Inspect AI"
TRUE_REPEATS = "wrap the scorer in repeated() from llm_judge_lsm.plugins.inspect_ai, instead of epochs"
VOTES = "llm_judge_lsm"  # where the scorer `repeated` keeps its votes, in a score's metadata
UNFINISHED = ("started", "cancelled", "error")
LETTERS = {"C": 1.0, "I": 0.0, "P": 0.5, "N": 0.0}
UNPARSED = "Grade not found in model output"
UNCHANGED = "UNCHANGED"  # a field that an edit left alone
LAST_LETTER = r"(?is)\A.*\bGRADE[\s*]*:[\s*]*([CPI])"


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if source.archive:
        return _read_archive(source, source.archive.namelist())
    log = source.first_object
    if not isinstance(log.get("eval"), dict) or not {"task", "model"} <= log["eval"].keys():
        return None
    if not log.get("samples"):
        raise source.error(f"this {HARNESS} log holds no samples. Let the eval finish, with log_samples on.")
    with source.as_log_of(HARNESS):
        return table_of(log, log["samples"])


def _read_archive(source: Source, members: list[str]) -> pd.DataFrame | None:
    headers = [name for name in ("header.json", "_journal/start.json") if name in members]
    if not headers:
        return None
    samples = [name for name in dict.fromkeys(members) if name.startswith("samples/") and name.endswith(".json")]
    with source.as_log_of(HARNESS):
        log = json.loads(source.member(headers[0]))
        return table_of({"status": "started"} | log, (json.loads(source.member(name)) for name in samples))


def table_of(log: Json, samples: Iterable[Json]) -> pd.DataFrame:
    """The verdicts on the samples. Of the rest of the `log`, only "eval" is needed."""
    verdicts = Verdicts(HARNESS, true_repeats=TRUE_REPEATS)
    spec = log["eval"]
    scorers = scorers_by_key(log)
    system = re.sub(r"^(.+) \(([^()]+)\)$", r"\2 / \1", str(spec["model"]))  # vitals writes "solver (model)"
    calls = []
    finished = 0
    for sample in samples:
        finished += not sample.get("error")
        item = Verdicts.item(
            sample["id"],
            content(sample["input"]),
            completion(sample, sample.get("output")),
            sample.get("metadata"),
            system=system,
            reference=sample.get("target"),
        )
        calls += [(sample.get("epoch", 1), item, call) for call in _read_scores(verdicts, item, sample, spec, scorers)]
    for _, item, call in sorted(calls, key=lambda in_epoch: in_epoch[0]):
        if GRADE in call:
            add_grade(verdicts, item, call[GRADE])
        else:
            verdicts.add(item, **call)
    if log.get("status") in UNFINISHED and finished < (planned := _planned_samples(spec)):
        verdicts.warn_partial(
            f"This {HARNESS} eval did not finish: its log holds {finished:,} of {planned:,} samples. Finish it with "
            "`inspect eval-retry`, and give the new log."
        )
    table = with_their_classes(verdicts.table())
    table.attrs["time"] = spec.get("created")
    return table


def _planned_samples(spec: Json) -> int:
    """With each epoch counted. The dataset's size takes no account of a limit, but its list of ids does."""
    dataset, config = spec.get("dataset") or {}, spec.get("config") or {}
    samples = len(dataset.get("sample_ids") or ()) or (0 if config.get("limit") else dataset.get("samples") or 0)
    return int(samples) * int(config.get("epochs") or 1)


def _read_scores(verdicts: Verdicts, item: Json, sample: Json, spec: Json, scorers: dict[str, Scorer]) -> list[Json]:
    """Returns the judges' calls on a sample, and tells `verdicts` of people's labels and of what is left out."""
    scores = sample.get("scores") or {}
    if not scores and sample.get("score"):  # version 1 has only one
        scores = {next(iter(scorers), "score"): sample["score"]}
    events_by_key = events_by_scorer(sample, scores)
    error = sample.get("error")
    if error and not scores and not events_by_key:
        verdicts.skip_output(error.get("message") if isinstance(error, dict) else error)
    calls: list[Json] = []
    for key in dict.fromkeys([*scores, *events_by_key]):
        scorer = scorers.get(key) or Scorer(key)
        events = events_by_key.get(key, [])
        score = _before_edits(scores.get(key))
        judged = bool(events) or (score is not None and (_is_model_graded(score) or scorer.calls_a_model(sample)))
        edited_value, editor = _last_edit(scores.get(key))
        if grades := _grades_of_a_file(score or {}):
            value = _as_pass_or_fail(edited_value)
            verdicts.add_label(item, grades[0]["columns"].get("criterion"), value, editor, correction=True)
            calls += [{GRADE: grade} for grade in grades]
            continue
        for criterion, grade in _grades_by_criterion(scorer, edited_value):
            verdicts.add_label(item, criterion, grade, editor, correction=judged)
        if not judged:
            if score:
                verdicts.skip_scorer(scorer.name)
        elif any(event.get("cache") == "read" for event in events):
            verdicts.skip_cached()
        elif key in scores or error:
            behind = list(_calls_behind(score or {}, scorer, sample, spec, events))
            verdicts_by_model = Counter(call["model"] for call in behind)
            calls += [call | spent_on(call["model"], events, verdicts_by_model[call["model"]]) for call in behind]
    return calls


def _grades_of_a_file(score: Json) -> list[Json]:
    repeats = ((score.get("metadata") or {}).get(VOTES) or {}).get("scores") or [score]
    about = [(repeat or {}).get("metadata") for repeat in repeats]
    return [metadata[GRADE] for metadata in about if isinstance(metadata, dict) and GRADE in metadata]


def _is_model_graded(score: Json) -> bool:
    return bool({"grading", "panel", VOTES} & set(score.get("metadata") or ())) or _is_unparsed(score)


def _is_unparsed(score: Json) -> bool:
    return str(score.get("explanation")).startswith(UNPARSED)


def _grades_by_criterion(scorer: Scorer, value: Any) -> Iterator[tuple[str, Any]]:
    """A score's value is one grade, or an object with one for each part of the question."""
    parts = value if isinstance(value, dict) else {"": value}
    for part, grade in parts.items():
        criterion = f"{scorer.criterion} {part}".strip()
        yield criterion, LETTERS.get(grade.upper(), grade) if isinstance(grade, str) else grade


# People's edits


def _before_edits(score: Json | None) -> Json | None:
    """The score as the scorer gave it, or None if a person added it."""
    if not score or not score.get("history"):
        return score
    original, *edits = score["history"]
    if not edits or original.get("provenance"):
        return None
    return score | {"explanation": None} | {name: value for name, value in original.items() if value != UNCHANGED}


def _last_edit(score: Json | None) -> tuple[Any, str | None]:
    """The value that a person last gave, and their name."""
    history = (score or {}).get("history") or []
    edits = history[1:] if _before_edits(score) else history
    for edit in reversed(edits):
        if edit.get("value", UNCHANGED) != UNCHANGED:
            return _as_pass_or_fail(edit["value"]), (edit.get("provenance") or {}).get("author")
    return None, None


def _as_pass_or_fail(value: Any) -> Any:
    """C and I as pass and fail, which hold whichever way the scores run."""
    if isinstance(value, dict):
        return {part: _as_pass_or_fail(grade) for part, grade in value.items()}
    return {"C": "pass", "I": "fail"}.get(value, value) if isinstance(value, str) else value


# Who gave which grade behind one score: a judge, the members of a panel, or the repeats of either


def _calls_behind(score: Json, scorer: Scorer, sample: Json, spec: Json, events: list[Json]) -> Iterator[Json]:
    """Each as the arguments of `Verdicts.add`."""
    repeats = [score]
    wrapped = (score.get("metadata") or {}).get(VOTES)
    if wrapped:
        scorer = Scorer(wrapped["scorer"]["name"], wrapped["scorer"].get("options") or {})
        repeats = [repeat or {} for repeat in wrapped["scores"]]
    grader = scorer.grader(spec) or spec["model"]
    unlisted_votes = [] if wrapped else _unlisted_votes(sample, scorer, grader, events)
    for repeat in repeats:
        votes = _listed_votes(repeat, grader, events) or unlisted_votes or [(_as_one_judge(grader, events), repeat)]
        for model, vote in votes:
            name, config = model_and_config(model)
            value = None if _is_unparsed(vote) else vote.get("value")
            call = {"model": name, "settings": config, "rubric": scorer.rubric, "reason": vote.get("explanation")}
            if not isinstance(value, dict):
                call["call"] = call_of(sample, scorer, model, grader, score, events)
            if _is_lettered(value):
                call["lower_is_better"] = False  # C is the good grade, whatever the scorer is called
            for criterion, grade in _grades_by_criterion(scorer, value):
                yield call | {"criterion": criterion, "score": grade}


def _is_lettered(value: Any) -> bool:
    grades = value.values() if isinstance(value, dict) else [value]
    return any(str(grade).upper() in LETTERS for grade in grades)


def _listed_votes(score: Json, grader: Any, events: list[Json]) -> list[tuple[Any, Json]]:
    """Each member of a panel with its vote."""
    panel = (score.get("metadata") or {}).get("panel")
    if not panel:
        return []
    members = grader if isinstance(grader, list) else events
    return [(model, {"value": value}) for model, value in zip(members, panel["votes"], strict=True)]


def _unlisted_votes(sample: Json, scorer: Scorer, grader: Any, events: list[Json]) -> list[tuple[Any, Json]]:
    """Older logs keep only a panel's majority as the score. The votes are in its members' replies."""
    answered = {event["model"] for event in events if not event.get("error")}
    last_tries = [event for event in events if not (event.get("error") and event["model"] in answered)]
    if len(last_tries) < 2:
        return []
    replies = [completion(sample, event.get("output")) for event in last_tries]
    matches = [re.search(scorer.options.get("grade_pattern") or LAST_LETTER, reply) for reply in replies]
    graded = sum(match is not None for match in matches)
    is_a_panel = graded > 0 if isinstance(grader, list) else graded > 1 and len(answered) > 1
    if not is_a_panel:
        return []
    return [
        (event, {"value": match[1] if match else None, "explanation": reply})
        for event, match, reply in zip(last_tries, matches, replies, strict=True)
    ]


def _as_one_judge(grader: Any, events: list[Json]) -> Any:
    """Models whose votes cannot be told apart are one judge together."""
    members = events or (grader if isinstance(grader, list) else [grader])
    names = sorted({model_and_config(member)[0] for member in members})
    return members[0] if len(names) == 1 else " + ".join(names)
