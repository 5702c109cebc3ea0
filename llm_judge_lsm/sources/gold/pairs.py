"""Labels for pairs, whose sheet may have the two sides the other way round."""

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.headings import Heading
from llm_judge_lsm.basics.vocabulary import SIDES
from llm_judge_lsm.sources.shapes.sides import TURNED, columns_by_side

from .columns import as_compared


def with_our_pairs(given: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """A label may name its pair by the case and the two systems."""
    given = given.rename(
        columns={
            name: side for side in SIDES for name in given.columns if Heading(name).names(side) and side not in given
        }
    )
    if not all(side in part for side in SIDES for part in (given, table)):
        return given
    items, ours = table.drop_duplicates("item"), dict[tuple[str, frozenset[str]], str]()
    for name in items.columns.intersection(["case", "item"], sort=True):
        ours |= dict(zip(_keys(items, name), items["item"].astype(str), strict=True))
    whole = given[list(SIDES)].notna().all(axis=1).to_numpy()
    strangers = given[SIDES[0]].astype(str) + " vs " + given[SIDES[1]].astype(str) + ": " + given["item"].astype(str)
    found = [ours.get(key, stranger) for key, stranger in zip(_keys(given, "item"), strangers, strict=True)]
    return given.assign(item=np.where(whole, found, given["item"]))


def on_our_sides(given: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
    """The labels with their items' systems, and marked where the sheet's systems or outputs are exchanged."""
    if not (sides := columns_by_side(table)):
        return given
    items = table.drop_duplicates("item")
    ours = items.set_axis(items["item"].astype(str)).reindex(given["item"].astype(str))
    turned = np.zeros(len(given), bool)
    for a, b in (names for names in sides if set(names) <= set(given.columns)):
        first, second, our_first, our_second = (
            as_compared(part[name]).fillna("").to_numpy() for part in (given, ours) for name in (a, b)
        )
        turned |= (first != second) & (first == our_second) & (second == our_first)
    return given.assign(**{side: ours[side].to_numpy() for side in SIDES if side in ours}, **{TURNED: turned})


def _keys(table: pd.DataFrame, name: str) -> list[tuple[str, frozenset[str]]]:
    systems = map(frozenset, zip(*(as_compared(table[side]) for side in SIDES), strict=True))
    return list(zip(table[name].astype(str), systems, strict=True))
