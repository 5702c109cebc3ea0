"""Ragas: `result.to_pandas()` or an experiment, saved as a table. It names no model, so each metric is a judge."""

import re

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .sheet import Sheet, about, as_score, parsed

HARNESS = "Ragas"
NOT_METRICS = re.compile(r"user_input|response|gold|id|index|.*_ids?|(reference|retrieved|multi|rubrics?$|column ).*|")
WITHOUT_LLM = re.compile(r"exact_match|string_present|(bleu|rouge|chrf)_score.*|non_llm_.*|.*similarity|id_based_.*")


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    table = source.table_with("user_input", "response")
    return None if table is None or {"verdict", "k"} & set(table) else parsed(source, HARNESS, verdicts, table)


def verdicts(table: pd.DataFrame) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "evaluate stored outputs, with each row several times")
    metrics = [name for name in table if not NOT_METRICS.fullmatch(name) and _holds_scores(table[name])]
    sheet.not_judges |= set(filter(WITHOUT_LLM.fullmatch, metrics))
    for row in table.to_dict("records"):
        for name in metrics:
            if name not in sheet.not_judges:
                item = about(None, row["user_input"], row["response"], row)
                sheet.add(**item, judge=name, criterion=name, score=_score(row[name]))
    return sheet.table()


def _score(value: object) -> float | str | None:
    if str(value).strip().casefold() in ("nan", "n/a", "#n/a", "na", "null", "none"):
        return None
    return as_score(re.sub(r"^(\d+),(\d+)$", r"\1.\2", value.strip()) if isinstance(value, str) else value)


def _holds_scores(column: pd.Series) -> bool:
    scores = [score for score in map(_score, column) if score is not None]
    return sum(isinstance(score, float) for score in scores) > len(scores) / 2
