"""What each verdict value means: positive, negative, or a call that failed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from llm_judge_lsm.basics.cells import as_number

YES = ("yes", "pass", "true", "correct", "1", "y", "t", "passed", "positive")
NO = ("no", "fail", "false", "incorrect", "0", "n", "f", "failed", "negative")
USUAL = dict.fromkeys(YES, 1.0) | dict.fromkeys(NO, 0.0)
SCALES = ("ordinal", "nominal")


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

    @property
    def says_pass(self) -> bool:
        return self.threshold is not None or (self.scale == "binary" and self.positive in ("pass", "passed"))

    @property
    def answers(self) -> tuple[str, ...]:
        """What a person may write as gold."""
        return ("pass", "fail") if self.says_pass else self.classes[:: -1 if self.scale == "binary" else 1]

    def as_options(self) -> dict[str, Any]:
        """The options of `read` that ask for this coding."""
        if self.scale != "binary":
            return {"scale": self.scale, "classes": list(self.classes)}
        if self.threshold is not None:
            return {"threshold": self.threshold}
        return {} if self.positive in YES else {"positive": self.positive}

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
