"""Verdicts that keep their own values: a `Rating` has an order, and a `Category` has none."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import AnswerKind, Choice, Ends, ErrorRate, on
from llm_judge_lsm.core.cells import as_number, natural_order, spelling
from llm_judge_lsm.core.columns import as_found, by_value, distinct, in_one_spelling, place
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import count, listing, number_range, option, quote, signed_range
from llm_judge_lsm.errors import InputError

from .leaning import low_to_high
from .parsing import Parsed, UncountedError, Unparsed

KEYS = "123456789abdefghijkln"  # in the labeller, c, m, s and u have other work
TOP_RATING = 10  # that has a key of its own
SHORT_SCALES = ([0, 1, 2], [0, 1, 2, 3], [1, 2, 3], [1, 2, 3, 4, 5, 6, 7])  # taken as whole where all were given
PREFERENCES = ("a", "b", "tie")


@dataclass(frozen=True)
class Scale(AnswerKind):
    outcome = "mean score"
    blanks_that_count: ClassVar[tuple[str, ...]] = ()  # words that elsewhere mean no verdict

    @property
    def numbers(self) -> list[float] | None:
        """The classes as numbers, or None if any is no number."""
        numbers = [number for name in self.classes if (number := as_number(name)) is not None]
        return numbers if len(numbers) == len(self.classes) else None

    @property
    def values(self) -> list[Any]:
        if self.numbers is None:
            return list(self.classes)
        return [int(number) if number.is_integer() else number for number in self.numbers]

    @property
    def points(self) -> np.ndarray:
        return np.arange(1.0, len(self.classes) + 1) if self.numbers is None else np.array(self.numbers)

    def codes(self, values: pd.Series) -> pd.Series:
        return by_value(values, lambda value: self.code(spelling(value)), float)

    def as_options(self) -> dict[str, Any]:
        return {"scale": self.scale, "classes": list(self.classes)}

    def satisfies(self, options: ReadOptions) -> bool:
        return (
            (options.threshold, options.positive) == (None, None)
            and not options.lower_is_better
            and options.scale in (None, self.scale)
            and (options.classes is None or tuple(map(spelling, options.classes)) == self.classes)
        )

    @property
    def error_rates(self) -> dict[str, ErrorRate]:
        return {"overall_error": ErrorRate("mistakes", "misses the exact class on", "the items")}

    @property
    def choices(self) -> list[Choice]:
        return [Choice(key, name, name) for key, name in zip(KEYS, self.classes, strict=False)]

    @classmethod
    def parse(cls, table: Unparsed) -> Parsed:
        earlier_classes = table.earlier.classes if isinstance(table.earlier, Scale) else ()
        named = [spelling(name) for name in table.options.classes or earlier_classes]

        def respelt(part: pd.DataFrame) -> pd.DataFrame:
            for name in part.columns.intersection(["verdict", "gold"]):
                words = in_one_spelling(part[name], table.options.missing, named or cls.blanks_that_count)
                part = part.assign(**{name: by_value(words, str, object)})
            return part

        rows, findings = table.attach_gold(respelt(table.rows), None if table.labels is None else respelt(table.labels))
        found = {name: set(distinct(rows[name])[1]) for name in rows.columns.intersection(["verdict", "gold"])}
        classes = tuple(named or cls._in_order(set().union(*found.values())))
        _require_classes(rows, classes)
        if classes != PREFERENCES and (only_in_gold := found.get("gold", set()) - found["verdict"]):
            findings.append(never_given(only_in_gold))
        return Parsed(rows.assign(**{name: as_found(rows[name]) for name in found}), cls(classes), findings)

    @staticmethod
    def _in_order(words: Collection[str]) -> list[str]:
        """The classes, where no option lists them."""
        return sorted(words, key=float if all(as_number(word) is not None for word in words) else natural_order)


@dataclass(frozen=True)
class Category(Scale):
    scale = "nominal"
    claim: ClassVar[str | None] = None
    has_mean = False
    blanks_that_count = ("none",)

    def headline(self, side_a: str) -> str:
        return "Commonest class"

    def question(self, criterion: str) -> str:
        return f"What is the right verdict{on(criterion)}?"


@dataclass(frozen=True)
class Rating(Scale):
    scale = "ordinal"
    rated = True
    claim = "mean_score_above"
    largest_drop = np.inf

    @property
    def ranks(self) -> np.ndarray:
        return np.arange(len(self.classes))

    def doubts_on_direction(self, faults: Sequence[str], options: ReadOptions) -> list[Finding]:
        if options.lower_is_better is False or not (faults or options.lower_is_better):
            return []
        problem = "Comparisons take the higher mean score for the better one"
        cut = option("threshold", float(f"{self.points[len(self.classes) // 2 - 1]:g}"))
        if options.lower_is_better:
            remedy = f"For low scores to pass, cut them as with {cut}, and no `scale=`."
            return [warning("fault_is_positive", f"{problem}. {remedy}")]
        low, high = option("lower_is_better", True), option("lower_is_better", False)
        remedy = f"If low is good, say {cut} {low} and no `scale=`; if high is, {high}."
        return [note("fault_is_positive", f"{problem}, but {quote(faults[0])} sounds like a fault. {remedy}")]

    def headline(self, side_a: str) -> str:
        return "Mean score"

    def show(self, value: float) -> str:
        return f"{value:.2f}"

    def show_range(self, value: float, low: float, high: float) -> str:
        return number_range(value, low, high)

    def show_change(self, value: float, low: float, high: float) -> str:
        return signed_range(value, low, high, as_points=False)

    def show_bar(self, bar: float) -> str:
        return f"{bar:g}"

    def show_drop(self, drop: float) -> str:
        return f"{drop:g}"

    def question(self, criterion: str) -> str:
        return f"What is the right rating{on(criterion)}?"

    @property
    def choices(self) -> list[Choice]:
        """Small whole numbers are their own keys."""
        if not all(name.isdecimal() and int(name) <= TOP_RATING for name in self.classes):
            return super().choices
        return [Choice("x" if rating == "10" else rating, rating, rating) for rating in self.classes]

    @property
    def usual_ends(self) -> Ends | None:
        if self.numbers is None:
            return None
        low, high = min(self.numbers), max(self.numbers)
        if self.numbers in SHORT_SCALES:
            return low, high
        if low < 0:
            return min(low, -high), max(high, -low)
        if high <= 1:
            return 0, 1
        usual = _scale_around(high)
        return min(low, float(usual[0])), float(usual[-1])

    def reaching(self, ends: Ends) -> Self:
        """It keeps its own classes, and is filled in by its own step, as far as a scale has room."""
        own = set(self.points.tolist())
        for ratings in ({*own, *ends, *_steps_between(ends, self.points)}, {*own, *ends}):
            classes = tuple(dict.fromkeys(map(spelling, sorted(ratings))))
            if len(classes) <= limits.CLASSES:
                return replace(self, classes=classes)
        return self

    @property
    def gold_words(self) -> tuple[str, ...]:
        """A person may rate beyond the judge's range."""
        return ()

    @staticmethod
    def _in_order(words: Collection[str]) -> list[str]:
        numbers = [word for word in words if as_number(word) is not None]
        if words and not numbers:
            raise UncountedError(
                f"The order of {listing(sorted(words))} is unknown. List them from low to high: "
                f"{option('classes', low_to_high(words) or sorted(words))}, if that is their order."
            )
        return _scale_around(float(numbers[0])) if len(numbers) == 1 else sorted(numbers, key=float)


