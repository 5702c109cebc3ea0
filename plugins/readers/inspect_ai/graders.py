"""Inspect's scorers, and the calls that they made, wherever each version of the log keeps them."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from llm_judge_lsm.hookspecs import Verdicts

from ..record_fields import Json, amount, as_messages, pick

BUILT_IN = re.compile(r"(match|includes|pattern|answer|choice|exact|f1|model_graded_(qa|fact))\d*")
RUBRIC_OPTIONS = ("template", "instructions", "partial_credit")
MODEL_OPTIONS = ("model", "grader_model", "judge_model", "grading_model", "scorer_model", "judge_llm")
PARAMETERS = (
    *("temperature", "top_p", "top_k", "max_tokens", "frequency_penalty", "presence_penalty", "logit_bias"),
    *("reasoning_effort", "extra_body"),
)
LAST_GRADE = r"(?is)\A.*(?<![a-z])GRADE[\s*_`]{0,9}[:=\uff1a][\s*_`\[(]{0,9}([a-z]*)"
MEANINGS = {
    **dict.fromkeys(("c", "correct", "yes", "true", "1"), "pass"),
    **dict.fromkeys(("i", "incorrect", "p", "partial", "n", "no", "false", "0"), "fail"),
}


@dataclass(frozen=True)
class Scorer:
    name: str
    options: Json = field(default_factory=dict)
    declared: bool = True  # in `eval.scorers`, where two of them may share a name

    @property
    def criterion(self) -> str:
        name = self.name.rpartition("/")[2]
        rubric = {option: self.options[option] for option in RUBRIC_OPTIONS if self.options.get(option)}
        if not rubric or not self.declared:
            return name
        hashed = str(rubric) * 9  # people's gold files hold the digests that this gives
        return f"{name} #{hashlib.sha256(hashed.encode(errors='replace')).hexdigest()[:8]}"

    @property
    def rubric(self) -> str | None:
        return Verdicts.text([self.options.get("template"), self.options.get("instructions")])

    def grader(self, spec: Json) -> Any:
        """A model's name, a model with its config, or a list of those; None if the model under test grades."""
        roles = spec.get("model_roles") or {}
        return pick(self.options, *MODEL_OPTIONS) or roles.get(self.options.get("model_role", "grader"))

    def calls_a_model(self, sample: Json) -> bool:
        """Going by its name and options, which count only where the sample has no transcript."""
        if sample.get("events") or sample.get("transcript"):
            return False
        return bool(re.search(r"model_graded|llm|judge", self.name) or pick(self.options, *MODEL_OPTIONS))


def scorers_by_key(log: Json) -> dict[str, Scorer]:
    """The scorers, by their keys in a sample's scores. A second of one name is stored as name1, and so on."""
    scorers: dict[str, Scorer] = {}
    for declared in log["eval"].get("scorers") or []:
        name = declared.get("score_name") or declared["name"]
        keys = (f"{name}{number or ''}" for number in range(len(scorers) + 1))
        free_key = next(key for key in keys if key not in scorers)
        scorers[free_key] = Scorer(declared["name"], declared.get("options") or {})
    results = log.get("results") or {}
    summaries = [results["scorer"]] if results.get("scorer") else results.get("scores") or []
    for summary in summaries:
        key = summary.get("scorer") or summary["name"]
        scorers.setdefault(key, Scorer(key, _old_options(key, summary.get("params") or {}, log), declared=False))
    return scorers


def _old_options(name: str, params: Json, log: Json) -> Json:
    """Old logs print each parameter as text. A custom scorer's model may show only in the tokens that were used."""
    options = {key: Verdicts.decode(value) for key, value in params.items() if Verdicts.cell(value) is not None}
    if pick(options, *MODEL_OPTIONS) or BUILT_IN.fullmatch(name):
        return options
    models_used = (log.get("stats") or {}).get("model_usage") or {}
    others = [model for model in models_used if not model.endswith(log["eval"]["model"].rpartition("/")[2])]
    return options | {"model": others[0]} if len(others) == 1 else options


def model_and_config(model: Any) -> tuple[str, Json]:
    """The model and its settings, from a bare name, a grader's description or a model event."""
    if isinstance(model, str):
        return model, {}
    return model["model"], model.get("config") or {}


# The transcript


