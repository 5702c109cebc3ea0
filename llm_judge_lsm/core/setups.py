"""What makes a judge the one that it is, whatever it is called: its model, its prompt and its parameters."""

import json
import re
from collections.abc import Iterable
from itertools import chain

import pandas as pd

from .cells import digest, spelling
from .columns import distinct
from .headings import Heading
from .schema import SETTINGS, SETUP

Setup = dict[str, list[str]]  # by setting, the values that it had

MOST_VALUES = 10  # a prompt with more was filled in for each item
LONGEST_VALUE = 60
OF_THE_JUDGE = re.compile(
    r"(?:\w+_)?(?:judge|judging|grader|grading|evaluator|eval|scorer)_(?:\w+_)??"
    r"(model|llm|prompt|template|rubric|temperature|temp|top_p|top_k|max_tokens|reasoning_effort|version|config|params)"
    r"(?:_(?:name|id|version|hash))?"
)
SYNONYMS = {"llm": "model", "template": "prompt", "temp": "temperature"}


def setting_columns(names: Iterable[str]) -> dict[str, str]:
    """The setting that each such column holds. Where one says that it is the judge's, a bare "model" is not."""
    marked = {name: found[1] for name in names if (found := OF_THE_JUDGE.fullmatch(Heading(name).keys[0]))}
    marked = {name: SYNONYMS.get(setting, setting) for name, setting in marked.items()}
    return {name: name for name in (*SETTINGS, "rubric") if name in names and name not in marked.values()} | marked


def setup_of(rows: pd.DataFrame) -> Setup:
    """That of one judge's rows."""
    setup: Setup = {}
    for name, setting in setting_columns(list(rows.columns)).items():
        values = distinct(rows[name])[1]
        if len(values) <= MOST_VALUES and (spelt := sorted({_short(spelling(value)) for value in values} - {""})):
            setup[setting] = sorted({*setup.get(setting, ()), *spelt})
    return setup


def setups_in(judges: pd.DataFrame, items: pd.DataFrame) -> dict[str, Setup]:
    """By judge. A result of an earlier release has only what stayed the same for a judge or an item."""
    if SETUP in judges:
        return {name: json.loads(cell) if isinstance(cell, str) else {} for name, cell in judges[SETUP].items()}
    return {name: setup_of(judges.loc[[name]]) | setup_of(items) for name in judges.index}


def joint_setups(runs: Iterable[dict[str, Setup]], judges: Iterable[str]) -> list[str]:
    """For each judge, as JSON, the values that its settings had in any of the runs."""
    joint: dict[str, Setup] = {name: {} for name in judges}
    for name, setup in chain.from_iterable(run.items() for run in runs):
        joint[name] |= {setting: sorted({*joint[name].get(setting, ()), *values}) for setting, values in setup.items()}
    return list(map(json.dumps, joint.values()))


def _short(value: str) -> str:
    return value if len(value) <= LONGEST_VALUE else f"{value[: LONGEST_VALUE - 12]}... #{digest(value)}"
