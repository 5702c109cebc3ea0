"""The hooks. `Source` and `Result` belong to higher layers, so they are only named here."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd
import pluggy

hookspec = pluggy.HookspecMarker("llm_judge_lsm")
hookimpl = pluggy.HookimplMarker("llm_judge_lsm")


@hookspec(firstresult=True)
def judge_lsm_read(source: Any) -> pd.DataFrame | None:
    """The verdicts in a `Source`, one a row, or None if it is not this plugin's kind of file."""


@hookspec(firstresult=True)
def judge_lsm_parse(reply: str, classes: Sequence[str], cut_short: bool) -> str | None:
    """The one of `classes` that a judge's reply gives, "" if it gives none, or None to leave it to other plugins."""


@hookspec
def judge_lsm_methods() -> Mapping[str, Callable[[pd.DataFrame], pd.Series | pd.DataFrame]] | None:
    """Methods by name. Each turns counts into P(positive) by item, or on a scale into a column for each class."""


@hookspec
def judge_lsm_verdicts(verdicts: pd.DataFrame) -> None:
    """Receives verdicts as they are collected or recorded."""


@hookspec
def judge_lsm_result(result: Any) -> None:
    """Receives the `Result` of each fit."""
