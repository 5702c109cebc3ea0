"""The rows of gold that were meant to get a label, and have none that can be used."""

import re
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import YES
from llm_judge_lsm.core.cells import is_blank, spelling
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.lots import Draw, turns
from llm_judge_lsm.core.schema import BY_VERDICT, DRAW, NO_SAMPLE, marked_share

TABLE = "_table"  # the column that numbers the tables of gold
VOID = "_void"  # it marks a row whose turn came, and whose label, if it had one, is for another text


def passed_over(labels: pd.DataFrame, is_labelled: np.ndarray) -> np.ndarray:
    """The rows that are void or were skipped, and those of a sample that were left blank above its last label."""
    rows = labels.reindex(columns=["gold_source", "skipped", VOID]).reset_index(drop=True)
    source = by_value(rows["gold_source"], lambda cell: None if is_blank(cell) else spelling(cell), object)
    is_picked = source.isin(NO_SAMPLE).to_numpy()
    is_void = rows[VOID].eq(True).to_numpy()
    is_skipped = by_value(rows["skipped"], spelling, object).isin(YES).to_numpy()

    is_above = blank_above_a_label(labels, is_labelled | is_void)
    return ~is_labelled & ~is_picked & (is_void | is_above | is_skipped)


def blank_above_a_label(labels: pd.DataFrame, is_labelled: np.ndarray) -> np.ndarray:
    """In the order in which the rows were drawn, where their marks give it, as a sheet may have been sorted since."""
    rows = labels.reindex(columns=["item", "criterion", "gold_source", DRAW, TABLE]).reset_index(drop=True)
    source = by_value(rows["gold_source"], lambda cell: None if is_blank(cell) else spelling(cell), object)
    draws = (
        [Draw.of_mark(mark) for mark in rows[DRAW].to_numpy(object)] if rows[DRAW].notna().any() else [None] * len(rows)
    )
    rows["turn"] = [
        place if draw is None else turns(np.array(draw.lot), draw.weight or 1) for place, draw in enumerate(draws)
    ]
    rows["sheet"] = [
        draw and f"{draw.seed} {draw.log} {_share(mark)}" for draw, mark in zip(draws, source, strict=True)
    ]
    rows = rows.astype({"turn": float, "sheet": object})[source.notna() & ~source.isin(NO_SAMPLE)]

    sample = rows.groupby([TABLE, "criterion", "sheet"], dropna=False, observed=True).ngroup()
    turn = rows["turn"].groupby([sample, rows["item"]], dropna=False, observed=True).transform("min")  # of two people
    with_labels = turn.where(is_labelled[rows.index]).groupby(sample)
    is_above = np.zeros(len(labels), bool)
    is_above[rows.index] = (turn < with_labels.transform("max")) & ~is_labelled[rows.index]
    return is_above


def _share(source: Any) -> float | None:
    """That of its verdict, for a row that was drawn by verdict."""
    is_marked = isinstance(source, str) and re.fullmatch(rf"{BY_VERDICT} \d{{6}}", source)
    return marked_share(source) if is_marked else None
