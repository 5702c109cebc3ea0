"""A preference between two outputs: "a", "b" or "tie". The column "order" says which was shown first."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import USUAL, Choice, ErrorRate, on
from llm_judge_lsm.core.cells import BLANKS, as_name, spelling
from llm_judge_lsm.core.columns import by_value, combinations, distinct
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import TURNED
from llm_judge_lsm.core.words import quote

from .parsing import Parsed, Unparsed
from .scale import PREFERENCES, Category

POINTS = {"a": 1, "b": 0, "tie": 0.5}
MIRRORED = {"a": "b", "b": "a"}

A_SIDE = r"(?:(?:model|system|response|answer|output|assistant|option)[ _]?)?{}(?:[ _]?(?:wins|is better|>+[ab]))?"
SPELLINGS = {
    "tie": re.compile(r"tie\b.*|tie_.*|draw|equal|same|both.*|neither|a=b|0|3|[cnt]|1\.5"),
    "a": re.compile(A_SIDE.format("[a1]") + "|first|left"),
    "b": re.compile(A_SIDE.format("[b2]") + "|second|right"),
}
PLACES = ("first", "second", "left", "right")  # these name where an output stood, and not whose it is
BEYOND_CHANCE = 2.5  # standard errors

ORDERS = {
    **dict.fromkeys(("ab", "a", "12", "afirst", "original", "normal", "forward"), "ab"),
    **dict.fromkeys(("ba", "b", "21", "bfirst", "swapped", "swap", "flipped", "reversed", "reverse", "backward"), "ba"),
}
NUMBERED_ORDERS = ({"1": "ab", "2": "ba"}, {"0": "ab", "1": "ba"})
WAS_SWAPPED = {word: "ba" if is_yes else "ab" for word, is_yes in USUAL.items()}
ORDER_IN_A_NAME = re.compile(r"(?i)(.*?)[\W_]+(ab|ba|original|swapped)")


@dataclass(frozen=True)
class Pair(Category):
    classes: tuple[str, ...] = PREFERENCES

    outcome = "win rate"
    claim = "win_rate_above"
    paired = True
    has_mean = True

    @property
    def points(self) -> np.ndarray:
        return np.array([POINTS[name] for name in self.classes])

    @property
    def ranks(self) -> np.ndarray:
        return self.points.argsort().argsort()

    def headline(self, side_a: str) -> str:
        return f"Win rate of {quote(side_a)}"

    @property
    def legend(self) -> str:
        return "A tie counts as half a win."

    @property
    def error_rates(self) -> dict[str, ErrorRate]:
        return {"overall_error": ErrorRate("mistakes", "misses the winner, or the tie, in", "its verdicts")}

    def why_not(self, claim: str) -> str:
        return "Pairs have a win rate. Use `win_rate_above=`."

    def question(self, criterion: str) -> str:
        return f"Which is better{on(criterion)}?"

    @property
    def choices(self) -> list[Choice]:
        return [Choice("a", "A is better", "a"), Choice("b", "B is better", "b"), Choice("t", "Tie", "tie")]

    @classmethod
    def parse(cls, table: Unparsed) -> Parsed:
        rows, about_sides = _by_system(_with_order(table.rows))
        labels = None if table.labels is None else _as_preferences(table.labels)
        rows, kind, findings = super().parse(replace(table, rows=rows, labels=labels))
        return Parsed(rows, kind, about_sides + findings)


def holds_pairs(rows: pd.DataFrame, missing: Collection[str] = ()) -> bool:
    """Whether the verdicts are preferences. With no column for each side, "A" and "B" alone may be grades."""
    words = {spelling(value) for value in distinct(rows["verdict"])[1][:50]} - BLANKS - set(map(spelling, missing))
    if "system_a" in rows and words & _system_names(rows):
        return True
    if not words or not all(map(preference, words)) or words <= {"0", "1"}:
        return False
    outputs = [name for name in map(Heading, rows.columns) if name.is_of_one_side]
    return "system_a" in rows or len(outputs) > 1 or any(len(word) > 1 and word != "1.5" for word in words)


def unread_sides(rows: pd.DataFrame) -> list[Finding]:
    """For a table that was not read as pairs."""
    if not _names_both_systems(rows):
        return []
    text = 'Each row has two systems, but its verdict does not say which won. For a win rate, write "a", "b" or "tie".'
    return [note("unread_column", text)]


def _by_system(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[Finding]]:
    """Verdicts in which "a" is system a. If the two orders oppose each other, the judge meant the first place."""
    place_is_known = TURNED in rows or by_value(rows["verdict"], spelling, object).isin(PLACES).any()
    rows = _as_preferences(rows)
    swapped = _swapped(rows)
    if place_is_known or not swapped.any():
        return rows, []
    points = by_value(rows["verdict"], POINTS.get, float)
    question = combinations(rows, list(rows.columns.intersection(["item", "judge", "criterion"])))
    in_both = points.groupby([question, swapped]).mean().unstack().reindex(columns=[False, True]).dropna()
    if in_both.empty:
        text = (
            'A verdict of "a" was read as system a, whichever was shown first. For places, write "first" and "second".'
        )
        return rows, [note("by_system", text)]
    if not (in_both.std() > 0).all() or in_both[False].corr(in_both[True]) * np.sqrt(len(in_both)) > -BEYOND_CHANCE:
        return rows, []
    text = 'The two orders oppose each other, so "a" was read as the output that was shown first, and not as system a.'
    return rows.assign(verdict=_mirrored(rows["verdict"], swapped)), [note("by_place", text)]


def _as_preferences(rows: pd.DataFrame) -> pd.DataFrame:
    """Verdicts and gold as "a", "b" and "tie". Any other value stays, and is refused later."""
    turned = rows[TURNED].eq(True).to_numpy() if TURNED in rows else np.False_
    for name in rows.columns.intersection(["verdict", "gold"]):
        words = by_value(rows[name], spelling, object)
        preferences = by_value(words, lambda word: preference(word) or word, object)
        preferences = _mirrored(preferences, turned | (_swapped(rows) & words.isin(PLACES).to_numpy()))
        if _names_both_systems(rows):
            for side in ("a", "b"):
                names_the_system = words == by_value(rows[f"system_{side}"], spelling, object)
                preferences = preferences.mask(names_the_system.to_numpy(), side)
        rows = rows.assign(**{name: preferences})
    return rows.drop(columns=TURNED, errors="ignore")


def preference(word: str) -> str | None:
    return next((side for side, pattern in SPELLINGS.items() if pattern.fullmatch(word)), None)


def _mirrored(preferences: pd.Series, where: np.ndarray) -> pd.Series:
    return preferences.mask(where, by_value(preferences, lambda word: MIRRORED.get(word, word), object))


def _swapped(rows: pd.DataFrame) -> np.ndarray:
    return rows["order"].isin(["ba"]).to_numpy() if "order" in rows else np.zeros(len(rows), bool)


def _names_both_systems(rows: pd.DataFrame) -> bool:
    return "system_a" in rows and "system_b" in rows


def _system_names(rows: pd.DataFrame) -> set[str]:
    return {spelling(value) for value in distinct(rows["system_a"])[1][:1000]} - {"0", "1"}


def _with_order(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with "ab" or "ba" in the column "order", wherever the table tells which output came first."""
    candidates = [name for name in rows.columns if Heading(name).names("order")]
    for name in sorted(candidates, key=lambda name: name != "order"):
        words = by_value(rows[name], _letters_and_digits, object)
        found, heading = set(distinct(words)[1]) - BLANKS, Heading(name)
        is_a_flag = not heading.has(frozenset(("order", "first")))
        for orders in [ORDERS, WAS_SWAPPED, *NUMBERED_ORDERS] if is_a_flag else [ORDERS, *NUMBERED_ORDERS]:
            if found and found <= orders.keys():
                return rows.drop(columns=name).assign(order=by_value(words, orders.get, object))
        if "first" in heading.words and ("system_a" in rows or len(found) == 2):
            return _order_from_first_system(rows, name)
    return _order_from_judges(rows)


def _order_from_first_system(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    first = by_value(rows[column], as_name, object)
    if "system_a" not in rows:
        rows = rows.assign(**dict(zip(("system_a", "system_b"), first.dropna().unique(), strict=False)))
    swapped = first.notna().to_numpy() & (first.to_numpy() != by_value(rows["system_a"], as_name, object).to_numpy())
    return rows.drop(columns=column).assign(order=np.where(swapped, "ba", "ab"))


def _order_from_judges(rows: pd.DataFrame) -> pd.DataFrame:
    """Columns such as "verdict_ab" and "verdict_ba" have become two judges by now, and are one."""
    judges = distinct(rows["judge"])[1] if "judge" in rows else []
    parts = {name: match for name in judges if (match := ORDER_IN_A_NAME.fullmatch(str(name)))}
    if len(parts) < max(2, len(judges)):
        return rows
    return rows.assign(
        judge=by_value(rows["judge"], lambda name: parts[name][1], "category"),
        order=by_value(rows["judge"], lambda name: ORDERS[_letters_and_digits(parts[name][2])], object),
    )


def _letters_and_digits(value: object) -> str:
    return re.sub(r"[\W_]", "", spelling(value))
