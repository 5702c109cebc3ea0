"""The rows of gold that were meant to get a label, and have none that can be used."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import YES
from llm_judge_lsm.core.cells import is_blank, spelling
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.schema import REVIEW

TABLE = "_table"  # the column that numbers the tables of gold
VOID = "_void"  # it marks a row whose turn came, and whose label, if it had one, is for another text


def passed_over(labels: pd.DataFrame, is_labelled: np.ndarray) -> np.ndarray:
    """The rows that are void or were skipped, and those of a sample that were left blank above its last label."""
    rows = labels.reindex(columns=["item", "criterion", "gold_source", "skipped", TABLE, VOID]).reset_index(drop=True)
    source = by_value(rows["gold_source"], lambda cell: None if is_blank(cell) else spelling(cell), object)
    is_picked = source.eq(REVIEW).to_numpy()
    is_drawn = source.notna().to_numpy() & ~is_picked
    is_void = rows[VOID].eq(True).to_numpy()
    is_skipped = by_value(rows["skipped"], spelling, object).isin(YES).to_numpy()

    # A further row for a second person stands where the item's first does.
    drawn = rows[is_drawn]
    sample = drawn.groupby([TABLE, "criterion"], dropna=False, observed=True).ngroup()
    turn = drawn.index.to_series().groupby([sample, drawn["item"]], dropna=False, observed=True).transform("min")
    last_label = turn.where((is_labelled | is_void)[is_drawn]).groupby(sample).transform("max")
    is_above = np.zeros(len(rows), bool)
    is_above[is_drawn] = turn < last_label
    return ~is_labelled & ~is_picked & (is_void | is_above | is_skipped)
