"""What makes a judge the one that it is, whatever it is called: its model, its prompt and its parameters."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import pandas as pd

from .cells import digest, spelling
from .columns import distinct
from .headings import Heading
from .schema import SETTINGS, SETUP, TEXTS
from .tally import Tally
from .words import listing

Setup = dict[str, list[str]]  # by setting, the values that it had

UNCLAIMED = "unclaimed"  # in a setup, the settings whose columns do not say that they are the judge's
MOST_VALUES = 10  # a prompt with more was filled in for each item
SAMPLE = 50  # of those, which show its template
LONGEST_VALUE = 60
SETTING = (
    r"(model|llm|deployment|provider|prompt|template|instructions?|rubric|temperature|temp|top_p|top_k|max_tokens|"
    r"reasoning_effort|threshold|version|config|params)(?:_(?:name|id|version|hash))?"
)
OF_THE_JUDGE = re.compile(
    rf"(?:\w+_)?(?:(?:judge|judging|grader|grading|evaluator|scorer)_(?:\w+_)??|eval_(?!version)|(?=rubric_)){SETTING}"
)
SYNONYMS = {"llm": "model", "template": "prompt", "temp": "temperature", "instruction": "instructions"}


def setting_columns(names: Iterable[str], called: Mapping[str, str] | None = None) -> dict[str, str]:
    """The setting that each such column holds. Beside one that says it is the judge's, a bare name is the system's.

    called: the name that a column had in the log, where it was renamed for its role. That of the system is there
        only if it may be the judge's model.
    """
    called = called or {}
    claimed = {name: setting for name in names if (setting := _claimed_by(name, called))}
    bare = {name: name for name in SETTINGS} | ({"system": "model"} if "system" in called else {})
    unclaimed = {"rubric": "rubric"} | ({} if claimed else bare)
    return {name: setting for name, setting in unclaimed.items() if name in names} | claimed


def setup_of(rows: pd.DataFrame, called: Mapping[str, str]) -> Setup:
    """That of one judge's rows."""
    setup: Setup = {}
    for name, setting in setting_columns(list(rows.columns), called).items():
        values = distinct(rows[name])[1]
        if len(values) > MOST_VALUES and setting != "rubric":
            values = list(_templates(rows.iloc[:: 1 + len(rows) // SAMPLE], name))
        if len(values) <= MOST_VALUES and (spelt := {_short(spelling(value)) for value in values} - {""}):
            setup[setting] = sorted({*setup.get(setting, ()), *spelt})
            if setting in SETTINGS and not _claimed_by(name, called):
                setup[UNCLAIMED] = [*setup.get(UNCLAIMED, ()), setting]
    return setup


def setups_in(judges: pd.DataFrame, items: pd.DataFrame) -> dict[str, Setup]:
    """By judge. A result of an earlier release has only what stayed the same for a judge or an item."""
    if SETUP in judges:
        return {name: json.loads(cell) if isinstance(cell, str) else {} for name, cell in judges[SETUP].items()}
    return {name: setup_of(judges.loc[[name]], {}) | setup_of(items, {}) for name in judges.index}


def joint_setup(setups: Iterable[Setup]) -> Setup:
    """The values that each setting had in any of them."""
    joint: Setup = {}
    for setting, values in chain.from_iterable(setup.items() for setup in setups):
        joint[setting] = sorted({*joint.get(setting, ()), *values})
    return joint


def changes(before: Setup, now: Setup, only_if_claimed: bool = False) -> Iterator[str]:
    """A phrase for each setting that both record, and that differs."""
    unclaimed = {*before.get(UNCLAIMED, ()), *now.get(UNCLAIMED, ())} if only_if_claimed else set()
    for setting in sorted(before.keys() & now.keys() - unclaimed - {UNCLAIMED}):
        if before[setting] != now[setting]:
            yield f"its {setting} was {listing(before[setting], 2)}, and is {listing(now[setting], 2)}"


def judge_changes(before: Tally, now: Tally, only_if_claimed: bool = False) -> list[str]:
    """From one run to another. Judges that record no setting are told apart by their names."""
    old, new = (joint_setup(setups_in(run.judges, run.items).values()) for run in (before, now))
    if list(changes(old, new)):
        return list(changes(old, new, only_if_claimed))
    names = [sorted(run.judges.index) for run in (before, now)]
    return [] if names[0] == names[1] else [f"it was {listing(names[0], 2)}, and is {listing(names[1], 2)}"]


def _claimed_by(name: str, called: Mapping[str, str]) -> str | None:
    found = OF_THE_JUDGE.fullmatch(Heading(called.get(name, name)).keys[0])
    return found and SYNONYMS.get(found[1], found[1])


def _templates(rows: pd.DataFrame, name: str) -> set[str]:
    """The column's cells without the item's own texts."""
    templates = set()
    for row in rows.to_dict("records"):
        cell = str(row[name])
        for text in sorted((str(row[role]).strip() for role in TEXTS if role in row), key=len, reverse=True):
            cell = cell.replace(text, "...") if text else cell
        templates.add(cell)
    return templates


def _short(value: str) -> str:
    return value if len(value) <= LONGEST_VALUE else f"{value[: LONGEST_VALUE - 12]}... #{digest(value)}"
