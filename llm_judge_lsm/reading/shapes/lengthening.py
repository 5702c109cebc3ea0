"""From a table and its layout to one row a verdict, under the standard names."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_list, as_name, as_text, header_key, name_for
from llm_judge_lsm.core.columns import by_value, combinations, first_rows, numbers, place
from llm_judge_lsm.core.schema import NAMES, NUMERIC_SETTINGS, STANDARD, SYSTEMS
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import UNUSED, filled
from llm_judge_lsm.reading.roles.layout import Grade, Layout

LABEL = "_label"  # marks a row that holds one person's label, and no verdict


def lengthen(layout: Layout) -> pd.DataFrame:
    table = _renamed(layout)
    if not layout.of("item"):
        table = table.assign(item=np.arange(1, len(table) + 1).astype(str))
    if layout.counted:
        table = _expand_counts(table)
    if layout.grades:
        table = _melt(table, layout.table.table, layout.grades)
    elif len(layout.of("gold")) > 1:
        table = _with_labels(table.drop(columns=layout.of("gold")), table, layout.of("gold"))
    if layout.humans:
        table = _with_human_rows(table, layout.humans)
    return _exploded(_with_raters(table) if layout.of("rater") else table)


def is_label(table: pd.DataFrame) -> np.ndarray:
    return table[LABEL].eq(True).to_numpy() if LABEL in table else np.zeros(len(table), bool)


def _renamed(layout: Layout) -> pd.DataFrame:
    """A guess at a settled table's column adds the standard one beside it, so that both names work."""
    table, names, added = layout.table.table, dict[str, str](), dict[str, pd.Series]()
    for role, own in sorted(layout.roles.items(), key=lambda pair: pair[0] in ("item", "human")):
        keep = (
            layout.settled
            and role not in (*layout.named, "item", "verdict")
            and header_key("".join(own)) not in STANDARD
        )
        if len(own) == 1 and not keep and own[0] not in names and role != "human":
            names[own[0]] = role
        elif own and (role != "gold" or len(own) == 1):
            added[role] = item_ids(table, own) if role == "item" else _joined(table, own, as_name)
    melted = {name for grade in layout.grades for name in grade.columns}
    kept = {*melted, *names, *layout.of("gold") * (len(layout.of("gold")) > 1)}
    for name in layout.table.columns.keys() - kept:
        if (key := header_key(name)) in STANDARD:
            names[name] = key if key == "rater" and not layout.of("rater") else name + UNUSED
    table = table.drop(columns=melted - names.keys()).rename(columns=names)
    return table.assign(**{f"_{role}" if role == "human" else role: own for role, own in added.items()})


def item_ids(table: pd.DataFrame, names: list[str]) -> pd.Series:
    return _joined(table, names, name_for)


def _joined(table: pd.DataFrame, names: list[str], name_of: Callable[[Any], str | None]) -> pd.Series:
    codes = combinations(table, names)
    rows = table[names].iloc[first_rows(codes)].astype(object)
    rows = rows.where(rows.notna(), "").to_numpy()
    joined = [" / ".join(filter(None, map(name_of, row))) for row in rows]
    return pd.Series(pd.Categorical([name or None for name in joined]).take(codes), table.index)


def _melt(rest: pd.DataFrame, table: pd.DataFrame, grades: list[Grade]) -> pd.DataFrame:
    rest, parts = rest.copy(), []  # the copy joins its columns into blocks, or pandas warns of each new one
    for grade in grades:
        about: dict[str, Any] = dict(grade.about)
        for axis in about.keys() & set(rest.columns):
            own = grade.column if axis == "repeat" else about[axis]
            about[axis] = by_value(rest[axis], as_name, object).fillna("") + f" / {own}"
        own = {role: table[name].astype(object) for role, name in {"verdict": grade.column, **grade.own}.items()}
        part = rest.assign(**own, **about)
        if len(grade.gold) == 1:
            part = part.assign(gold=table[grade.gold[0]].astype(object))
        parts.append(_with_labels(part, table, grade.gold) if len(grade.gold) > 1 else part)
    return pd.concat(parts)


def _with_labels(rows: pd.DataFrame, table: pd.DataFrame, people: list[str]) -> pd.DataFrame:
    labels = (rows.assign(gold=table[name].astype(object), rater=name)[filled(table[name])] for name in people)
    return pd.concat([rows, *(own.assign(**{LABEL: True}) for own in labels)])


def _with_human_rows(table: pd.DataFrame, humans: list[str]) -> pd.DataFrame:
    human, verdicts = table["_human"].isin(humans).to_numpy(), table["verdict"].astype(object)
    rater = table["judge" if "judge" in table else "_human"].astype(object).where(human)
    gold = verdicts.where(human, table["gold"].astype(object) if "gold" in table else None)
    return table.drop(columns="_human").assign(gold=gold, rater=rater, **{LABEL: human})


def _with_raters(table: pd.DataFrame) -> pd.DataFrame:
    """Each person's row gives a label. A verdict that is copied into all of them counts once."""
    if "gold" not in table:
        return table
    rated, answered = filled(table["rater"]), filled(table["verdict"])
    keys = [name for name in (*NAMES, *NUMERIC_SETTINGS, *SYSTEMS, "repeat", "output") if name in table]
    slot, item = combinations(table, keys), combinations(table, ["item"])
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
    return [as_text(own) if isinstance(own, str) else own for own in as_list(cell)] or [None]


def _holds_lists(column: pd.Series) -> bool:
    nested = column.dtype == object and pd.api.types.infer_dtype(column).startswith(("mixed", "unknown"))
    return bool(nested and column.map(pd.api.types.is_list_like).any())


def _expand_counts(table: pd.DataFrame) -> pd.DataFrame:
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
