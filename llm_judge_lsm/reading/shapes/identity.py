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
    converted = {}
    for name in table.columns:
        column = table[name]
        if name == "item" and keep_integer_ids and pd.api.types.is_integer_dtype(column):
            continue
        if name in NAMES:
            converted[name] = as_names(column)
        elif name in SYSTEMS and column.dtype == object:
            converted[name] = by_value(column, as_name, object)
        elif name in NUMERIC_SETTINGS:
            converted[name] = by_value(column, _as_setting)
    table = table.assign(**converted)
    if "judge" not in table or table["judge"].isna().all():
        table = table.assign(judge=judges_from_settings(table))
    _require_filled(table, "item", table["item"].isna())
    for name in ("judge", "criterion"):
        if name in table and table[name].notna().any():
            _require_filled(table, name, table[name].isna() & ~is_label(table))
    return table


def _require_filled(table: pd.DataFrame, name: str, empty: pd.Series) -> None:
    if empty.any():
        raise InputError(f"{place(table, empty)}: the {name} is empty. Fill it in, or remove the row.")


def _as_setting(value: Any) -> float | str | None:
    if is_blank(value):
        return None
    number = as_number(value)
    return as_name(value) if number is None else number


def judges_from_settings(table: pd.DataFrame) -> pd.Series:
    settings = [name for name in SETTINGS if name in table]
    codes = combinations(table, settings)
    require_few_judges(codes.max() + 1)
    rows = table[settings].iloc[first_rows(codes)].to_numpy(object)
    names = [judge_name(dict(zip(settings, row, strict=True))) for row in rows]
    return pd.Series(pd.Categorical(names).take(codes), table.index)


def self_grading(table: pd.DataFrame) -> list[Finding]:
    """A warning for each model that judged its own outputs."""
    models = set()
    for name in table.columns.intersection(SYSTEMS):
        keys = ["judge", name]
        pairs = table[keys].iloc[first_rows(combinations(table, keys))].dropna().head(10_000)
        models |= {str(system).split(" / ")[0] for judge, system in pairs.to_numpy() if _model(judge) == _model(system)}
    advice = "and models tend to favour their own answers. Give the judge another model."
    return [warning("self_grading", f"The model {quote(model)} graded itself, {advice}") for model in sorted(models)]


def _model(name: Any) -> str:
    """A model's name without settings, provider or tag: "openai:gpt-4o / t=0" and "openai/gpt-4o" are one."""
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
    usual = {_loosely(name): name for name, _ in reversed(counts.most_common())}
    if len(usual) == len(counts):
        return table
    respelt = {name: by_value(table[name], lambda system: usual[_loosely(system)], object) for name in columns}
    return table.assign(**respelt)


def _loosely(name: Any) -> str:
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
    rows = versions[["item", *systems]].itertuples(index=False, name=None)
    names = [f"{_named_together(sides)}: {item}" for item, *sides in rows]
    return table.assign(item=pd.Categorical(names).take(version), case=_cases(table))


def _named_together(systems: list[Any]) -> str:
    names = [as_name(system) for system in systems if pd.notna(system)]
    return " vs ".join(filter(None, names)) or "unnamed"


def split_regenerated(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """An output that was generated again is a new item, even under the old id."""
    texts = [name for name in ("input", "output") if name in table]
    if "output" not in texts or not _vary_within_items(table, texts):
        return table, []
    compared = table[["item"]].assign(**{name: by_value(table[name], as_name, object) for name in texts})
    compared = compared.fillna(compared.groupby("item", observed=True)[texts].transform("first"))
    version = combinations(compared, ["item", *texts])
    versions = compared.iloc[first_rows(version)]
    varies = versions["item"].duplicated(keep=False).to_numpy()
    if not varies.any():
        return table, []
    names = [
        version_name(*row) if split else str(row[0])
        for row, split in zip(versions.itertuples(index=False, name=None), varies, strict=True)
    ]
    text = (
        f"{versions['item'][varies].nunique():,} of the cases came with more than one output. Each output is an item "
        "of its own, not a repeat. For true repeats, have the judge grade one stored output several times."
    )
    return table.assign(item=pd.array(names, dtype=TEXT).take(version), case=_cases(table)), [note("regenerated", text)]


def _vary_within_items(table: pd.DataFrame, names: list[str]) -> bool:
    """Whether any item's rows differ in these columns at all, if only in white space."""
    items = combinations(table, ["item"]).max(initial=-1) + 1
    return bool(items < len(table) and items < combinations(table, ["item", *names]).max() + 1)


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
    if (codes[1:] > codes[:-1]).all() or np.diff(np.sort(codes)).all():  # both are quicker than `duplicated`
        return
    copies = pd.Series(codes).duplicated().to_numpy() & table["repeat"].notna().to_numpy()
    if copies.any():
        row = table[copies].iloc[0]
        raise InputError(
            f"{place(table, copies)}: repeat {as_name(row['repeat'])} of {quote(row['judge'])} on item "
            f"{quote(row['item'])} is there twice. If the same run was given twice, remove the copy; if these are "
            'different runs or judges, tell them apart in a "run" or "judge" column.'
        )
