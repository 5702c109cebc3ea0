"""What a column holds, judged on a bounded sample of its cells."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.leaning import leaning
from llm_judge_lsm.answers.pair import preference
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
from llm_judge_lsm.core.headings import JUDGING, REPEAT, Heading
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
    def sample(self) -> pd.Series:
        return self.cells.iloc[some_rows(len(self.cells), ROWS)]

    @cached_property
    def fullness(self) -> float:
        return float(filled(self.sample).mean())

    @cached_property
    def values(self) -> Counter[str]:
        """The sample in one spelling, without blanks and failed calls. A cell may hold a list of values."""
        cells = self.sample
        if len(cells) < len(self.cells) and self.fullness < 0.05:
            cells = self.cells[filled(self.cells)].head(ROWS)
        members = (part for cell in cells.dropna() for part in ([cell] if isinstance(cell, dict) else as_list(cell)))
        spelt = Counter[str]()
        for value, times in Counter(str(member)[:2000] for member in members).items():
            spelt[undressed(spelling(value))] += times
        return Counter({word: n for word, n in spelt.items() if word not in BLANKS and not is_failure(word)})

    def share(self, words: Iterable[str]) -> float:
        return sum(self.values[word] for word in set(words)) / max(self.values.total(), 1)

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
    def is_constant(self) -> bool:
        return len(self.values) == 1

    @property
    def is_full(self) -> bool:
        return bool(self.values) and self.fullness >= MOST

    @property
    def is_scored(self) -> bool:
        """Whether it holds yes and no, or numbers."""
        return self.kind in (Kind.FLAG, Kind.NUMBER, Kind.EMPTY) or self.share(USUAL) > 0.3

    @cached_property
    def takes_sides(self) -> bool:
        """Whether it holds words for good and bad, or for the better of two."""
        is_known = [word for word in self.values if leaning(word) is not None or preference(word)]
        return self.kind is Kind.WORD and self.share(is_known) > 0.7

    @property
    def top(self) -> float:
        """The top of the usual scale that its numbers lie on."""
        return next((top for top in (1, 5, 10, 100) if max(self.numbers, default=0) <= top), np.inf)

    @cached_property
    def holds_grades(self) -> bool:
        rated = self.kind is Kind.NUMBER and self.top <= 100 and all(n >= -10 or n in (-99, -999) for n in self.numbers)
        return rated or self.kind in (Kind.FLAG, Kind.WORD)

    @property
    def holds_names(self) -> bool:
        """As a column of judges, systems or criteria does."""
        many = len(self.values) > limits.CLASSES and len(self.values) > self.values.total() / 4
        return bool(self.values) and not many and self.kind is not Kind.FLAG and max(map(len, self.values)) <= 120

    @property
    def holds_sentences(self) -> bool:
        return self.kind is Kind.TEXT or self.share(word for word in self.values if word.count(" ") > 2) >= MOST

    @property
    def holds_phrases(self) -> bool:
        return self.share(word for word in self.values if word.count(" ") > 1) > 0.5

    @property
    def holds_numbering(self) -> bool:
        """As "run 2", a date or a digest do, unlike "short prompt"."""
        if self.kind is not Kind.WORD:
            return True
        words = [set(Heading(value).words) for value in self.values]
        differing = set.union(*words) - set.intersection(*words) - REPEAT
        return all(word.isdigit() or set(word) <= set("abcdef") for word in differing)

    @cached_property
    def holds_models(self) -> bool:
        return self.holds_names and self.share(word for word in self.values if Heading(word).model) > 0.5

    @property
    def counts_up(self) -> bool:
        """As 1, 2, 3 do, which number repeats."""
        return any(sorted(self.numbers) == list(range(first, first + len(self.values))) for first in (0, 1))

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