def events_by_scorer(sample: Json, scored: Collection[str]) -> dict[str, list[Json]]:
    """The model calls within each scorer's span or, in logs from before spans, between the two ends of its step."""
    scorer_by_span: dict[str, str] = {}
    open_step = None
    calls: dict[str, list[Json]] = defaultdict(list)
    for event in sample.get("events") or (sample.get("transcript") or {}).get("events") or []:
        kind = event["event"]
        of_a_scorer = event.get("type") == "scorer"
        if kind == "span_begin" and of_a_scorer:
            scorer_by_span[event["id"]] = event["name"]
        elif kind == "span_begin" and event.get("parent_id") in scorer_by_span:
            scorer_by_span[event["id"]] = scorer_by_span[event["parent_id"]]
        elif kind == "step" and of_a_scorer:
            open_step = event["name"] if event["action"] == "begin" else None
        elif kind == "model":
            scorer = scorer_by_span.get(event.get("span_id"), open_step)
            if scorer:
                calls[scorer].append(event)
    without_score = calls.keys() - set(scored)
    without_calls = set(scored) - calls.keys()
    if len(without_score) == 1 and not sample.get("error"):  # vitals names a step and its score differently
        (step,) = without_score
        keys = {key for key in without_calls if step in key} or without_calls
        if len(keys) == 1:
            calls[keys.pop()] = calls.pop(step)
    return dict(calls)


def spent_on(model: str, events: list[Json], verdicts: int) -> Json:
    """The tokens and the cost of one of the `verdicts` that a judge gave in these calls."""
    calls = [event for event in events if event.get("model") in model.split(" + ")]
    usages = [(event.get("output") or {}).get("usage") or {} for event in calls]
    totals = {name: amount(*(usage.get(f"total_{name}") for usage in usages)) for name in ("tokens", "cost")}
    return {name: total / verdicts for name, total in totals.items() if total}


def completion(sample: Json, output: Json | None) -> str:
    output = output or {}
    text = output.get("completion") or content([choice["message"] for choice in (output.get("choices") or [])[:1]])
    return _resolved(sample, text)


def content(value: Any) -> str:
    """The text of messages, without the ids that change from epoch to epoch."""
    if isinstance(value, list):
        return "\n".join(map(content, value))
    if isinstance(value, dict):
        return content(value.get("content", value.get("text", "")))
    return str(value)


def _resolved(sample: Json, text: str) -> str:
    """A long text is stored apart, with a link in its place."""
    attachments: Json = sample.get("attachments") or (sample.get("transcript") or {}).get("content") or {}
    return str(attachments.get(text.removeprefix("attachment://").removeprefix("tc://"), text))


# What a grader was sent, so that it can be asked again


def call_of(sample: Json, scorer: Scorer, model: Any, grader: Any, score: Json, events: list[Json]) -> Json:
    """The cell of "judge_call". It has no messages if the scorer made several calls, or used tools or a schema."""
    name, config = model_and_config(model)
    event = next((event for event in events if event.get("model") == name), {})
    call = {
        "parameters": _parameters(config),
        "api_base": _base_url(grader, name),
        "reply_tokens": ((event.get("output") or {}).get("usage") or {}).get("output_tokens"),
    }
    grading = (score.get("metadata") or {}).get("grading")
    built_in = bool(grading) or scorer.name.rpartition("/")[2].startswith("model_graded_")
    if event.get("tools") or config.get("response_schema") or not (built_in or len(events) == 1):
        return call
    messages = as_messages(grading[:1]) if isinstance(grading, list) else None
    if messages:
        system_messages = as_messages([{"role": "system", "content": config.get("system_message")}]) or []
        messages = system_messages + messages
    else:
        messages = as_messages(_input_of(event, sample)) or []
    call["messages"] = [message | {"content": _resolved(sample, message["content"])} for message in messages]
    if built_in:
        return call | {"pattern": scorer.options.get("grade_pattern") or LAST_GRADE, "meanings": MEANINGS}
    return call | {"reply": completion(sample, event.get("output"))}


def _parameters(config: Json) -> Json:
    """The call's parameters, under litellm's names."""
    parameters = {name: config.get(name) for name in PARAMETERS} | {"stop": config.get("stop_seqs")}
    if budget := config.get("reasoning_tokens"):
        parameters["thinking"] = {"type": "enabled", "budget_tokens": budget}
    return {name: value for name, value in parameters.items() if value is not None}


def _base_url(grader: Any, model: str) -> str | None:
    for member in grader if isinstance(grader, list) else [grader]:
        if isinstance(member, dict) and member.get("model") == model:
            return member.get("base_url")
    return None


def _input_of(event: Json, sample: Json) -> Any:
    """Newer logs keep each message once, and an event has only its places."""
    if event.get("input"):
        return event["input"]
    pool = (sample.get("events_data") or {}).get("messages") or []
    return [message for start, end in event.get("input_refs") or [] for message in pool[start:end]]
