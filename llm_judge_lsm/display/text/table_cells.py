"""Columns of figures as the cells of a table."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from llm_judge_lsm.core.words import percent_range


def cells(values: Iterable[Any], show: Callable[[Any], str] = "{:,}".format) -> list[str]:
    return [show(value) for value in values]


def decimal(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.2f}"


def ends_of(row: pd.Series, figure: str) -> tuple[float, float, float]:
    """A figure, and the two ends of its interval."""
    return row[figure], row[f"{figure}_low"], row[f"{figure}_high"]


def percent_ranges(table: pd.DataFrame, figure: str) -> list[str]:
    return [percent_range(*ends) for ends in table[[figure, f"{figure}_low", f"{figure}_high"]].to_numpy()]
