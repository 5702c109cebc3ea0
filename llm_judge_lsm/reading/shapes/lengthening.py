"""From a table and its layout to one row a verdict, under the standard names."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.arrays import TEXTS
from llm_judge_lsm.core.cells import as_list, as_name, as_text, header_key, name_for
from llm_judge_lsm.core.columns import TEXT, as_categories, by_value, combinations, first_rows, numbers, place
from llm_judge_lsm.core.schema import (
    CALL_FAILED,
    NAMES,
    NUMERIC_SETTINGS,
    STANDARD,
    STANDS_FOR,
    SYSTEMS,
    UNUSED,
    WEIGHT,
)
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled
from llm_judge_lsm.reading.roles.layout import Grade, Layout

LABEL = "_label"  # marks a row that holds one person's label, and no verdict
MANY_COLUMNS = 50
HUMAN = "_human"  # the column whose values tell people's rows from the judges'


def lengthen(source: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    table = _renamed(source, layout)
    if not layout.of("item"):
        table = table.assign(item=pa.array(np.arange(1, len(table) + 1)).cast(TEXTS).to_pandas().array)
    if layout.counted:
        table = _expand_counts(table)
    if layout.grades:
        table = _melt(table, source, layout.grades)
    elif len(layout.of("gold")) > 1:
        table = _with_labels(table.drop(columns=layout.of("gold")), table, layout.of("gold"))
    if layout.humans:
        table = _with_human_rows(table, layout.humans)
    if layout.of("rater"):
        table = _with_raters(table)
    return _exploded(table)


def is_label(table: pd.DataFrame) -> np.ndarray:
    return table[LABEL].eq(True).to_numpy() if LABEL in table else np.zeros(len(table), bool)


def _renamed(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The table with a column under each role's name, and without the columns of verdicts that are to be melted."""
    new_names: dict[str, str] = {}
    added: dict[str, pd.Series] = {}
    for role in sorted(layout.roles, key=lambda role: role in ("item", "human")):  # these may share a column
        columns = layout.roles[role]
        if not columns or role == CALL_FAILED:
            continue
        if role == WEIGHT:
            added[STANDS_FOR] = table[columns[0]]
        elif role == "human":
            added[HUMAN] = _joined(table, columns, as_name)
        elif len(columns) == 1 and columns[0] not in new_names and not _keeps_its_name(layout, role):
            new_names[columns[0]] = role
        elif role == "item":
            added[role] = item_ids(table, columns)
        elif role != "gold" or len(columns) == 1:
            added[role] = _joined(table, columns, as_name)

    melted = {name for grade in layout.grades for name in grade.columns}
    in_use = {*melted, *new_names}
    if len(layout.of("gold")) > 1:
        in_use.update(layout.of("gold"))
    for name in layout.table.columns.keys() - in_use:
        key = header_key(name)
        if key in STANDARD:
            new_names[name] = key if key == "rater" and not layout.of("rater") else name + UNUSED
    table = table.drop(columns=melted - new_names.keys()).rename(columns=new_names)
    if len(table.columns) > MANY_COLUMNS:
        table = table.copy()  # which joins its columns into blocks, or pandas warns of each new one
    return table.assign(**added)


def _keeps_its_name(layout: Layout, role: str) -> bool:
    """A guess at a settled table's column adds the standard one beside it, so that both names work."""
    guessed = role not in (*layout.named, "item", "verdict")
    return layout.settled and guessed and header_key(layout.roles[role][0]) not in STANDARD


def item_ids(table: pd.DataFrame, names: list[str]) -> pd.Series:
    return _joined(table, names, name_for)


def _joined(table: pd.DataFrame, names: list[str], name_of: Callable[[Any], str | None]) -> pd.Series:
    """For each row, the names of its values in these columns with " / " between them, as categories."""
    if len(names) == 1 and isinstance(table[names[0]].dtype, pd.CategoricalDtype | pd.StringDtype):
        return by_value(table[names[0]], name_of, "category")
    codes = combinations(table, names)
    rows = table[names].iloc[first_rows(codes)]
    joined, *others = (_names_of(rows[name], name_of) for name in names)
    for other in others:
        joined = (joined + " / " + other).fillna(joined).fillna(other)
    return pd.Series(as_categories(pa.array(joined.to_numpy(), TEXTS, from_pandas=True)).take(codes), table.index)


def _names_of(column: pd.Series, name_of: Callable[[Any], str | None]) -> pd.Series:
    if column.dtype == object:  # 1 and True are one value to pandas, but have different names
        return pd.Series([name_of(cell) for cell in column.where(column.notna(), "")], dtype=TEXT)
    return by_value(column, name_of, TEXT).reset_index(drop=True)


