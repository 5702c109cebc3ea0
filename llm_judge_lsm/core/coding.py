"""What each verdict value means: positive, negative, or a call that failed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from llm_judge_lsm.basics.cells import as_number

YES = ("yes", "pass", "true", "correct", "1", "y", "t", "passed", "positive")
NO = ("no", "fail", "false", "incorrect", "0", "n", "f", "failed", "negative")
PASSING = ("pass", "passed")
USUAL = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
OPPOSITE = dict(zip(YES + NO, NO + YES, strict=True))
ASSENT = {"agree": True, "agreed": True, "disagree": False, "disagreed": False}  # of a person, with the verdict
SCALES = ("ordinal", "nominal")
SCORE = "score"  # as a scale: any number, against gold of yes or no
PREFERENCES = ("a", "b", "tie")  # of a judge that compares two outputs
MIRRORED = {"a": "b", "b": "a"}


@dataclass(frozen=True)
class Coding:
    """What the classes are called, and how the values of a table map to them."""

    classes: tuple[str, ...]  # the negative, then the positive; on a scale, from low to high
    threshold: float | None = None
    scale: str = "binary"
    scored: bool = False  # the scores are kept, and the threshold only says what the raw verdicts are

    @classmethod
    def cut_at(cls, threshold: float, lower_is_better: bool) -> "Coding":
        failing, passing = ("above {:g}", "{:g} or less") if lower_is_better else ("below {:g}", "{:g} or more")
        return cls((failing.format(threshold), passing.format(threshold)), float(threshold))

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

    @property
    def of_pairs(self) -> bool:
        return (self.scale, self.classes) == ("nominal", PREFERENCES)

    @property
    def has_mean(self) -> bool:
        """Whether one figure sums up the classes: a pass rate, a mean score or a win rate."""
        return self.scale != "nominal" or self.of_pairs

    @property
    def outcome(self) -> str:
        return "pass rate" if self.scale == "binary" else "win rate" if self.of_pairs else "mean score"

    @property
    def ranks(self) -> np.ndarray | None:
        """For ratings and pairs, each class's place from worst to best."""
        if self.of_pairs:
            return np.array([2, 0, 1])
        return np.arange(len(self.classes)) if self.scale == "ordinal" else None

    @property
    def distances(self) -> np.ndarray:
        """Classes x classes, in steps. Categories are all one step apart."""
        return 1 - np.eye(len(self.classes)) if self.ranks is None else np.abs(self.ranks[:, None] - self.ranks)

    @property
    def prefers_low(self) -> bool:
        return self.positive in NO if self.threshold is None else self.positive.endswith("or less")

    @property
    def says_pass(self) -> bool:
        return self.threshold is not None or (self.scale == "binary" and self.positive in PASSING)

    @property
    def answers(self) -> tuple[str, ...]:
        """What a person may write as gold."""
        return ("pass", "fail") if self.says_pass else self.classes[:: -1 if self.scale == "binary" else 1]

    def as_options(self) -> dict[str, Any]:
        """The options of `read` that ask for this coding."""
        if self.scale != "binary":
            return {"scale": self.scale, "classes": list(self.classes)}
        if self.threshold is not None:
            cut = {"threshold": self.threshold} | ({"scale": SCORE} if self.scored else {})
            return cut | ({"lower_is_better": True} if self.prefers_low else {})
        return {} if self.positive in YES else {"positive": self.positive}

    def agrees_with(self, other: "Coding") -> bool:
        """Whether a class means the same in both, as "yes" and "pass" do."""
        if "binary" not in (self.scale, other.scale) or self.scale != other.scale:
            return (self.scale, self.classes) == (other.scale, other.classes)
        meanings = [1 if own.threshold is not None else USUAL.get(own.positive, own.positive) for own in (self, other)]
        cuts = {own.classes for own in (self, other) if own.threshold is not None}
        return meanings[0] == meanings[1] and len(cuts) < 2

    @property
    def scores(self) -> np.ndarray:
        """What each class counts for in a mean: its own number, else its rank from 1."""
        if self.scale == "binary":
            return np.arange(2.0)
        if self.of_pairs:
            return np.array([1, 0, 0.5])
        own = [as_number(name) for name in self.classes]
        return np.arange(1.0, len(own) + 1) if None in own else np.array(own)

    def code(self, word: str) -> float | None:
        if self.threshold is not None and (score := as_number(word)) is not None:
            return float(score <= self.threshold if self.prefers_low else score >= self.threshold)
        if word in self.classes:
            return float(self.classes.index(word))
        if word in USUAL and self.scale == "binary":
            return abs(USUAL[word] - (self.positive in NO))
        return None
