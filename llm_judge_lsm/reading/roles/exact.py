"""The roles that need no weighing: what the user said, the standard names, and what follows from the others."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.headings import GRADE, JUDGE, PERSON, REASON, ROLES, SIDES, Heading
from llm_judge_lsm.core.schema import COSTS, SETTINGS, STANDARD, TEXTS, Columns
from llm_judge_lsm.core.texts import is_the_items_own
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import find_columns

from .column import Column, Kind, meanings
from .layout import AXES, Layout
from .profile import Profile
from .verdicts import may_grade
from .wide import spread

VAGUE = ("text", "content", "task", "prompt", "message", "summary", "raw")
REPEAT_COLUMN = re.compile(r"(verdict|repeat|rep|run|round|rating|vote|trial|sample|score|grade|r|v|)[_.#]*\d+")


def as_named(table: Profile, columns: Columns, check: bool) -> Layout:
    """With `check`, a column under a standard name must also have values that suit it."""
    layout = Layout(
        table, {role: _found(table, role, given) for role, given in columns.items()}, told=frozenset(columns)
    )
    standard = {header_key(column.name): column for column in layout.free if header_key(column.name) in STANDARD}
    for role in sorted(standard, key=lambda role: role != "verdict"):
        if role not in layout.roles and (not check or _can_play(standard[role], role, layout, standard)):
            layout = layout.having(**{role: [standard[role].name]})
    layout = _with_repeats(_with_lists(replace(layout, named=frozenset(layout.roles)), columns))
    return replace(layout, settled=_is_settled(layout))


def _found(table: Profile, role: str, given: object) -> list[str]:
    """An empty name says that no column plays the role."""
    if not as_list(given) and role in ("verdict", "judge"):
        raise InputError("`columns=` lists no columns of verdicts. Name at least one.")
    return find_columns(table.table, [name for name in as_list(given) if name != ""], f"the {role} in {table.origin}")


def _can_play(column: Column, role: str, layout: Layout, standard: Collection[str]) -> bool:
    """A "gold" of whole sentences is a reference, a "judge" of yes and no the verdict, and "hard" no difficulty."""
    named = {*standard, *layout.told}
    if role in ("difficulty", "stop_after", *COSTS):
        return len(column.numbers) >= len(column.values) / 2
    if role == "gold" and column.kind not in (Kind.FLAG, Kind.EMPTY):
        beside_flags = bool(layout.verdicts) and all(verdicts.kind is Kind.FLAG for verdicts in layout.verdicts)
        in_their_words = any(column.share(verdicts.values) > 0.5 for verdicts in layout.verdicts)
        return in_their_words or (column.holds_grades and not (beside_flags and len(column.values) > 3))
    if "item" in named and named & {"verdict", "k"}:
        return True
    if role == "run":  # "v2-short" is no mere number
        return column.holds_numbering or any("calib" in value for value in column.values)
    if role == "judge" and not layout.verdicts and "k" not in standard:
        return not (column.is_scored or column.holds_replies)
    if role == "verdict":
        return column.kind is not Kind.TEXT or column.holds_replies or not any(map(may_grade, layout.free))
    if role in ("model", "output", "rater") and not layout.verdicts:
        return column.kind is not Kind.FLAG
    return role not in ("system", "criterion") or column.holds_names or column.kind is Kind.FLAG or not column.is_varied


def _with_lists(layout: Layout, columns: Columns) -> Layout:
    """A list of columns under one role is a column of verdicts for each, unless they are named as keys are."""
    for role in (*AXES, "verdict"):
        listed = [layout.table[name] for name in layout.of(role)]
        if isinstance(columns.get(role, ""), str) or len(listed) < len(as_list(columns[role])):
            continue
        are_keys = any(c.names(*ROLES) and c.holds_names and c.kind is not Kind.NUMBER for c in listed)
        if role == "verdict" or not are_keys:
            layout = spread(layout.without(role), listed, role)
            by_row = [column.name for column in layout.free if header_key(column.name) == role != "verdict"]
            return layout.having(**{role: by_row}) if by_row else layout
    return layout


def _with_repeats(layout: Layout) -> Layout:
    """A list in "verdicts", or one family of columns such as "run_1" and "run_2"."""
    if layout.verdicts or layout.counted:
        return layout
    families = defaultdict(list)
    for column in layout.free:
        if header_key(column.name) == "verdicts":
            return layout.having(verdict=[column.name])
        if found := REPEAT_COLUMN.fullmatch(header_key(column.name)):
            families[found[1]].append(column)
    wide = [columns for columns in families.values() if len(columns) > 1]
    if len(wide) == 1 and all(column.kind is not Kind.TEXT or column.holds_replies for column in wide[0]):
        return spread(layout, wide[0], "verdict")
    return layout


def _is_settled(layout: Layout) -> bool:
    if "item" in layout.roles:
        return bool(layout.verdicts) or layout.counted
    listed = bool(layout.of("verdict")) and any(map(pd.api.types.is_list_like, layout.verdicts[0].cells.head(20)))
    return not layout.of("judge", *SETTINGS, "criterion") and (layout.counted or listed or bool(layout.grades))


def with_texts(layout: Layout) -> Layout:
    if _prompt_is_the_question(layout):
        (prompt,), layout = layout.of("prompt"), layout.without("prompt")
        has_another = not layout.settled and any(c.names("input") and c.name != prompt for c in layout.free)
        if layout.lacks("input") and not has_another:
            layout = layout.having(input=[prompt])
    for role in () if layout.settled else (*TEXTS, "reason"):
        found = [column for column in layout.free if column.values and _is_the_text(column, role, layout)]
        if found and layout.lacks(role):
            likeliest = min(found, key=lambda column: (column.kind is not Kind.TEXT, column.keys[1] in VAGUE))
            layout = layout.having(**{role: [likeliest.name]})
    return layout


def _prompt_is_the_question(layout: Layout) -> bool:
    """A prompt that is another for each item is not the judge's."""
    if "prompt" in layout.told or not layout.of("prompt") or (layout.settled and "judge" in layout.named):
        return False
    table, items = layout.table, layout.of("item")
    prompt = table[layout.of("prompt")[0]]
    if len(prompt.values) > 20 and prompt.kind is Kind.TEXT and not prompt.holds_names:
        return True
    if not items:
        return len(prompt.values) > 8 or (prompt.is_varied and len(prompt.values) > 2)
    shared = table.differs(items[0], [prompt.name]) > 0.5 or table.differs(prompt.name, items) > 0.5
    return not shared and len(prompt.values) > 2


