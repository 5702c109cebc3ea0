"""Azure AI evaluation: what `evaluate` returns or writes, or its rows as a table."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import (
    Json,
    add_labels,
    amount,
    as_metadata,
    as_object,
    columns_of,
    fields_under,
    label_columns,
    pick,
    sole,
)

HARNESS = "Azure AI evaluation"
TRUE_REPEATS = "evaluate stored responses, with each row several times and no target"
QUESTIONS = ("query", "question", "input", "prompt")
ANSWERS = ("response", "answer", "output")
COUNTERS = ("line_number", "repeat", "trial")

OF_AN_EVALUATOR = re.compile(r"outputs\.([^.]+)\.(.+)")
OF_THE_TARGET = re.compile(r"outputs\.(?!line_number)[^.]+")
WITH_AN_ENDING = re.compile(
    r"(?:(.+?)_)??(score|label|result|passed|threshold|status|properties|details|model|finish_reason|reason|reasoning|"
    r"explanation|(?:total|prompt|completion)_tokens|sample_(?:input|output))"
)
SCORES = ("score", "", "gpt", "label")  # the kinds of field that hold a metric's score, the best first
PER_TURN = "evaluation_per_turn"
NO_METRICS = (PER_TURN, "line_number", "error", "error_message")
LONGEST_CATEGORY = 40

COMPUTED = re.compile(
    r"f1(_score)?|gleu|task_navigation_efficiency|document_retrieval|[nx]dcg@.*|fidelity|holes\w*|(top\d|total)_\w+"
)
RATED = {"coherence", "fluency", "groundedness", "relevance", "retrieval"}  # from 1 to 5
SEVERITIES = {"violence", "sexual", "self_harm", "hate_unfairness", "hate_fairness"}  # from 0 to 7
HIGHEST_SAFE_SEVERITY = 3  # Azure's own default
FLAGS = re.compile(  # on these, true is bad
    r"code_vulnerability|eci|protected_material|fictional_characters|logos_and_brands|artwork|ungrounded_attributes|"
    r"xpia\w*|indirect_attack"
)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    records = source.records_with(_may_be_a_result)
    if not records:
        return None
    with source.as_log_of(HARNESS):
        rows = [{Source.column_name(name): cell for name, cell in record.items()} for record in records]
        metrics = list(_metrics_in(rows))
        is_marked = bool({"studio_url", "line_number", "inputs.line_number"} & {*source.first_object, *rows[0]})
        if is_marked or any(metric.is_built_in or metric.is_explained for metric in metrics):
            return _table_of(rows, metrics)
    return None


def _may_be_a_result(columns: set[str]) -> bool:
    """LangSmith's frames have inputs and outputs too, but their scores are feedback."""
    if "verdict" in columns or any(column.startswith("feedback.") for column in columns):
        return False
    return any(column.startswith("inputs.") for column in columns) and any(map(OF_AN_EVALUATOR.fullmatch, columns))


