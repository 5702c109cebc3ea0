"""Which output of a pair was shown first, as "ab" or "ba" in the column "order"."""

import re

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import BLANKS, as_name, spelling
from llm_judge_lsm.basics.columns import by_value, distinct
from llm_judge_lsm.basics.headings import Heading
from llm_judge_lsm.core.coding import USUAL

ORDERS = dict.fromkeys(("ab", "a", "12", "afirst", "original", "normal", "forward"), "ab") | dict.fromkeys(
    ("ba", "b", "21", "bfirst", "swapped", "swap", "flipped", "reversed", "reverse", "backward"), "ba"
)
NUMBERED = ({"1": "ab", "2": "ba"}, {"0": "ab", "1": "ba"})
FLAGS = {word: ("ab", "ba")[int(swapped)] for word, swapped in USUAL.items()}
IN_A_NAME = re.compile(r"(?i)(.*?)[\W_]+(ab|ba|original|swapped)")


def with_order(table: pd.DataFrame) -> pd.DataFrame:
    for name in sorted((own for own in table.columns if Heading(own).names("order")), key="order".__ne__):
        words = by_value(table[name], _bare, object)
        found, heading = set(distinct(words)[1]) - BLANKS, Heading(name)
        known = [ORDERS, *[FLAGS] * (not heading.has(frozenset(("order", "first")))), *NUMBERED]
        if found and (meanings := next((own for own in known if found <= own.keys()), None)):
            return table.drop(columns=name).assign(order=by_value(words, meanings.get, object))
        if "first" in heading.words and ("system_a" in table or len(found) == 2):
            return _by_the_first_systems_name(table, name)
    return _from_the_judges_names(table)


def _bare(value: object) -> str:
    return re.sub(r"[\W_]", "", spelling(value))


def _by_the_first_systems_name(table: pd.DataFrame, name: str) -> pd.DataFrame:
    first = by_value(table[name], as_name, object)
    if "system_a" not in table:
        table = table.assign(**dict(zip(("system_a", "system_b"), first.dropna().unique(), strict=False)))
    swapped = first.notna().to_numpy() & (first.to_numpy() != by_value(table["system_a"], as_name, object).to_numpy())
    return table.drop(columns=name).assign(order=np.where(swapped, "ba", "ab"))


def _from_the_judges_names(table: pd.DataFrame) -> pd.DataFrame:
    """As columns such as "verdict_ab" and "verdict_ba" leave them."""
    names = distinct(table["judge"])[1] if "judge" in table else []
    parts = {name: found for name in names if (found := IN_A_NAME.fullmatch(str(name)))}
    if len(parts) < max(2, len(names)):
        return table
    judge = by_value(table["judge"], lambda name: parts[name][1], "category")
    return table.assign(judge=judge, order=by_value(table["judge"], lambda name: ORDERS[_bare(parts[name][2])], object))