def _scale_around(rating: float) -> list[str]:
    """The classes where every rating is the same: those of the shortest usual scale that holds it."""
    if 0 < rating < 1:
        usual = [0, 1]
    elif rating > TOP_RATING:
        usual = [0, 100]
    else:
        usual = list(range(1, 6 if rating <= 5 else TOP_RATING + 1))
    return [spelling(number) for number in sorted({*usual, rating})]


def _steps_between(ends: Ends, ratings: np.ndarray) -> list[float]:
    """The values of the scale that these ratings are steps of. Empty if they are uneven, or the steps too many."""
    low, high = min(*ends, *ratings), max(*ends, *ratings)
    for step in (1, np.diff(np.sort(ratings)).min()):
        places = (ratings - ratings[0]) / step
        if np.allclose(places, places.round()) and high - low < step * limits.CLASSES:
            steps = (ratings[0] + step * np.arange(-limits.CLASSES, limits.CLASSES)).round(9)
            return [float(rating) for rating in steps if low <= rating <= high]
    return []


def never_given(values: set[str]) -> Finding:
    text = f"Gold has {count(len(values), 'value')} that no judge ever gave: {listing(sorted(values))}."
    return warning("class_never_given", text)


def _require_classes(rows: pd.DataFrame, classes: tuple[str, ...]) -> None:
    if not 2 <= len(set(classes)) == len(classes) <= limits.CLASSES:
        raise UncountedError(
            f"A scale has 2 to {limits.CLASSES} different values, and this one has {listing(classes)}. "
            "List them in `classes=`, round the scores, or cut them in two with `threshold=`."
        )
    for name in rows.columns.intersection(["verdict", "gold"]):
        stray = rows[name].notna() & ~rows[name].isin(classes)
        if stray.any():
            raise InputError(
                f"{place(rows, stray)}: the {name} is {quote(rows[name][stray].iloc[0])}, but the classes are "
                f"{listing(classes, limits.CLASSES)}. Correct it, or name it in `classes=` or `missing=`."
            )