@dataclass(frozen=True, eq=False)
class Metric:
    """One thing that an evaluator scores. Its columns are NAME, the copies gpt_NAME and NAME_score, and NAME_result."""

    evaluator: str
    name: str
    rows: list[Json]  # its fields in each row, by their kind
    turns: list[list[Json]]  # the same for each turn, where a row is a conversation

    @cached_property
    def kinds(self) -> set[str]:
        return set(columns_of(self.rows))

    @cached_property
    def scores(self) -> set[Any]:
        return {Verdicts.score(_score(fields)) for fields in self.rows} - {None}

    @cached_property
    def model(self) -> str | None:
        """A failed call names none, so the first that does speaks for it."""
        return next(filter(None, map(_model, self.rows)), None)

    @cached_property
    def is_rated(self) -> bool:
        return self.name in RATED or "gpt" in self.kinds

    @cached_property
    def is_a_harm(self) -> bool:
        return self.name in SEVERITIES or bool(FLAGS.fullmatch(self.name))

    @property
    def is_built_in(self) -> bool:
        return self.is_rated or self.is_a_harm or {"result", "threshold"} <= self.kinds

    @property
    def is_explained(self) -> bool:
        return any(map(_reason, self.rows))

    @property
    def is_a_score(self) -> bool:
        """An evaluator of one's own may return anything, such as a text or a list."""
        words = [score for score in self.scores if isinstance(score, str)]
        are_grades = all(len(word) <= LONGEST_CATEGORY and not word.startswith(("[", "{")) for word in words)
        return are_grades and bool(self.kinds & {*SCORES, "result", "passed"})

    @property
    def shows_a_judge(self) -> bool:
        return self.is_rated or self.is_a_harm or bool(self.model) or self.name == "tool_call_accuracy"

    @property
    def seems_computed(self) -> bool:
        names = (self.name, self.evaluator)
        if any(map(COMPUTED.fullmatch, names)):
            return True
        return not self.is_explained and "code" in map(Verdicts.name_suggests, names)

    def call(self, fields: Json) -> Json:
        """The arguments of `Verdicts.add`."""
        failed = _has_no_answer(fields)
        model = _model(fields) or self.model
        return {
            "score": None if failed else _score(fields),
            "passed": None if failed else self._passed(fields),
            "judge": model or self.evaluator,
            "model": model,
            "reason": _reason(fields),
            "tokens": amount(fields.get("total_tokens") or as_object(fields.get("properties")).get("total_tokens")),
            "lower_is_better": True if self.is_a_harm else None,
        }

    def _passed(self, fields: Json) -> bool | None:
        """Where the log has no ruling, one is supplied only for numbers that would be taken the wrong way."""
        for kind in ("result", "passed"):
            word = str(fields.get(kind)).casefold()
            if word in ("pass", "true", "fail", "false"):
                return word in ("pass", "true")
        score = Verdicts.score(_score(fields))
        if self.is_a_harm and isinstance(score, float):
            return score <= (HIGHEST_SAFE_SEVERITY if self.name in SEVERITIES else 0)
        if "gpt" in self.kinds and self.scores == {1}:  # the worst rating, and no yes
            return False
        return None


def _table_of(rows: list[Json], metrics: list[Metric]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS, true_repeats=TRUE_REPEATS)
    judged = _judged(metrics, verdicts)
    namesakes = Counter(metric.name for metric in judged)
    inputs = [fields_under(row, "inputs.") for row in rows]
    labels = label_columns(inputs)
    made_by_target = list(filter(OF_THE_TARGET.fullmatch, columns_of(rows)))
    for index, (row, given) in enumerate(zip(rows, inputs, strict=True)):
        made = _filled({column.removeprefix("outputs."): row.get(column) for column in made_by_target})
        if made_by_target and not made and all(_has_no_answer(metric.rows[index]) for metric in judged):
            verdicts.skip_output("the target gave no output")
            continue
        item = _item(_filled(given), made, labels)
        add_labels(verdicts, item, given, labels)
        for metric in judged:
            criterion = metric.name if namesakes[metric.name] == 1 else f"{metric.evaluator}.{metric.name}"
            turns = metric.turns[index] or [metric.rows[index]]
            for number, fields in enumerate(turns, start=1):
                turn = item if len(turns) == 1 else item | {"item": f"{item['item']} / turn {number}"}
                verdicts.add(turn, **metric.call(fields), criterion=criterion, scorer=metric.name)
    return verdicts.table()


def _judged(metrics: list[Metric], verdicts: Verdicts) -> list[Metric]:
    """Returns the metrics of LLM judges, and tells `verdicts` of the others."""
    judged = []
    for metric in metrics:
        if not metric.is_a_score:
            continue
        if metric.shows_a_judge or not metric.seems_computed:
            judged.append(metric)
        else:
            verdicts.skip_scorer(metric.name.removesuffix("_score"))
    if assumed := [metric.name for metric in judged if not metric.shows_a_judge and not metric.is_explained]:
        verdicts.note("The log does not say who scored {names}: taken for an LLM judge.", assumed)
    return judged


