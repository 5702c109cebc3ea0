"""What every kind of answer must tell the other layers. The kinds themselves are in `answers/`."""

import re
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd

from .findings import Finding
from .options import ReadOptions
from .words import percent, percent_range, signed_range

YES = ("yes", "pass", "true", "correct", "1", "y", "t", "passed", "positive")
NO = ("no", "fail", "false", "incorrect", "0", "n", "f", "failed", "negative")
PASSING = ("pass", "passed")
USUAL = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
OPPOSITE = dict(zip(YES + NO, NO + YES, strict=True))
HALF = re.compile(r"part(ial|ially|ly)([ _-](correct|pass(ed)?|true|yes|credit))?")
ASSENT = {"agree": True, "agreed": True, "disagree": False, "disagreed": False}  # of a person, with the verdict

AnyOptions = TypeVar("AnyOptions", bound=ReadOptions)
Ends = tuple[float, float]  # the lowest rating and the highest


class Choice(NamedTuple):
    """One of the labeller's buttons."""

    key: str
    label: str
    gold: str


class ErrorRate(NamedTuple):
    """How sentences speak of it, as in: it "wrongly passes" 8% of "the items that should fail"."""

    name: str
    verb: str
    among: str


def on(criterion: str) -> str:
    """The end of a question, as in: Which is better on "tone"?"""
    return f' on "{criterion}"' if criterion else ""


@dataclass(frozen=True)
class AnswerKind(ABC):
    classes: tuple[str, ...]  # the negative, then the positive; on a scale, from low to high
    shown_as: tuple[str, ...] = field(default=(), kw_only=True, compare=False, repr=False)  # on a labeller's buttons

    scale: ClassVar[str]  # its name in options and in stored files
    outcome: ClassVar[str]  # the figure that sums up the items, in a sentence
    binary: ClassVar[bool] = False  # one class is positive, so there are false positives and false negatives
    paired: ClassVar[bool] = False  # an item is two outputs
    rated: ClassVar[bool] = False  # the outcome is a number on the judge's own scale, and no share
    has_mean: ClassVar[bool] = True  # some classes are better than others, so that there is an outcome

    # Values

    @property
    def positive(self) -> str:
        return self.classes[-1]

    @property
    def ordered(self) -> bool:
        """Whether the classes run from low to high, as no and yes do, and ratings. Categories and pairs do not."""
        return self.binary or self.rated

    @property
    def keeps_scores(self) -> bool:
        """Whether the judges' own numbers lie beside the classes."""
        return False

    @property
    @abstractmethod
    def values(self) -> list[Any]:
        """The classes as the verdict table holds them: 0 and 1, the numbers of a scale, or its words."""

    @property
    @abstractmethod
    def points(self) -> np.ndarray:
        """What each class counts for in the outcome."""

    @property
    def ranks(self) -> np.ndarray | None:
        """Each class's place from worst to best, where some mistakes are further off than others."""
        return None

    @property
    def distances(self) -> np.ndarray:
        """Classes x classes, in steps. Without ranks, all are one step apart."""
        if self.ranks is None:
            return 1 - np.eye(len(self.classes))
        return np.abs(self.ranks[:, None] - self.ranks)

    def code(self, word: str) -> float | None:
        """The number of the class that a word of the user's means."""
        return float(self.classes.index(word)) if word in self.classes else None

    @abstractmethod
    def codes(self, values: pd.Series) -> pd.Series:
        """The number of the class of each of the verdict table's `values`."""

    def agrees_with(self, other: "AnswerKind") -> bool:
        """Whether each class means the same in both."""
        return self == other

    # Direction

    @property
    def lower_is_better(self) -> bool:
        return False

    @property
    def says_pass(self) -> bool:
        """Whether the positive class is known to be the good one."""
        return False

    def doubts_on_direction(self, faults: Sequence[str], options: ReadOptions) -> list[Finding]:
        """Warnings that the higher outcome may be the worse. `faults` are names of the verdicts, such as "toxicity"."""
        return []

    # Options and files

    @abstractmethod
    def as_options(self) -> dict[str, Any]:
        """The options of `read` that ask for this kind."""

    @abstractmethod
    def satisfies(self, options: ReadOptions) -> bool:
        """Whether the options ask for nothing but this kind."""

    @property
    def scale_as_asked(self) -> str:
        return self.scale

    def filled_into(self, options: AnyOptions) -> AnyOptions:
        """The options under which further verdicts are read as this kind, unless they ask for another."""
        asked = {name for name in ("positive", "threshold", "scale", "classes") if getattr(options, name) is not None}
        ours = self.as_options()
        if not asked <= ours.keys():
            return options
        return replace(options, **{name: value for name, value in ours.items() if name not in asked})

    def as_stored(self) -> dict[str, Any]:
        """The "coding" of a saved result, and of a frame's `attrs`."""
        return {"classes": self.classes, "threshold": None, "scale": self.scale, "scored": False}

    # The headline

    @abstractmethod
    def headline(self, side_a: str) -> str:
        """The outcome's title. For pairs, `side_a` is the system whose wins count."""

    @property
    def legend(self) -> str:
        """A sentence on what counts towards the outcome, where its title leaves that open."""
        return ""

    @property
    def class_names(self) -> tuple[str, ...]:
        """Each class as a person says it."""
        return self.shown_as or self.classes

    @property
    @abstractmethod
    def error_rates(self) -> dict[str, ErrorRate]:
        """The error rates that describe a judge, by their column in `Result.judges`."""

    def show(self, value: float) -> str:
        return percent(value)

    def show_range(self, value: float, low: float, high: float) -> str:
        return percent_range(value, low, high)

    def show_change(self, value: float, low: float, high: float) -> str:
        return signed_range(value, low, high)

    # A gate's claim

    claim: ClassVar[str | None]  # the option of `gate` that tests the outcome
    largest_drop: ClassVar[float] = 1

    def show_bar(self, bar: float) -> str:
        return percent(bar)

    def show_drop(self, drop: float) -> str:
        return f"{100 * drop:g} points"

    def why_not(self, claim: str) -> str:
        """The message for a claim that belongs to another kind."""
        return {
            "pass_rate_above": "A scale has no pass rate. Use `mean_score_above=`, or cut it in two with `threshold=`.",
            "mean_score_above": 'Only ratings have a mean score. Read them with `scale="ordinal"`, or use '
            "`pass_rate_above=`.",
            "win_rate_above": 'Only verdicts of "a", "b" and "tie" have a win rate. Use `pass_rate_above=`.',
        }[claim]

    # Labelling

    @abstractmethod
    def question(self, criterion: str) -> str:
        """What the labeller asks. The criterion is empty where the verdicts name none."""

    @property
    @abstractmethod
    def choices(self) -> list[Choice]: ...

    @property
    def usual_ends(self) -> Ends | None:
        """Those of the scale that the judge was probably given, where a person may rate beyond its verdicts."""
        return None

    def reaching(self, ends: Ends) -> Self:
        """With the further classes of a scale that has these ends."""
        return self

    def in_the_words_of(self, choices: Sequence[Choice]) -> Self:
        """With each class named as its button is."""
        labels = {choice.gold: choice.label for choice in choices}
        return replace(self, shown_as=tuple(labels[name] for name in self.class_names))

    @property
    def gold_words(self) -> tuple[str, ...]:
        """All that a person may write on a sheet. Empty where that is left open."""
        return self.classes