def _is_the_text(column: Column, role: str, layout: Layout) -> bool:
    if role == "reason":
        if column.has(PERSON) or column.names("prompt", "input"):
            return False
        criteria = [verdicts.name for verdicts in layout.verdicts]
        is_named_so = column.has(REASON) and not is_the_items_own(column.name, column.cells, criteria)
        if column.kind is Kind.WORD:
            return is_named_so and not REASON.isdisjoint(column.keys[1].split("_"))
        return column.kind is Kind.TEXT and (is_named_so or any(map(column.echoes, layout.verdicts)))
    if not column.names(role) or column.has(JUDGE) or (column.parent and column.fullness < 0.6):
        return False
    if role == "rubric":
        return not column.holds_names
    if role == "input":
        return column.kind is Kind.TEXT or column.keys[1] not in VAGUE
    if role == "output":  # and not the judge's reply
        is_in_a_verdict = any(Heading(parent).has(GRADE - {"results", "result"}, REASON) for parent in column.parent)
        return not is_in_a_verdict and not any(map(column.echoes, layout.verdicts))
    return True


def with_costs(layout: Layout) -> Layout:
    """Where the judge's columns say that they are, as "judge_cost" does, a bare "cost" is the system's."""
    marked = [column for column in layout.table.columns.values() if column.has(JUDGE) and column.name != "judge"]
    for role in set(COSTS) - layout.told:
        named = rf"(llm_)?(judge|grader|evaluator|eval)_(total_)?{role}(_usd|_s|_sec|_seconds)?"
        if found := [c.name for c in layout.free if re.fullmatch(named, c.keys[0]) and c.numbers]:
            layout = layout.having(**{role: found[:1]})
        elif marked and not layout.settled and (layout.of("system") or layout.of("output")):
            by_call = [
                layout.differs(name, layout.of("item", "system")) for name in layout.of(role) if layout.of("item")
            ]
            layout = layout if any(by_call) else layout.without(role)
    return layout


def without_system_prompt(layout: Layout) -> Layout:
    """A "system" of whole sentences, under which an item stays the same, is what the judge was told."""
    if "system" in layout.told or not layout.of("system"):
        return layout
    column = layout.table[layout.of("system")[0]]
    is_wordy = min(len(value.split()) for value in column.values or [""]) > 3
    if is_wordy and layout.tells_rows_apart(column) and not layout.makes_other_outputs(column):
        return layout.having(system=[])
    return layout


def with_sides(layout: Layout) -> Layout:
    """The two systems of a pair go by their columns' names, or by one of them being each row's verdict."""
    if not layout.lacks("system_a"):
        return layout
    names = [column for column in layout.free if not column.holds_sentences]
    sides = [next((column for column in names if column.names(side)), None) for side in SIDES]
    if not all(sides) and layout.verdicts and layout.verdicts[0].kind is Kind.WORD:
        winners = meanings(layout.verdicts[0].sample).to_numpy()
        wins = {column: meanings(column.sample).to_numpy() == winners for column in names if column.kind is Kind.WORD}
        wins = {column: won for column, won in wins.items() if 0.05 < won.mean() < 0.95}
        winners_named = np.sum([*wins.values()], axis=0)
        if len(wins) == 2 and winners_named.max() == 1 and winners_named.mean() > 0.6:
            sides = [*wins]
    first, second = sides
    return layout.having(system_a=[first.name], system_b=[second.name]) if first and second else layout


def with_judges_named(layout: Layout) -> Layout:
    """Settings that differ within an item belong in the judge's name. A "judge_model" is also the judge's model."""
    judges = layout.of("judge")
    if not judges or (layout.settled and "judge" in layout.named):
        return layout
    settings = [name for name in layout.of(*SETTINGS) if layout.tells_rows_apart(layout.table[name])]
    models = [name for name in judges if {"model", "llm"} & set(layout.table[name].words[-2:])]
    if models and layout.lacks("model"):
        layout = layout.having(model=models[:1])
    return layout.having(judge=list(dict.fromkeys([*judges, *settings])))
