"""The rules that work out a table, in the order in which they apply. An earlier rule's word stands."""

from collections.abc import Collection

import pandas as pd

from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.headings import JUDGE, PERSON, REASON, ROLES
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import COSTS, SETTINGS, STANDARD, TEXTS, Columns
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import find_columns

from . import axes, labels, people, verdicts
from .column import Column, Kind
from .items import find_item
from .layout import Layout
from .profile import Profile
from .wide import spread

VAGUE = ("text", "content", "task", "prompt", "message", "summary", "raw")


def work_out(rows: pd.DataFrame, columns: Columns, options: ReadOptions, guess: bool = True) -> Layout:
    """Without `guess`, as for a harness's log, only names count."""
    layout = Layout(Profile(rows))
    _as_told(layout, columns)
    _by_standard_name(layout, check=guess)
    _lists_as_told(layout, columns)
    verdicts.find_repeats(layout)
    layout.settled = _is_settled(layout)
    verdicts.find_verdicts(layout)
    if guess:
        labels.find_gold(layout, wanted=options.gold is None, reserved=getattr(options, "about_items", ()))
        axes.place_prompt(layout)
        _find_texts(layout)
    find_item(layout)
    if guess:
        axes.place_system_prompt(layout)
        axes.find_named_axes(layout)
        people.find_raters(layout)
        people.find_human_rows(layout, [name for name in options.humans if name not in layout.gold])
        axes.place_settings(layout)
        axes.explain_the_rest(layout)
        verdicts.mention_the_rest(layout)
    return layout


def _as_told(layout: Layout, columns: Columns) -> None:
    """An empty name says that no column plays the role."""
    for role, given in columns.items():
        if not as_list(given) and role in ("verdict", "judge"):
            raise InputError("`columns=` lists no columns of verdicts. Name at least one.")
        names = [name for name in as_list(given) if name != ""]
        layout.roles[role] = find_columns(layout.table.table, names, f"the {role} in {layout.table.origin}")
    layout.told |= set(columns)


def _by_standard_name(layout: Layout, check: bool) -> None:
    found = {header_key(column.name): column for column in layout.free if header_key(column.name) in STANDARD}
    for role, column in sorted(found.items(), key=lambda pair: pair[0] != "verdict"):
        if role not in layout.roles and (not check or _can_play(column, role, layout, found)):
            layout.roles[role] = [column.name]
    layout.named = set(layout.roles)


def _can_play(column: Column, role: str, layout: Layout, named: Collection[str]) -> bool:
    """A "gold" of whole sentences is a reference, a "judge" of yes and no the verdict, and "hard" no difficulty."""
    if role in ("difficulty", "stop_after", *COSTS):
        return len(column.numbers) >= len(column.values) / 2
    if role == "gold" and column.kind not in (Kind.FLAG, Kind.EMPTY):
        if any(column.share(own.values) > 0.5 for own in layout.verdicts):
            return True
        of_flags = bool(layout.verdicts) and all(own.kind is Kind.FLAG for own in layout.verdicts)
        return column.holds_grades and not (of_flags and len(column.values) > 3)
    if {"verdict", "k"} & {*named, *layout.told} and {"item"} & {*named, *layout.told}:
        return True
    if role == "run":  # "v2-short" is no mere number
        return column.holds_numbering or any("calib" in own for own in column.values)
    if role == "judge" and not layout.verdicts and "k" not in named:
        return not (column.is_scored or column.holds_replies)
    if role == "verdict":
        return column.kind is not Kind.TEXT or column.holds_replies or not any(own.may_grade for own in layout.free)
    if role in ("model", "output", "rater") and not layout.verdicts:
        return column.kind is not Kind.FLAG
    return role not in ("system", "criterion") or column.holds_names or column.kind is Kind.FLAG or not column.is_varied


def _lists_as_told(layout: Layout, columns: Columns) -> None:
    """A list of columns under one role is a column of verdicts for each, unless they are named as keys are."""
    for role in ("judge", "criterion", "system", "repeat", "verdict"):
        listed = [layout.table[name] for name in layout.of(role)]
        if isinstance(columns.get(role, ""), str) or len(listed) < len(as_list(columns[role])):
            continue
        keys = any(own.names(*ROLES) and own.holds_names and own.kind is not Kind.NUMBER for own in listed)
        if role == "verdict" or not keys:
            layout.roles = {own: names for own, names in layout.roles.items() if own not in (role, "verdict")}
            layout.grades = spread(layout, listed, role)
            if own_axis := [own.name for own in layout.free if header_key(own.name) == role != "verdict"]:
                layout.roles[role] = own_axis
            return


def _is_settled(layout: Layout) -> bool:
    listed = bool(layout.of("verdict")) and any(map(pd.api.types.is_list_like, layout.verdicts[0].cells.head(20)))
    of_one_judge = not layout.of("judge", *SETTINGS, "criterion")
    if "item" in layout.roles:
        return bool(layout.verdicts) or layout.counted
    return of_one_judge and (layout.counted or listed or bool(layout.grades))


def _find_texts(layout: Layout) -> None:
    for role in (*TEXTS, "reason") * (not layout.settled):
        found = [own for own in layout.free if own.values and _is_named_for(own, role, layout)]
        if found and layout.lacks(role):
            layout.roles[role] = [min(found, key=lambda own: (own.kind is not Kind.TEXT, own.keys[1] in VAGUE)).name]


def _is_named_for(column: Column, role: str, layout: Layout) -> bool:
    if role == "reason":
        wordy = column.kind in (Kind.TEXT, Kind.WORD) and not column.has(PERSON) and not column.names("prompt", "input")
        if column.kind is Kind.WORD:
            return wordy and not REASON.isdisjoint(column.keys[1].split("_"))
        return wordy and (column.has(REASON) or any(map(column.echoes, layout.verdicts)))
    if not column.names(role) or column.has(JUDGE):
        return False
    if role == "rubric":
        return not column.holds_names
    if role == "input":
        return column.kind is Kind.TEXT or column.keys[1] not in VAGUE
    return not (role == "output" and any(map(column.echoes, layout.verdicts)))