def _melt(rest: pd.DataFrame, table: pd.DataFrame, grades: Sequence[Grade]) -> pd.DataFrame:
    """The `rest` of the columns once for each of the table's columns of verdicts."""
    parts = []
    for grade in grades:
        axes: dict[str, Any] = dict(grade.about)
        for axis in axes.keys() & set(rest.columns):
            suffix = grade.column if axis == "repeat" else axes[axis]
            axes[axis] = by_value(rest[axis], as_name, object).fillna("") + f" / {suffix}"
        by_role = {role: table[name].astype(object) for role, name in {"verdict": grade.column, **grade.texts}.items()}
        part = rest.assign(**by_role, **axes)
        if len(grade.gold) == 1:
            part = part.assign(gold=table[grade.gold[0]].astype(object))
        elif grade.gold:
            part = _with_labels(part, table, grade.gold)
        parts.append(part)
    return pd.concat(parts)


def _with_labels(rows: pd.DataFrame, table: pd.DataFrame, people: Sequence[str]) -> pd.DataFrame:
    """The rows, and one more for each label in the table's columns for these people."""
    parts = [rows]
    for person in people:
        labels = rows.assign(gold=table[person].astype(object), rater=person)[filled(table[person])]
        parts.append(labels.assign(**{LABEL: True}))
    return pd.concat(parts)


def _with_human_rows(table: pd.DataFrame, humans: Sequence[str]) -> pd.DataFrame:
    """The verdicts of the judges that are people become their labels."""
    human = table[HUMAN].isin(humans).to_numpy()
    verdicts = table["verdict"].astype(object)
    rater = table["judge" if "judge" in table else HUMAN].astype(object).where(human)
    gold = verdicts.where(human, table["gold"].astype(object) if "gold" in table else None)
    return table.drop(columns=HUMAN).assign(gold=gold, rater=rater, **{LABEL: human})


def _with_raters(table: pd.DataFrame) -> pd.DataFrame:
    """Each person's row gives a label. A verdict that is copied into all of them counts once."""
    if "gold" not in table:
        return table
    rated = filled(table["rater"])
    answered = filled(table["verdict"])
    keys = [name for name in (*NAMES, *NUMERIC_SETTINGS, *SYSTEMS, "repeat", "output") if name in table]
    slot = combinations(table, keys)
    item = combinations(table, ["item"])
    rater = combinations(table, ["rater"])
    copy = rated & (rater != rater[first_rows(slot)][slot])
    label_alone = rated & ~answered & np.isin(item, item[~rated])
    labels = table[rated & filled(table["gold"])].assign(**{LABEL: True})
    rows = table.assign(gold=table["gold"].astype(object).where(~rated))[~copy & ~label_alone]
    return pd.concat([rows.drop(columns="rater"), labels])


def _exploded(table: pd.DataFrame) -> pd.DataFrame:
    """A list of verdicts is a judge's repeats, and a list of gold is several people's."""
    if "gold" in table and _holds_lists(table["gold"]):
        gold = table["gold"].map(_members)
        labels = table.assign(gold=gold, rater=gold.map(len).map(range), **{LABEL: True}).explode(["gold", "rater"])
        table = pd.concat([table.drop(columns="gold"), labels])
    if _holds_lists(table["verdict"]):
        table = table.assign(verdict=table["verdict"].map(_members))
        table = table.drop(columns="repeat", errors="ignore").explode("verdict")
    return table


def _members(cell: Any) -> list[Any]:
    return [as_text(member) if isinstance(member, str) else member for member in as_list(cell)] or [None]


def _holds_lists(column: pd.Series) -> bool:
    nested = column.dtype == object and pd.api.types.infer_dtype(column).startswith(("mixed", "unknown"))
    return bool(nested and column.map(pd.api.types.is_list_like).any())


def _expand_counts(table: pd.DataFrame) -> pd.DataFrame:
    """n rows for each one, of which k are positive. Where n is 0, one row with a missing verdict."""
    k, n = numbers(table, "k"), numbers(table, "n")
    wrong = ~((k >= 0) & (k <= n) & (k % 1 == 0) & (n % 1 == 0))
    if wrong.any():
        raise InputError(
            f"{place(table, wrong)}: k is {k[wrong].iloc[0]:g} and n is {n[wrong].iloc[0]:g}. "
            "They must be whole numbers, k positive verdicts out of n."
        )
    if n.sum() > limits.EXPANDED_VERDICTS:
        raise InputError(
            f"{place(table, n == n.max())}: n adds up to more than {limits.EXPANDED_VERDICTS:,}. Check it."
        )
    sizes = n.to_numpy(int).clip(1)
    rows = np.repeat(np.arange(len(table)), sizes)
    position = np.arange(len(rows)) - np.repeat(sizes.cumsum() - sizes, sizes)
    verdict = np.where(n.to_numpy()[rows] > 0, position < k.to_numpy()[rows], np.nan)
    return table.drop(columns=["k", "n", "repeat"], errors="ignore").iloc[rows].assign(verdict=verdict)
