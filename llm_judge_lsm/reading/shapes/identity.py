"""Who judged what: item ids, judge names, and rows that are there twice."""

import re
import unicodedata
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_name, as_number, digest, is_blank
from llm_judge_lsm.core.columns import TEXT, as_names, by_value, combinations, first_rows, place, row_keys
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import NAMES, NUMERIC_SETTINGS, SETTINGS, SYSTEMS, judge_name
from llm_judge_lsm.core.words import quote
from llm_judge_lsm.errors import InputError

from .lengthening import is_label


def name_rows(table: pd.DataFrame, keep_integer_ids: bool = False) -> pd.DataFrame:
    """Ids as text, settings as numbers, and a judge for every row."""
    kept = ["item"] if keep_integer_ids and pd.api.types.is_integer_dtype(table["item"]) else []
    table = table.assign(
        **{name: as_names(table[name]) for name in NAMES if name in table and name not in kept},
        **{
            name: by_value(table[name], as_name, object)
            for name in SYSTEMS
            if name in table and table[name].dtype == object
        },
        **{name: by_value(table[name], _as_setting) for name in NUMERIC_SETTINGS if name in table},
    )
    if "judge" not in table or table["judge"].isna().all():
        table = table.assign(judge=_judges_from_settings(table))
    for name in ("item", "judge", "criterion"):
        blank = table[name].isna() & (name == "item" or ~is_label(table)) if name in table else np.False_
        if blank.any() and (name == "item" or table[name].notna().any()):
            raise InputError(f"{place(table, blank)}: the {name} is empty. Fill it in, or remove the row.")
    return table


def self_grading(table: pd.DataFrame) -> list[Finding]:
    found = set()
    for keys in (["judge", name] for name in SYSTEMS if name in table):
        pairs = table[keys].iloc[first_rows(combinations(table, keys))].dropna().head(10_000)
        found |= {str(system).split(" / ")[0] for judge, system in pairs.to_numpy() if _model(judge) == _model(system)}
    advice = "and models tend to favour their own answers. Give the judge another model."
    return [warning("self_grading", f"The model {quote(model)} graded itself, {advice}") for model in sorted(found)]


def _model(name: Any) -> str:
    """Without settings, provider or tag: "openai:gpt-4o / t=0" and "openai/gpt-4o" are one."""
    whole = re.sub(r":(latest|free|instruct)$", "", str(name).split(" / ")[0].casefold())
    return re.split("[:/](?![0-9])", whole)[-1]


def require_few_judges(number: int) -> None:
    if number > limits.JUDGES:
        raise InputError(
            f"There are {number:,} judges, and the limit is {limits.JUDGES}. Fit fewer at a time, or add a "
            '"judge" column that names the real ones.'
        )


def with_one_name_each(table: pd.DataFrame) -> pd.DataFrame:
    """Systems whose names differ only in letter case, spaces or a full stop are one, under the commonest spelling."""
    columns = [name for name in SYSTEMS if name in table and not pd.api.types.is_numeric_dtype(table[name])]
    counts = Counter[Any]()
    for name in columns:
        counts.update(table[name].value_counts().to_dict())
    usual = {_plain(name): name for name, _ in reversed(counts.most_common())}
    if len(usual) == len(counts):
        return table
    return table.assign(**{name: by_value(table[name], lambda own: usual[_plain(own)], object) for name in columns})


def _plain(name: Any) -> str:
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split()).removesuffix(".")


def split_systems(table: pd.DataFrame) -> pd.DataFrame:
    """Two systems' outputs are two items, even under one id, which then names their case."""
    systems = [name for name in SYSTEMS if name in table]
    if not systems or not combinations(table, systems).any():
        return table
    version = combinations(table, ["item", *systems])
    versions = table.iloc[first_rows(version)]
    if not versions["item"].duplicated().any():
        return table
    names = [
        f"{' vs '.join(filter(None, (as_name(name) for name in own if pd.notna(name)))) or 'unnamed'}: {item}"
        for item, *own in versions[["item", *systems]].itertuples(index=False, name=None)
    ]
    return table.assign(item=pd.Categorical(names).take(version), case=_cases(table))


def split_regenerated(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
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
        version_name(*row) if split else str(row[0])
        for row, split in zip(versions.itertuples(index=False, name=None), varies, strict=True)
    ]
    said = (
        f"{versions['item'][varies].nunique():,} of the cases came with more than one output. Each output is an item "
        "of its own, not a repeat. For true repeats, have the judge grade one stored output several times."
    )
    return table.assign(item=pd.array(names, dtype=TEXT).take(version), case=_cases(table)), [note("regenerated", said)]


def version_name(item: Any, *texts: Any) -> str:
    return f"{item}#{digest(repr(texts), 8)}"


def _cases(table: pd.DataFrame) -> pd.Series:
    ids = by_value(table["item"], as_name, TEXT)
    return table["case"].astype(object).where(table["case"].notna(), ids) if "case" in table else ids


def require_no_copies(table: pd.DataFrame) -> None:
    if "repeat" not in table:
        return
    keys = [name for name in ("run", "criterion", "item", "judge", "repeat") if name in table]
    keys += [name for name in table if Heading(name).names("order")]
    codes = row_keys(table, keys)
    if (codes[1:] > codes[:-1]).all() or np.diff(np.sort(codes)).all():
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
