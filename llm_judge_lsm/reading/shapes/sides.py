"""A pair that was asked again with its sides exchanged is the same item, in the other order."""

import re

import numpy as np
import pandas as pd

from llm_judge_lsm.core.columns import combinations, first_rows
from llm_judge_lsm.core.headings import GOLD, JUDGE, PERSON, SIDES, Heading
from llm_judge_lsm.core.schema import TURNED

SIDE_A = re.compile(r"[_ ][aA1]$|[a-z][A1]$")


def with_same_sides(table: pd.DataFrame) -> pd.DataFrame:
    """On such items, two systems get the sides that they had when they first met."""
    if not all(side in table and table[side].notna().all() for side in SIDES):
        return table
    sides = pd.factorize(np.concatenate([table[side].astype(str) for side in SIDES]))[0].reshape(2, -1)
    keys = pd.DataFrame({"item": table["item"].array, "low": sides.min(axis=0), "high": sides.max(axis=0)})
    meeting, item = combinations(keys, ["low", "high"]), combinations(keys, list(keys))
    other_way = sides[0] != sides[0][first_rows(meeting)][meeting]
    share = (np.bincount(item, other_way) / np.bincount(item))[item]
    if not (both := (share > 0) & (share < 1)).any():
        return table
    turned, exchanged = both & other_way, dict[str, pd.Series]()
    for a, b in columns_by_side(table):
        one, other = table[a].astype(object), table[b].astype(object)
        exchanged |= {a: one.mask(turned, other), b: other.mask(turned, one)}
    order = np.where(turned, "ba", np.where(both, "ab", table.get("order", "ab")))
    return table.assign(**exchanged, order=order, **{TURNED: turned})


def columns_by_side(table: pd.DataFrame) -> list[tuple[str, str]]:
    """Such as "output_a" and "output_b", or "answer1" and "answer2", but not two people's."""
    firsts = [name for name in table.columns if SIDE_A.search(name) and not Heading(name).has(PERSON, GOLD, JUDGE)]
    return [(name, other) for name in firsts if (other := name[:-1] + chr(ord(name[-1]) + 1)) in table]


def outputs_by_side(table: pd.DataFrame) -> list[tuple[str, str]]:
    return [pair for pair in columns_by_side(table) if Heading(pair[0][:-1]).names("output")]