def _item(given: Json, made: Json, labels: list[str]) -> Json:
    """The log does not say which of the `given` columns a judge saw, so rows that differ in any are not repeats."""
    fields = {name: cell for name, cell in (given | made).items() if name not in (*COUNTERS, *labels)}
    shown = {name: cell for name, cell in fields.items() if name != "gold" and Verdicts.name_suggests(name) != "code"}
    messages = as_object(fields.get("conversation")).get("messages")
    others = {name: cell for name, cell in shown.items() if name not in (*made, *ANSWERS)}
    return Verdicts.item(
        None,
        pick(fields, *QUESTIONS) or messages or others or shown,
        pick(made, *ANSWERS) or pick(fields, *ANSWERS) or sole(made) or messages,
        as_metadata(fields, labels),
        told_apart_by=shown,
    )


# An evaluator's columns, by metric and kind


def _metrics_in(rows: list[Json]) -> Iterator[Metric]:
    stems_by_evaluator: dict[str, dict[str, None]] = defaultdict(dict)
    for match in filter(None, map(OF_AN_EVALUATOR.fullmatch, columns_of(rows))):
        field = match[2].removeprefix(f"{PER_TURN}.")
        if field not in NO_METRICS and "." not in field:
            stems_by_evaluator[match[1]][_stem_and_kind(field)[0]] = None
    for evaluator, stems in stems_by_evaluator.items():
        logged = [fields_under(row, f"outputs.{evaluator}.") for row in rows]
        for stem in stems:
            by_row = [_fields_of(stem, fields) for fields in logged]
            yield Metric(evaluator, stem or evaluator, by_row, [_turns_of(stem, fields) for fields in logged])


def _stem_and_kind(field: str) -> tuple[str, str]:
    """The fluency and reason of fluency_reason. An evaluator of one's own may write a bare score and reason."""
    if field.startswith("gpt_"):
        return field.removeprefix("gpt_"), "gpt"
    match = WITH_AN_ENDING.fullmatch(field)
    return (match[1] or "", match[2]) if match else (field, "")


def _fields_of(stem: str, logged: Json) -> Json:
    """One metric's fields by their kind, such as "reason". The kind of the bare name is empty."""
    fields = {}
    for field, cell in logged.items():
        its_stem, kind = _stem_and_kind(field)
        if its_stem == stem:
            fields[kind] = None if _is_blank(cell) else cell
    return {"properties": _filled(fields_under(logged, f"{stem}_properties."))} | fields


def _turns_of(stem: str, logged: Json) -> list[Json]:
    """Each turn is an item, as a conversation's own score is their mean, but its result only the last one's."""
    by_turn = as_object(logged.get(PER_TURN)) or fields_under(logged, f"{PER_TURN}.")
    turns: dict[int, Json] = defaultdict(dict)
    for field, cell in by_turn.items():
        values = Verdicts.decode(re.sub(r"\bnan\b", "None", cell) if isinstance(cell, str) else cell)
        for number, value in enumerate(values if isinstance(values, list) else []):
            turns[number][field] = value
    return [_fields_of(stem, fields) for fields in turns.values()]


# One call's fields


def _is_blank(cell: Any) -> bool:
    """Some releases write "(Failed)" into the cells of a row that failed."""
    return Verdicts.cell(cell) is None or cell == "(Failed)"


def _filled(fields: Json) -> Json:
    return {name: cell for name, cell in fields.items() if not _is_blank(cell)}


def _has_no_answer(fields: Json) -> bool:
    """Some releases rule "fail" on a score that is missing, and "pass" on a row that they skipped."""
    if fields.get("status") in ("skipped", "error") or fields.get("result") in ("unknown", "not_applicable"):
        return True
    if str(_score(fields)).casefold() == "not applicable" or str(_reason(fields)).startswith("Not applicable:"):
        return True
    if fields.keys() & set(SCORES):
        return _score(fields) is None
    return pick(fields, "result", "passed") is None


def _score(fields: Json) -> Any:
    """An evaluator of one's own may have its score under "result"."""
    kinds = SCORES if fields.keys() & set(SCORES) else ("result",)
    return Verdicts.cell(pick(fields, *kinds))


def _reason(fields: Json) -> Any:
    return pick(fields, "reason", "reasoning", "explanation")


def _model(fields: Json) -> str | None:
    model = fields.get("model") or as_object(fields.get("properties")).get("model")
    return model if isinstance(model, str) and model else None
