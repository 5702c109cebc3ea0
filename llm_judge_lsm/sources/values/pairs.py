"""Verdicts that prefer one of two outputs, as "a", "b" or "tie"."""

import re

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import BLANKS, spelling
from llm_judge_lsm.basics.columns import by_value, combinations, distinct
from llm_judge_lsm.basics.headings import Heading
from llm_judge_lsm.basics.vocabulary import OUTPUT
from llm_judge_lsm.core.coding import MIRRORED
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.sources.shapes.sides import TURNED

SIDE = r"(?:(?:model|system|response|answer|output|assistant|option)[ _]?)?{}(?:[ _]?(?:wins|is better|>+[ab]))?"
SIDES = {"a": re.compile(SIDE.format("[a1]") + "|first|left"), "b": re.compile(SIDE.format("[b2]") + "|second|right")}
TIE = re.compile(r"tie\b.*|tie_.*|draw|equal|same|both.*|neither|a=b|0|3|c|1\.5")
PLACES = ("first", "second", "left", "right")
POINTS = {"a": 1, "b": 0, "tie": 0.5}
BEYOND_CHANCE = 2.5  # standard errors


def of_pairs(table: pd.DataFrame) -> bool:
    """Where the table has no column for each side, the words alone must show it: "A" and "B" may be grades."""
    words = {spelling(value) for value in distinct(table["verdict"])[1][:50]} - BLANKS
    if "system_a" in table and words & _systems(table):
        return True
    if not words or not all(map(_preference, words)) or words <= {"0", "1"}:
        return False
    sides = [own for own in map(Heading, table.columns) if own.has(OUTPUT) and own.has(frozenset("ab12"))]
    return "system_a" in table or len(sides) > 1 or any(len(word) > 1 and word != "1.5" for word in words)


def numbers_for_sides(table: pd.DataFrame) -> list[Finding]:
    """For a table that was not read as pairs."""
    said = 'Each row has two systems, but its verdict does not say which won. For a win rate, write "a", "b" or "tie".'
    return [note("unread_column", said)] * ("system_a" in table and "system_b" in table)


def as_preferences(table: pd.DataFrame) -> pd.DataFrame:
    """What is none of them stays as it is, for the scale to refuse."""
    turned = table[TURNED].eq(True).to_numpy() if TURNED in table else np.False_
    for name in table.columns.intersection(["verdict", "gold"]):
        words = by_value(table[name], spelling, object)
        found = by_value(words, lambda word: _preference(word) or word, object)
        found = _mirrored(found, turned | (_swapped(table) & words.isin(PLACES).to_numpy()))
        for side in "ab" * ("system_a" in table and "system_b" in table):
            found = found.mask((words == by_value(table[f"system_{side}"], spelling, object)).to_numpy(), side)
        table = table.assign(**{name: found})
    return table.drop(columns=TURNED, errors="ignore")


def by_system(table: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Preferences that name the system. Where the two orders oppose each other, the verdicts named the place."""
    placed = TURNED in table or by_value(table["verdict"], spelling, object).isin(PLACES).any()
    table = as_preferences(table)
    if placed or not (swapped := _swapped(table)).any():
        return table, []
    points = by_value(table["verdict"], POINTS.get, float)
    keys = [combinations(table, list(table.columns.intersection(["item", "judge", "criterion"]))), swapped]
    both = points.groupby(keys).mean().unstack().reindex(columns=[False, True]).dropna()
    if both.empty:
        said = (
            'A verdict of "a" was read as system a, whichever was shown first. For places, write "first" and "second".'
        )
        return table, [note("by_system", said)]
    if not (both.std() > 0).all() or both[False].corr(both[True]) * np.sqrt(len(both)) > -BEYOND_CHANCE:
        return table, []
    said = 'The two orders oppose each other, so "a" was read as the output that was shown first, and not as system a.'
    return table.assign(verdict=_mirrored(table["verdict"], swapped)), [note("by_place", said)]


def _swapped(table: pd.DataFrame) -> np.ndarray:
    return table["order"].isin(["ba"]).to_numpy() if "order" in table else np.zeros(len(table), bool)


def _mirrored(preferences: pd.Series, rows: np.ndarray) -> pd.Series:
    return preferences.mask(rows, by_value(preferences, lambda word: MIRRORED.get(word, word), object))


def _systems(table: pd.DataFrame) -> set[str]:
    return {spelling(value) for value in distinct(table["system_a"])[1][:1000]} - {"0", "1"}


def _preference(word: str) -> str | None:
    return "tie" if TIE.fullmatch(word) else next((side for side, own in SIDES.items() if own.fullmatch(word)), None)
