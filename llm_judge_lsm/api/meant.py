"""Arguments that a verb does not take as they are, but that can mean only one thing."""

import os
from collections.abc import Mapping
from itertools import islice
from numbers import Number
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.options import turned_round
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import SUFFIXES, is_runs_by_name

GLANCE = 1000  # values that tell a list of verdicts from a list of files


def as_meant(args: tuple[Any, ...], keywords: dict[str, Any]) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """A labeller stands for its result, and plain verdicts for a table. `columns=` may be written as for a rename."""
    keywords = dict(keywords)
    if isinstance(keywords.get("columns"), Mapping):
        keywords["columns"] = turned_round(keywords["columns"]) or keywords["columns"]
    if _is_a_labeller(keywords.get("gold")):
        raise InputError('`gold=` takes the file that the labeller writes, such as "gold.csv". Or use its `.result`.')
    if _are_plain_values(keywords.get("gold")) and not isinstance(keywords["gold"], pd.Series):
        keywords["gold"] = _labels_in_order(keywords["gold"], args)
    return tuple(map(_as_a_run, args)), keywords


def _as_a_run(source: Any) -> Any:
    if _is_a_labeller(source):
        return source.result
    if _are_plain_values(source):
        return _table_of(source)
    if is_runs_by_name(source) and any(map(_are_plain_values, source.values())):  # they are columns, and not runs
        try:
            return pd.DataFrame(dict(source))
        except ValueError as fault:
            raise InputError(f"These lists do not form a table: {fault}. Give each a value for every row.") from None
    return source


def _table_of(verdicts: Any) -> pd.DataFrame:
    """Each is an item, named by its place from 0, or in a Series by its index. Only a named index may repeat."""
    column = pd.Series(verdicts)
    if not column.index.is_unique and not any(column.index.names):
        column = column.reset_index(drop=True)
    return pd.DataFrame({"item": column.index.to_flat_index(), "verdict": column.to_numpy()})


def _labels_in_order(labels: Any, args: tuple[Any, ...]) -> pd.Series:
    """Beside a table, or for only some of the verdicts, nothing says which item a label is for."""
    verdicts = args[0] if len(args) == 1 else None
    if verdicts is None or not _are_plain_values(verdicts) or len(verdicts) != len(labels):
        raise InputError(
            "A list as `gold=` does not say which item each label is for. Give it as {item: label}, or as a column "
            '"gold" of the table. Beside a list of verdicts, a list of the same length will do, with None for no label.'
        )
    return pd.Series(list(labels), _table_of(verdicts)["item"]).dropna()


def _is_a_labeller(source: Any) -> bool:
    return getattr(type(source), "_stands_for_its_result_", False)


def _are_plain_values(source: Any) -> bool:
    """Words are told from the names of files in that they recur, or stand among numbers and blanks."""
    is_flat = isinstance(source, list | tuple | pd.Series) or (isinstance(source, np.ndarray) and source.ndim == 1)
    if not is_flat:
        return False
    values = list(islice((value for value in source if value is not None and value is not pd.NA), GLANCE))
    if not values or not all(isinstance(value, str | Number | np.bool_) for value in values):
        return False
    words = {value for value in values if isinstance(value, str)}
    return len(words) < min(len(source), GLANCE) and not any(map(_may_name_a_file, words))


def _may_name_a_file(word: str) -> bool:
    return Path(word).suffix.lower() in SUFFIXES or os.path.exists(os.path.expanduser(word))  # noqa: PTH110, PTH111
