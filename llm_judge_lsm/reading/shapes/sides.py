"""A pair that was asked again with its sides exchanged is the same item, in the other order."""

import re

import numpy as np
import pandas as pd

from llm_judge_lsm.core.columns import combinations, first_rows
from llm_judge_lsm.core.headings import GOLD, JUDGE, PERSON, SIDES, Heading
from llm_judge_lsm.core.schema import TURNED

SIDE_A = re.compile(r"[_ ][aA1]$|[a-z][A1]$")  # how the name of a column of the first side ends


def with_same_sides(table: pd.DataFrame) -> pd.DataFrame:
    """The table in which an item that was asked both ways round has the same system on side a in every row.

    That is the one which was on side a when the two systems first met. A row that is turned gets the order "ba".
    """
    if not all(side in table and table[side].notna().all() for side in SIDES):
        return table
    codes, _ = pd.factorize(np.concatenate([table[side].astype(str) for side in SIDES]))
    on_a, on_b = codes.reshape(2, -1)
    keys = pd.DataFrame({"item": table["item"].array, "low": np.minimum(on_a, on_b), "high": np.maximum(on_a, on_b)})
    match_up = combinations(keys, ["low", "high"])
    item = combinations(keys, ["item", "low", "high"])
    is_reversed = on_a != on_a[first_rows(match_up)][match_up]
    share_reversed = (np.bincount(item, is_reversed) / np.bincount(item))[item]
    asked_both_ways = (share_reversed > 0) & (share_reversed < 1)
    if not asked_both_ways.any():
        return table

    turned = asked_both_ways & is_reversed
    columns = {}
    for name_a, name_b in columns_by_side(table):
        a, b = table[name_a].astype(object), table[name_b].astype(object)
        columns[name_a] = a.mask(turned, b)
        columns[name_b] = b.mask(turned, a)
    columns["order"] = np.where(turned, "ba", np.where(asked_both_ways, "ab", table.get("order", "ab")))
    columns[TURNED] = turned
    return table.assign(**columns)


def columns_by_side(table: pd.DataFrame) -> list[tuple[str, str]]:
    """The pairs of columns such as "output_a" and "output_b", or "answer1" and "answer2", but not two people's."""
    pairs = []
    for name in table.columns:
        if SIDE_A.search(name) and not Heading(name).has(PERSON, GOLD, JUDGE):
            counterpart = name[:-1] + chr(ord(name[-1]) + 1)
            if counterpart in table:
                pairs.append((name, counterpart))
    return pairs


def outputs_by_side(table: pd.DataFrame) -> list[tuple[str, str]]:
    return [(a, b) for a, b in columns_by_side(table) if Heading(a[:-1]).names("output")]
