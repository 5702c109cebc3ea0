"""What a column holds, judged on a bounded sample of its cells."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import (
    BLANKS,
    LONGEST_VERDICT,
    as_list,
    as_number,
    as_text,
    is_failure,
    spelling,
    undressed,
)
from llm_judge_lsm.core.columns import by_value
from llm_judge_lsm.core.headings import (
    AGREEMENT,
    CRITERION,
    GRADE,
    JUDGE,
    JUDGING,
    MEASUREMENT,
    OF_ROWS,
    PERSON,
    REASON,
    REPEAT,
    Heading,
)
from llm_judge_lsm.reading.files.headers import filled
from llm_judge_lsm.reading.replies import is_reply, reader_for

ROWS, REPLIES = 1000, 30
MOST = 0.9


class Kind(Enum):
    EMPTY = auto()
    FLAG = auto()  # yes or no, in the usual words
    NUMBER = auto()
    WORD = auto()  # a few short values
    TEXT = auto()


@dataclass(frozen=True, eq=False)
class Column(Heading):
    cells: pd.Series

    @cached_property
    def values(self) -> Counter[str]:
        """The sample in one spelling, without blanks and failed calls. A cell may hold a list of values."""
        cells = self.cells.iloc[some_rows(len(self.cells), ROWS)]
        if len(cells) < len(self.cells) and filled(cells).sum() < ROWS / 20:
            cells = self.cells[filled(self.cells)].head(ROWS)
        spelt = Counter[str]()
        members = (
            own for cell in cells.dropna() for own in ([cell] if isinstance(cell, str | dict) else as_list(cell))
        )
        for value, times in Counter(str(own)[:2000] for own in members).items():
            spelt[undressed(spelling(value))] += times
        return Counter({word: n for word, n in spelt.items() if word not in BLANKS and not is_failure(word)})

    @cached_property
    def numbers(self) -> list[float]:
        return [number for word in self.values if (number := as_number(word)) is not None]

    @cached_property
    def kind(self) -> Kind:
        if not self.values:
            return Kind.EMPTY
        if self.share([*USUAL, "-1"]) >= MOST and set(self.numbers) <= {-1, 0, 1}:
            return Kind.FLAG
        if self.share(word for word in self.values if as_number(word) is not None) >= MOST:
            return Kind.NUMBER
        short = self.share(word for word, _ in self.values.most_common(limits.CLASSES) if len(word) <= LONGEST_VERDICT)
        return Kind.WORD if short >= MOST and not (self.is_varied and len(self.values) > 5) else Kind.TEXT

    @property
    def is_varied(self) -> bool:
        return len(self.values) > self.values.total() / 2

    @property
    def is_full(self) -> bool:
        return bool(self.values and filled(self.cells.iloc[some_rows(len(self.cells), ROWS)]).mean() >= MOST)

    @property
    def holds_names(self) -> bool:
        """As a column of judges, systems or criteria does."""
        many = len(self.values) > limits.CLASSES and len(self.values) > self.values.total() / 4
        return bool(self.values) and not many and self.kind is not Kind.FLAG and max(map(len, self.values)) <= 120

    @property
    def holds_sentences(self) -> bool:
        return self.kind is Kind.TEXT or self.share(word for word in self.values if word.count(" ") > 2) >= MOST

    @property
    def top(self) -> float:
        """The top of the usual scale that its numbers lie on."""
        return next((top for top in (1, 5, 10, 100) if max(self.numbers, default=0) <= top), np.inf)

    @property
    def holds_grades(self) -> bool:
        rated = self.kind is Kind.NUMBER and self.top <= 100 and all(n >= -10 or n in (-99, -999) for n in self.numbers)
        return rated or self.kind in (Kind.FLAG, Kind.WORD)

    @property
    def holds_models(self) -> bool:
        return self.holds_names and self.share(word for word in self.values if Heading(word).model) > 0.5

    @property
    def counts(self) -> bool:
        """As 1, 2, 3 do, which number repeats."""
        return any(sorted(self.numbers) == list(range(first, first + len(self.values))) for first in (0, 1))

    @property
    def holds_numbering(self) -> bool:
        """As "run 2", a date or a digest do, unlike "short prompt"."""
        if self.kind is not Kind.WORD:
            return True
        words = [set(Heading(value).words) for value in self.values]
        differing = set.union(*words) - set.intersection(*words) - REPEAT
        return all(word.isdigit() or set(word) <= set("abcdef") for word in differing)

    @property
    def is_scored(self) -> bool:
        """Its values look like verdicts, whatever its name."""
        return self.kind in (Kind.FLAG, Kind.NUMBER, Kind.EMPTY) or self.share(USUAL) > 0.3

    @cached_property
    def may_grade(self) -> bool:
        """Whether neither its name nor its values rule out that it holds verdicts or labels."""
        if self.names(*OF_ROWS, "item", "part") and not (self.names("judge", "model", "rater") and self.is_scored):
            return False
        if self.keys[1] == "status" and self.share(("pass", "fail", "passed", "correct", "incorrect")) > 0.5:
            return True
        if self.has(MEASUREMENT) or self._compares_others or (self.has(REASON) and not self.is_scored):
            return False
        return self.kind is Kind.EMPTY or (self.holds_grades and (self.has(GRADE) or not self.holds_models))

    @property
    def _compares_others(self) -> bool:
        """As "label_match" does, but not "judge_tone_match"."""
        rated = self.has(JUDGE) != self.has(PERSON) or self.mentions(CRITERION)
        of_its_own = rated and (self.has(GRADE) or bool(set(self.subject) - AGREEMENT)) and "error" not in self.words
        of_its_own = of_its_own or self.keys[1] in ("llm_match", "llm_matches")
        return self.has(AGREEMENT) and not of_its_own

    def on_the_scale_of(self, other: "Column") -> bool:
        return self.kind is other.kind and (self.top == other.top if self.numbers else bool(self.values & other.values))

    @cached_property
    def stated(self) -> pd.Series:
        """For a few rows, the verdict that the cell states as a reply."""
        cells = self.cells.iloc[some_rows(len(self.cells), REPLIES)].astype(object).reset_index(drop=True)
        texts = cells.dropna().map(as_text)
        texts = texts[texts.map(str.strip).astype(bool)]
        read = reader_for([text for text in texts if is_reply(text)])
        return texts.map(lambda text: read(text) if is_reply(text) else None)

    @property
    def holds_replies(self) -> bool:
        return self.kind in (Kind.TEXT, Kind.WORD) and self.stated.notna().sum() > len(self.stated) / 2

    @property
    def sounds_like_a_judge(self) -> bool:
        return self.share(filter(JUDGING.search, self.values)) > 0.5

    def echoes(self, verdicts: "Column") -> bool:
        """Whether it holds the replies that those verdicts were taken from."""
        if not self.holds_replies:
            return False
        stated = self.stated.dropna()
        theirs = verdicts.cells.iloc[some_rows(len(self.cells), REPLIES)[stated.index]]
        return bool(np.mean([_meaning(a) == _meaning(b) for a, b in zip(stated, theirs, strict=True)]) >= MOST)

    def share(self, words: Iterable[str]) -> float:
        return sum(self.values[word] for word in set(words)) / max(self.values.total(), 1)


def meanings(cells: pd.Series) -> pd.Series:
    """Values that are equal where they mean the same, as "Yes." and "pass" do."""
    return by_value(cells, lambda value: None if spelling(value) in BLANKS else _meaning(value), object)


def as_scores(verdicts: pd.Series) -> pd.Series:
    """Roughly, before any option is applied."""
    return by_value(meanings(verdicts), as_number, float)


def some_rows(size: int, most: int) -> np.ndarray:
    """Random, as a stride could fall in step with the table's own order."""
    return np.arange(size) if size <= most else np.sort(np.random.default_rng(0).choice(size, most, replace=False))


def _meaning(value: object) -> object:
    word = undressed(spelling(value))
    return USUAL.get(word, word)
