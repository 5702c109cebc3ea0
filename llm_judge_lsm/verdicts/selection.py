"""The rows of a verdict table that one fit uses."""

import numpy as np
import pandas as pd

from .._words import listing
from ..errors import InputError


def one_question(table: pd.DataFrame, same_question: bool) -> tuple[pd.DataFrame, str | None]:
    """The table with one hidden state per item, and the criterion's name if it has one."""
    criteria = sorted(table["criterion"].dropna().unique()) if "criterion" in table else []
    if len(criteria) < 2:
        return table, criteria[0] if criteria else None
    if not same_question:
        raise InputError(
            f"The verdicts answer {len(criteria)} criteria, {listing(criteria)}, and each has its own truth. Choose "
            "one with `criterion=`. If they are rubrics for one question, pool and compare them with "
            "`same_question=True`."
        )
    criterion, judge = table["criterion"].astype(object).fillna("unnamed"), table["judge"].astype(object)
    if criterion.groupby(judge).nunique().max() > 1:
        table = table.assign(judge=(judge + " / " + criterion).str.removeprefix("judge / "))
    if "prompt" not in table or table["prompt"].nunique() < 2:
        table = table.assign(prompt=criterion)
    return table, None


def first_verdicts(table: pd.DataFrame, seed: int) -> pd.DataFrame:
    """Each judge's first verdict on each item. Counts have no order, so there it is a random one."""
    if table.attrs.get("unordered"):
        table = table.iloc[np.random.default_rng(seed).permutation(len(table))]
    elif "repeat" in table:
        table = table.sort_values("repeat", kind="stable")
    answered_first = table.iloc[np.argsort(table["verdict"].isna().to_numpy(), kind="stable")]
    return answered_first.drop_duplicates(["item", "judge"]).drop(columns="stop_after", errors="ignore")
