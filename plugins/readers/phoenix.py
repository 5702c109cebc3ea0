"""Arize Phoenix: the frame that `evaluate_dataframe` returns, and the older ones of `run_evals` and `llm_classify`."""

import re
from functools import partial

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import Json, as_object, columns_of, names_a_label, pick

HARNESS = "Phoenix"
DETAILS = "_execution_details"
LOWER_IS_BETTER = {"minimize": True, "maximize": False}
DOCUMENTS = ("document_text", "document")
COUNTER = re.compile(r"|index|unnamed\W.*|column_\d+|(repeat|rep|repetition|trial|epoch|attempt|run|seed)(_\w{1,6})?")
TIMING = re.compile(r"(\w+_)?(latency|duration|elapsed|timestamp|ms|seconds|tokens|cost)")
STATUS = "execution_status"
UNPARSED = "NOT_PARSABLE"
TELLING_LABEL = re.compile(rb"\b(NOT_PARSABLE|factual|hallucinated|unrelated|non-toxic)\b")
RAILS = (  # the labels of its own evaluators
    {"factual", "hallucinated"},
    {"relevant", "unrelated"},
    {"non-toxic", "toxic"},
    {"correct", "incorrect"},
)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if rows := source.records_with(lambda columns: any(column.endswith(DETAILS) for column in columns)):
        with source.as_log_of(HARNESS):
            return _table_of(rows)
    rows = source.records_with(partial(_may_be_older, source.head))
    if not rows or not all(isinstance(row, dict) for row in rows):
        return None
    table = pd.DataFrame(rows, dtype=object)
    return _with_the_label_as_verdict(table) if _is_older(table) else None


def _table_of(rows: list[Json]) -> pd.DataFrame:
    evaluators = [column.removesuffix(DETAILS) for column in columns_of(rows) if column.endswith(DETAILS)]
    verdicts = Verdicts(HARNESS, true_repeats="evaluate stored outputs, with each row several times")
    # A failed call leaves no score to name its model, so the evaluator's first score speaks for it.
    first_scores = {name: _first_score(rows, name) for name in evaluators}
    kinds = {name: score.get("kind", score.get("source", "llm")) for name, score in first_scores.items()}
    for row in rows:
        item = _item(row)
        for name in evaluators:
            if kinds[name] not in ("llm", "human"):
                verdicts.skip_scorer(name)
                continue
            score = as_object(row.get(f"{name}_score"))
            value = score.get("label") if score.get("score") is None else score["score"]
            if kinds[name] == "human":
                verdicts.add_label(item, name, value)
                continue
            model = ((score or first_scores[name]).get("metadata") or {}).get("model")
            verdicts.add(
                item,
                value,
                judge=model or name,
                model=model,
                criterion=name,
                reason=score.get("explanation"),
                lower_is_better=LOWER_IS_BETTER.get(first_scores[name].get("direction", "")),
            )
    return verdicts.table()


def _first_score(rows: list[Json], evaluator: str) -> Json:
    return next(filter(None, (as_object(row.get(f"{evaluator}_score")) for row in rows)), {})


def _item(row: Json) -> Json:
    """The row's item. Without a column "input", its input is all else that the evaluators were given.

    The frame does not say which columns those were, so rows that differ in any are not repeats.
    """
    fields = {name: value for name, value in row.items() if not name.endswith((DETAILS, "_score"))}
    given = {name: value for name, value in fields.items() if _may_be_shown(name)}
    others = {name: value for name, value in given.items() if name != "output"}
    return Verdicts.item(
        fields.get("item", fields.get("id")),
        fields.get("input", others),
        fields.get("output"),
        {name: value for name, value in fields.items() if name not in ("item", *DOCUMENTS)},
        contexts=pick(fields, *DOCUMENTS),
        told_apart_by=given,
    )


def _may_be_shown(column: str) -> bool:
    """Whether an evaluator may have seen the column: it is no index, count of repeats, timing or person's label."""
    if COUNTER.fullmatch(Source.column_name(column)) or column == "gold":
        return False
    return not names_a_label(column) and not TIMING.fullmatch(Source.column_name(column))


# The frames of `run_evals` and `llm_classify`


def _may_be_older(head: bytes, columns: set[str]) -> bool:
    if "label" not in columns or "verdict" in columns:
        return False
    if {"score", "explanation"} <= columns or {STATUS, "exceptions"} <= columns:
        return True
    return bool(columns & {"score", "explanation"}) and (not head or bool(TELLING_LABEL.search(head)))


def _is_older(table: pd.DataFrame) -> bool:
    """Whether Phoenix wrote the labels. In other tables, "label" is as often the truth beside a judge's score."""
    columns = set(table.columns)
    if "label" not in columns:
        return False
    labels = table["label"].dropna().map(str)
    words = set(labels) - {""}
    if UNPARSED in words or {STATUS, "exceptions"} <= columns:
        return True
    if "score" not in columns or not words or not any(words <= rails for rails in RAILS):
        return False
    scores = table["score"].map(Verdicts.cell).map(Verdicts.score).dropna()
    pairs = set(zip(labels.reindex(scores.index), scores, strict=True))
    return set(scores) <= {0, 1} and len(pairs) == scores.nunique() == len(words)  # the score restates the label


def _with_the_label_as_verdict(table: pd.DataFrame) -> pd.DataFrame:
    """The score only restates the label, and is 0 for a reply that could not be parsed.

    As "Verdict" is not quite the standard name, the user's other columns are worked out as in any plain table.
    """
    answers = table.assign(label=table["label"].mask(table["label"] == UNPARSED)).rename(columns={"label": "Verdict"})
    frame = answers.drop(columns=["score", "exceptions", STATUS, "execution_seconds"], errors="ignore")
    if frame.replace("", None).isna().all(axis=1).any():
        frame = frame.assign(harness=HARNESS)  # an empty row would be dropped, and its failed call not counted
    frame.attrs = {"notes": [f'Read as a frame of {HARNESS}: "label" is the verdict, and {UNPARSED} a failed call.']}
    return frame
