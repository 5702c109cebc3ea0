"""What each verdict value means: positive, negative, or a call that failed."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .._words import count, listing, quote
from ..errors import InputError
from .cells import BLANKS, as_number, by_value, distinct, numbers, place

YES = ("yes", "pass", "true", "correct", "1", "y", "t", "passed", "positive")
NO = ("no", "fail", "false", "incorrect", "0", "n", "f", "failed", "negative")
USUAL = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
OPPOSITE = dict(zip(YES + NO, NO + YES, strict=True))


def spelling(value: Any) -> str:
    """One spelling for each value: "Yes " is "yes", and 1.0 is "1"."""
    number = as_number(value)
    return " ".join(str(value).split()).casefold() if number is None else f"{number + 0:.12g}"


@dataclass(frozen=True)
class Coding:
    """What the classes are called, and how the values of a table map to them."""

    classes: tuple[str, ...]  # the negative, then the positive; on a scale, from low to high
    threshold: float | None = None
    scale: str = "binary"

    @classmethod
    def of(cls, stored: dict[str, Any]) -> "Coding":
        coding = cls(**stored)
        return replace(coding, classes=tuple(coding.classes))

    @property
    def positive(self) -> str:
        return self.classes[-1]

    @property
    def values(self) -> list[Any]:
        """The classes as a table shows them: 0 and 1, the numbers of a scale, or its words."""
        if self.scale == "binary":
            return [0, 1]
        own = [number for name in self.classes if (number := as_number(name)) is not None]
        return list(self.classes) if len(own) < len(self.classes) else [int(n) if n.is_integer() else n for n in own]

    def as_options(self, options: Mapping[str, Any]) -> dict[str, Any]:
        """Options for `read` under which further verdicts get this coding, unless they ask for another."""
        asked = {name for name in ("positive", "threshold", "scale", "classes") if options.get(name) is not None}
        own: dict[str, Any] = {} if self.positive in YES else {"positive": self.positive}
        if self.scale != "binary":
            own = {"scale": self.scale, "classes": self.classes}
        elif self.threshold is not None:
            own = {"threshold": self.threshold}
        return {**options, **{name: own[name] for name in own.keys() - asked if asked <= own.keys()}}

    def meets(self, options: Mapping[str, Any]) -> bool:
        """Whether these options of `read` ask for nothing else."""
        positive, classes = options.get("positive"), options.get("classes")
        return (
            options.get("threshold") in (None, self.threshold)
            and options.get("scale") in (None, self.scale)
            and (classes is None or tuple(map(spelling, classes)) == self.classes)
            and (positive is None or (self.scale == "binary" and self.code(spelling(positive)) == 1))
        )

    def agrees_with(self, other: "Coding") -> bool:
        """Whether a class means the same in both, as "yes" and "pass" do."""
        if "binary" not in (self.scale, other.scale) or self.scale != other.scale:
            return (self.scale, self.classes) == (other.scale, other.classes)
        meanings = [1 if own.threshold is not None else USUAL.get(own.positive, own.positive) for own in (self, other)]
        return meanings[0] == meanings[1] and len({self.threshold, other.threshold} - {None}) < 2

    @property
    def scores(self) -> np.ndarray:
        """What each class counts for in a mean: its own number, else its rank from 1."""
        if self.scale == "binary":
            return np.arange(2.0)
        own = [as_number(name) for name in self.classes]
        return np.arange(1.0, len(own) + 1) if None in own else np.array(own)

    def code(self, word: str) -> float | None:
        if self.threshold is not None and (score := as_number(word)) is not None:
            return float(score >= self.threshold)
        if word in self.classes:
            return float(self.classes.index(word))
        if word in USUAL and self.scale == "binary":
            return abs(USUAL[word] - (self.positive in NO))
        return None


def spelt(column: pd.Series, missing: Collection[str], kept: Collection[str] = ()) -> pd.Series:
    """The column in one spelling, as categories, with blanks and failed calls missing."""
    blanks = BLANKS - set(kept) | set(missing)
    return by_value(column, lambda value: None if (word := spelling(value)) in blanks else word, "category")


def choose_coding(table: pd.DataFrame, positive: Any, threshold: float | None) -> Coding | None:
    """The coding that the options and the spelt verdicts imply, or None where they do not settle it."""
    found = table["verdict"].value_counts()
    words = sorted(found[found > 0].index, key=lambda word: (-found[word], word))
    if threshold is not None:
        if positive is not None:
            raise InputError("Give `positive=` or `threshold=`, not both: with a threshold, high scores are positive.")
        if isinstance(threshold, str) or as_number(threshold) is None:
            raise InputError(f"`threshold=` must be a number; it is {threshold!r}.")
        scores = numbers(table[~table["verdict"].isin(list(USUAL))], "verdict")
        if scores.isna().all() and not {"0", "1"} & set(words):
            raise InputError(f"`threshold=` is for scores, but the verdicts are {listing(words)}. Leave it out.")
        return Coding((f"below {threshold:g}", f"{threshold:g} or more"), float(threshold))
    chosen = None if positive is None else spelling(positive)
    if all(word in USUAL for word in words) and (chosen is None or chosen in USUAL):
        yes = chosen or next((word for word in words if word in YES), OPPOSITE[words[0]] if words else "1")
        return Coding((next((word for word in words if USUAL[word] != USUAL[yes]), OPPOSITE[yes]), yes))
    if chosen is None:
        return None
    others = [word for word in words if word != chosen]
    if chosen not in words and len(others) > 1:
        raise InputError(f"`positive=` is {quote(positive)}, but the verdicts are {listing(words)}. Name one of them.")
    if len(others) > 1:
        raise unsettled(table)
    return Coding((others[0] if others else f"not {chosen}", chosen))


def unsettled(table: pd.DataFrame) -> InputError:
    """Why the verdicts are not yet yes or no, and the ways to make them so."""
    verdicts = table["verdict"].map(spelling, na_action="ignore")
    found = verdicts.value_counts().loc[lambda found: found > 0]
    words = sorted(found.index)
    if len(words) <= 2:
        return InputError(f"The verdicts are {listing(words)}. Say which one is positive with `positive=`.")
    rare = min([word for word in words if word not in USUAL] or words, key=lambda word: found[word])
    return InputError(
        f"The verdicts have more than two values: {listing(words)}. The rarest, {quote(rare)}, is in "
        f"{count(found[rare], 'row')}, first at {place(table, verdicts == rare)}. If it is a slip, correct it; if it "
        "marks a failed call, name it in `missing=`. Cut scores in two with `threshold=`, or keep every value with "
        '`scale="ordinal"` for ratings or `scale="nominal"` for categories.'
    )


def has_stray_word(verdicts: pd.Series) -> bool:
    """Whether a yes and a no, in words, stand beside some third value."""
    words = set(distinct(verdicts)[1])
    usual = words & set(USUAL)
    strays = words - usual
    return {USUAL[word] for word in usual} == {0, 1} and any(as_number(word) is None for word in strays)


def encode_gold(table: pd.DataFrame, coding: Coding, scores: Collection[float]) -> tuple[pd.Series, list[str]]:
    """Spelt gold in the verdicts' coding. `scores` are those the judges gave, where a threshold cuts them."""
    words = distinct(table["gold"])[1]
    if coding.threshold is not None and not 0 < coding.threshold <= 1 and words and set(words) <= {"0", "1"}:
        if all(min(scores, default=0) <= float(word) for word in words):
            raise InputError(
                f"Gold holds only {listing(sorted(words))}, which could be scores below `threshold=` or could mean "
                'no and yes. Write gold as "yes" and "no".'
            )
        return by_value(table["gold"], float, float), [
            "Gold of 0 and 1 is not on the judges' scale: read as no and yes."
        ]
    strays = [word for word in words if coding.code(word) is None]
    one_sided = coding.classes[0] == f"not {coding.positive}" and len(strays) == 1
    if strays and not one_sided:
        raise InputError(
            f"{place(table, table['gold'] == strays[0])}: gold is {quote(strays[0])}, but the verdicts are "
            f"{listing(coding.classes)}. Spell it as they are spelt, or leave it empty."
        )
    return by_value(table["gold"], lambda word: coding.code(word) or 0.0, float), []


def as_found(column: pd.Series) -> pd.Series:
    """Spelt values that have no coding yet: numbers if they all are, else text."""
    numeric = np.all([as_number(word) is not None for word in distinct(column)[1]])
    return by_value(column, float, float) if numeric else by_value(column, str)
