"""A way of asking several judges, and the calibration that their verdicts carry with them."""

import json
import re
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from datetime import date
from typing import Any, Self

import numpy as np

from llm_judge_lsm.errors import InputError

Said = Sequence[int | None]  # the class that each judge so far gave; None where its call failed

ONLY_SEEN = re.compile(r'\{"seen":\["\w+"(,"\w+")*\]\}')
MOST_SEEN = 500  # labelled items that a calibration lists


@dataclass(frozen=True)
class WayOfAsking:
    """One judge; one whose verdicts of a class a second `checks`; or two, with a third where they differ."""

    judges: tuple[str, ...]
    checks: int | None = None

    def asks_on(self, said: Said) -> bool:
        """Whether the next judge is needed. A failed call counts as a doubt."""
        if not said or len(said) == len(self.judges):
            return not said
        if self.checks is not None:
            return said[0] in (self.checks, None)
        return len(said) == 1 or None in said or said[0] != said[1]

    def path(self, verdicts: Said) -> list[int | None]:
        """Of all the judges' verdicts, those that it would ask for."""
        said: list[int | None] = []
        while self.asks_on(said):
            said.append(verdicts[len(said)])
        return said

    @staticmethod
    def verdict(said: Said) -> int | None:
        """The last that was given, unless two differ and their adjudicator gave none."""
        if len(said) == 3 and said[2] is None and None not in said[:2]:
            return None
        return next((verdict for verdict in reversed(said) if verdict is not None), None)

    def outcome(self, votes: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """From each judge's chance of each class (items x classes): the way's, and items x judges of being asked."""
        first, always = votes[0], np.ones(len(votes[0]))
        if len(votes) == 1:
            return first, always[:, None]
        if self.checks is None:
            agreed = first * votes[1]
            asked = 1 - agreed.sum(axis=1)
            return agreed + asked[:, None] * votes[2], np.c_[always, always, asked]
        stands = first.copy()
        stands[:, self.checks] = 0
        asked = 1 - stands.sum(axis=1)
        stands[:, self.checks] = first[:, self.checks] * (1 - votes[1].sum(axis=1))
        return stands + asked[:, None] * votes[1], np.c_[always, asked]


@dataclass(frozen=True)
class Carried:
    """What is known of a judge's errors, small enough to stand beside each of its verdicts."""

    classes: Sequence[str]
    verdicts: Sequence[Sequence[float]]  # true class x verdict: counts that are worth as much as the fit
    shares: Sequence[float]  # of the true classes, where it was measured
    labels: int
    made: str  # the day
    seen: Sequence[str] = ()  # marks of the labelled items, which can test it no more

    @classmethod
    def of_draws(cls, classes: Sequence[str], confusion: np.ndarray, shares: np.ndarray, **about: Any) -> Self:
        """Each row becomes the Dirichlet distribution that has its mean and its spread."""
        mean = confusion.mean(axis=0)
        size = ((mean * (1 - mean)).sum(axis=1) / confusion.var(axis=0).sum(axis=1).clip(1e-9) - 1).clip(1, 1e5)
        counts = (mean * size[:, None]).clip(0.05).astype(float).round(2)
        return cls(list(classes), counts.tolist(), shares.astype(float).round(4).tolist(), **about)

    @classmethod
    def of(cls, stored: Any) -> Self:
        """From a table of a judge file, or the JSON of a cell."""
        try:
            fields = json.loads(stored) if isinstance(stored, str) else stored
            carried = cls(**{name: fields[name] for name in cls.__dataclass_fields__ if name in fields})
            counts, shares, size = (
                np.array(carried.verdicts, float),
                np.array(carried.shares, float),
                len(carried.classes),
            )
            date.fromisoformat(carried.made)
            is_whole = counts.shape == (size, size) and shares.shape == (size,) and 0 < carried.labels < 1e9
            if is_whole and (counts > 0).all() and (shares >= 0).all() and np.isfinite(counts.sum() + shares.sum()):
                return carried
        except (ValueError, TypeError, KeyError):
            pass
        raise InputError("The judge's calibration is damaged. Remove it, or write the judge file again.")

    @property
    def cell(self) -> str:
        return json.dumps(asdict(self), separators=(",", ":"))


def only_seen(marks: Sequence[str]) -> str:
    """The cell of a judge that was edited. Its calibration is gone, but the labels still cannot test it."""
    return json.dumps({"seen": list(marks)}, separators=(",", ":"))


def in_a_cell(cell: Any) -> tuple[Carried | None, Sequence[str]]:
    """The calibration, and the marks of what the judge has seen."""
    if ONLY_SEEN.fullmatch(str(cell)):
        return None, json.loads(cell)["seen"]
    carried = Carried.of(cell)
    return carried, carried.seen
