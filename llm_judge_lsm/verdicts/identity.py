"""Who judged what: item ids, judge names, and rows that are there twice."""

import hashlib
from typing import Any

import numpy as np
import pandas as pd

from .._words import quote
from ..errors import InputError
from . import limits
from .cells import TEXT, as_name, as_names, as_number, by_value, factorized, is_blank, place
from .layout import NUMERIC_SETTINGS, SETTINGS

NAMES = ("item", "judge", "model", "prompt", "reasoning_effort", "case", "run", "criterion")
LONGEST_NAME = 48


def digest(text: str, length: int = 6) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:length]


def name_rows(table: pd.DataFrame, keep_integer_ids: bool = False) -> pd.DataFrame:
    """Ids as text, settings as numbers, and a judge for every row."""
    kept = ["item"] if keep_integer_ids and pd.api.types.is_integer_dtype(table["item"]) else []
    table = table.assign(
        **{name: as_names(table[name]) for name in NAMES if name in table and name not in kept},
        **{name: by_value(table[name], _as_setting) for name in NUMERIC_SETTINGS if name in table},
    )
    if "judge" not in table or table["judge"].isna().all():
        table = table.assign(judge=_judges_from_settings(table))
    for name in ("item", "judge", "criterion"):
        if name in table and (blank := table[name].isna()).any() and (name == "item" or not blank.all()):
            raise InputError(f"{place(table, blank)}: the {name} is empty. Fill it in, or remove the row.")
    return table


def judge_name(settings: dict[str, Any]) -> str:
    """The same settings give the same name in every run."""
    parts = []
    for name, value in settings.items():
        if value is None or value != value or value is pd.NA:
            continue
        text = f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
        if name != "model" and (len(text) > LONGEST_NAME or text != str(value)) and not isinstance(value, float):
            text = f"{text[: LONGEST_NAME - 16]}... #{digest(str(value))}"
        parts.append(text if name in ("model", "prompt") else f"{'t' if name == 'temperature' else name}={text}")
    return " / ".join(parts) or "judge"


def combinations(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    """A code for each distinct combination of the named columns, numbered as they first appear."""
    return pd.factorize(_keys(table, names))[0]


def _keys(table: pd.DataFrame, names: list[str]) -> np.ndarray:
    keys, size = np.zeros(len(table), np.int64), 1
    for name in names:
        own, values = factorized(table[name])
        if size * (len(values) + 1) > 2**62:
            keys, size = pd.factorize(keys)[0], len(table)
        keys, size = keys * (len(values) + 1) + own + 1, size * (len(values) + 1)
    return keys


def first_rows(codes: np.ndarray) -> np.ndarray:
    """For each code from 0 up, the first row that has it."""
    first = np.full(codes.max(initial=-1) + 1, len(codes))
    np.minimum.at(first, codes, np.arange(len(codes)))
    return first


def require_few_judges(number: int) -> None:
    if number > limits.JUDGES:
        raise InputError(
            f"There are {number:,} judges, and the limit is {limits.JUDGES}. If the prompt column holds each item's "
            'own text, add a "judge" column that names the real judges.'
        )


def split_regenerated(table: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """An output that was generated again is a new item, even under the old id."""
    texts = [name for name in ("input", "output") if name in table]
    if "output" not in texts:
        return table, []
    plain = table[["item"]].assign(**{name: by_value(table[name], as_name, object) for name in texts})
    plain = plain.fillna(plain.groupby("item", observed=True)[texts].transform("first"))
    version = combinations(plain, ["item", *texts])
    versions = plain.iloc[first_rows(version)]
    varies = versions["item"].duplicated(keep=False).to_numpy()
    if not varies.any():
        return table, []
    names = [
        f"{row[0]}#{digest(repr(row[1:]), 8)}" if split else str(row[0])
        for row, split in zip(versions.itertuples(index=False, name=None), varies, strict=True)
    ]
    ids = by_value(table["item"], as_name, TEXT)
    case = table["case"].astype(object).where(table["case"].notna(), ids) if "case" in table else ids
    note = (
        f"{versions['item'][varies].nunique():,} of the cases came with more than one output. Each output is an item "
        "of its own, not a repeat. For true repeats, have the judge grade one stored output several times."
    )
    return table.assign(item=pd.array(names, dtype=TEXT).take(version), case=case), [note]


def require_no_copies(table: pd.DataFrame) -> None:
    if "repeat" not in table:
        return
    keys = [name for name in ("run", "criterion", "item", "judge", "repeat") if name in table]
    codes = _keys(table, keys)
    if np.diff(np.sort(codes)).all():
        return
    copies = pd.Series(codes).duplicated().to_numpy() & table["repeat"].notna().to_numpy()
    if copies.any():
        row = table[copies].iloc[0]
        raise InputError(
            f"{place(table, copies)}: repeat {as_name(row['repeat'])} of {quote(row['judge'])} on item "
            f"{quote(row['item'])} is there twice. If the same run was given twice, remove the copy; if these are "
            'different runs or judges, tell them apart in a "run" or "judge" column.'
        )


def _as_setting(value: Any) -> float | str | None:
    number = as_number(value)
    return None if is_blank(value) else as_name(value) if number is None else number


def _judges_from_settings(table: pd.DataFrame) -> pd.Series:
    settings = [name for name in SETTINGS if name in table]
    codes = combinations(table, settings)
    require_few_judges(codes.max() + 1)
    rows = table[settings].iloc[first_rows(codes)].to_numpy(object)
    names = [judge_name(dict(zip(settings, row, strict=True))) for row in rows]
    return pd.Series(pd.Categorical(names).take(codes), table.index)
