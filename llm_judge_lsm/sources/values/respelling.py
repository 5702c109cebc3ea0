"""Columns of verdicts in one spelling."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import BLANKS, as_number, spelling
from llm_judge_lsm.basics.columns import by_value, distinct


def spelt(column: pd.Series, missing: Collection[str], kept: Collection[str] = ()) -> pd.Series:
    """The column in one spelling, as categories, with blanks and failed calls missing."""
    blanks = BLANKS - set(kept) | set(map(spelling, [missing] if isinstance(missing, str) else missing))
    return by_value(column, lambda value: None if (word := spelling(value)) in blanks else word, "category")


def as_found(column: pd.Series) -> pd.Series:
    """Spelt values that have no coding yet: numbers if they all are, else text."""
    numeric = np.all([as_number(word) is not None for word in distinct(column)[1]])
    return by_value(column, float, float) if numeric else by_value(column, str)
