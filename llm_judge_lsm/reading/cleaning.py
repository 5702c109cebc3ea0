"""Cells as people and models write them: with markup, as whole replies, or as marks of a failed call."""

import re
from collections import Counter
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.leaning import REFUSED, is_not_given, is_undecided, no_ratings, taking_no_side
from llm_judge_lsm.answers.yes_no import usual_positive
from llm_judge_lsm.core.answer import HALF, NO, OPPOSITE, PASSING, USUAL
from llm_judge_lsm.core.cells import BLANKS, as_number, as_text, is_failure, spelling, undressed
from llm_judge_lsm.core.columns import MANY, by_value, factorized, rows_by_code
from llm_judge_lsm.core.doubts import Way, unsure
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import count, listing, option, quote

from .replies import is_reply, reader_for

SENTINELS = {"-1", "-9", "-99", "-999"}  # that programs write for a failed call
WITH_A_UNIT = re.compile(r"(\d{1,4}(?:[.,]\d+)?) ?(%|stars?|points?|(?:/|out of) ?\d{1,4})")


def cleaned(table: pd.DataFrame, options: ReadOptions, named: Collection[str]) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with plain verdicts and gold. `named` are the classes of the options or an earlier reading."""
    kept = {*map(spelling, named), *map(spelling, options.missing)}
    labels = {spelling(value) for value in factorized(table["gold"])[1][:MANY]} if "gold" in table else set()
    keeps_every_word = options.scale == "nominal" and options.classes is None
    findings: list[Finding] = []
    verdicts: set[str] = set()
    for name in [name for name in ("verdict", "gold") if name in table]:
        cells = _Cells(table[name], kept)
        cells.undress()
        changes = []
        if not keeps_every_word:
            if options.scale != "nominal":
                cells.drop_unit()
            changes += cells.read_replies()
            changes += cells.drop_failures(options, labels)
            if options.threshold is not None or options.scale not in (None, "nominal"):
                changes += cells.drop_words_for_no_rating(name == "gold")
        changes += cells.drop_sentinel(options, labels if name == "verdict" else set())
        changes += cells.place_half_credit(options)
        if name == "verdict":
            changes += cells.drop_failed_beside_a_no(options)
            findings, verdicts = changes, set(cells.words.values())
        elif options.scale != "nominal":
            findings += cells.drop_undecided_labels(verdicts)
        table = table.assign(**{name: cells.column()})
    return table, findings


class _Cells:
    """The distinct values of one column, each under its code, while they are being cleaned."""

    def __init__(self, column: pd.Series, kept: set[str]) -> None:
        self.source = column
        self.kept = kept  # spellings that are never changed
        self.codes, self.values = factorized(column)
        self.rows = rows_by_code(self.codes, len(self.values))
        to_clean = np.flatnonzero(~_are_scores(self.values))
        self.scores = int(self.rows.sum() - self.rows[to_clean].sum())  # the rows that were passed over
        self.words = dict(zip(to_clean.tolist(), map(spelling, self.values[to_clean].array), strict=True))
        self.changed: dict[int, str] = {}

    @property
    def rows_by_word(self) -> Counter[str]:
        counts = Counter[str]()
        for code, word in self.words.items():
            if word not in BLANKS:
                counts[word] += int(self.rows[code])
        return counts

    def change(self, into: Callable[[int, str], str]) -> None:
        new = {code: into(code, word) for code, word in self.words.items() if word not in self.kept}
        new = {code: word for code, word in new.items() if word != self.words[code]}
        self.words |= new
        self.changed |= new

    def undress(self) -> None:
        """A value loses its markup only if what is left is a usual word, a number, or another of the values."""
        known = {*USUAL, *BLANKS, *self.kept, *self.words.values()}

        def bare_if_known(_: int, word: str) -> str:
            bare = undressed(word)
            return bare if bare in known or as_number(bare) is not None else word

        self.change(bare_if_known)

    def drop_unit(self) -> None:
        """A number loses a unit that all share, as in "80%", "4/5" or "4 stars". "3/4" beside "1/2" is a share."""
        parts = {word: match for word in self.words.values() if (match := WITH_A_UNIT.fullmatch(word))}
        units = {match[2].replace("out of", "/").replace(" ", "").removesuffix("s") for match in parts.values()}
        some_are_bare = self.scores or any(as_number(word) for word in self.words.values())
        numbers = {word: as_number(match[1]) or 0 for word, match in parts.items()}
        if len(units) > 1 and all(unit[0] == "/" and int(unit[1:]) for unit in units) and not some_are_bare:
            numbers = {word: number / int(re.sub(r"\D", "", parts[word][2])) for word, number in numbers.items()}
        elif len(units) != 1 or (units == {"%"} and some_are_bare):  # 0.8 beside "80%" is on another scale
            return
        self.change(lambda _, word: spelling(numbers.get(word, word)))

    def read_replies(self) -> list[Finding]:
        """Whole replies give way to the verdicts that they state, unless most of the column would then be missing."""
        plain = {word: rows for word, rows in self.rows_by_word.items() if word in USUAL or as_number(word) is not None}
        skipped = {*plain, *BLANKS, *self.kept}
        texts = {code: as_text(self.values[code]) for code, word in self.words.items() if word not in skipped}
        replies = {code: text for code, text in texts.items() if is_reply(text) and not is_failure(self.words[code])}
        if not replies:
            return []
        read = reader_for(list(replies.values()), list(plain))
        sample = list(replies.values())[:: 1 + len(replies) // 100]
        if not plain and not any(map(read, sample)):
            return []
        stated = {code: None if is_not_given(self.words[code]) else read(text) for code, text in replies.items()}
        clear = sum(self.rows[code] for code in replies if stated[code])
        unclear = sum(self.rows[code] for code in replies if not stated[code])
        if not clear or unclear > clear + sum(plain.values()) + self.scores:
            return []
        self.change(lambda code, word: stated.get(code, word) or "")
        text = f"Took the verdict out of {clear:,} of the judge's whole replies"
        if unclear:
            text += f"; {unclear:,} more state none, and are missing"
        return [note("replies", f"{text}.")]

    def drop_failures(self, options: ReadOptions, labels: set[str]) -> list[Finding]:
        """Marks such as "timeout" are failed calls. But where "error" is one of two values, it may be a class."""
        words = self.rows_by_word.keys()
        failures = {word for word in words if word not in self.kept and is_failure(word)}
        others = words - failures - set(map(spelling, options.missing))
        has_usual_opposite = bool(others & (USUAL.keys() - {"correct"}))
        may_be_a_class = options.positive is not None or failures <= labels or not has_usual_opposite
        is_one_of_two = len(others) == 1 == len(failures) and not self.scores and "pars" not in min(failures)
        if options.classes is None and ((is_one_of_two and may_be_a_class) or "valid" in others):
            return []
        return self._drop(failures)

    def drop_words_for_no_rating(self, are_labels: bool) -> list[Finding]:
        """Such as "unknown" and "failed", among numbers. A person's "fail" is a label, and so is one among 0 and 1."""
        words = self.rows_by_word.keys() - self.kept
        numbers = {word for word in words if as_number(word) is not None}
        marks = no_ratings(words - numbers) if numbers or self.scores else set()
        if are_labels or not (self.scores or numbers - {"0", "1"}):
            marks -= USUAL.keys()
        return self._drop(marks)

    def drop_failed_beside_a_no(self, options: ReadOptions) -> list[Finding]:
        """Where a judge says "yes" and "no", and never "passed", it is likelier the call that "failed"."""
        counts = self.rows_by_word
        others = sorted(counts.keys() - {"failed"} - self.kept)
        asked = (options.positive, options.threshold, options.scale)
        if "failed" not in counts.keys() - self.kept or any(value is not None for value in asked) or self.scores:
            return []
        if {USUAL.get(word) for word in others} != {0, 1} or not set(others).isdisjoint((*PASSING, "fail")):
            return []
        self.change(lambda _, word: "" if word == "failed" else word)
        seen = f'Read "failed", beside {listing(others)}, as {count(counts["failed"], "failed call")}.'
        rival = Way("it is a verdict", {"positive": usual_positive(others, bool(options.lower_is_better))})
        return [unsure(seen, Way("it marks a failed call", {"missing": ["failed"]}), [rival])]

    def drop_undecided_labels(self, verdicts: set[str]) -> list[Finding]:
        """A person's "unsure" is no label, unless the judges have that class too."""
        counts = self.rows_by_word
        marks = set().union(*taking_no_side(counts)) - self.kept - verdicts - set(REFUSED)
        if not marks:
            return []
        self.change(lambda _, word: "" if word in marks else word)
        rows = count(sum(counts[word] for word in marks), "row")
        return [note("gold_coding", f"Read gold of {listing(sorted(marks), 3)}, in {rows}, as no label.")]

    def drop_sentinel(self, options: ReadOptions, labels: set[str]) -> list[Finding]:
        """-1 below a scale that starts at 0 or 1 is a failed call. But a short scale through 0 may start at -1."""
        counts = self.rows_by_word
        scores = {word: score for word in counts if (score := as_number(word)) is not None}
        negative = {word for word, score in scores.items() if score < 0}
        plus_or_minus = counts.keys() <= {"-1", "1"} and not self.scores
        if not negative or not negative <= SENTINELS - self.kept or plus_or_minus:
            return []
        if len(negative) > 1:
            return self._drop(negative - {"-1"}) + self.drop_sentinel(options, labels)
        if negative == {"-1"} and "0" in scores and max(scores.values()) <= 3 and not self.scores:
            is_a_score = options.scale is not None or options.threshold is not None or "-1" in labels
            if is_a_score or counts["-1"] > counts.total() / 4:
                share = f"{counts['-1']:,} of the {counts.total():,} values are -1, and count as a score."
                return [note("minus_one", f"{share} If that marks a failed call, say {option('missing', '-1')}.")]
        return self._drop(negative)

    def _drop(self, failures: set[str]) -> list[Finding]:
        if not failures:
            return []
        counts = self.rows_by_word
        calls = count(sum(counts[word] for word in failures), "failed call")
        self.change(lambda _, word: "" if word in failures else word)
        return [note("failed_calls", f"Read {listing(sorted(failures), 3)} as {calls}.")]

    def place_half_credit(self, options: ReadOptions) -> list[Finding]:
        """Among yes and no, "partly" is a no. Under a threshold, it is 0.5."""
        words = self.rows_by_word.keys() - self.kept
        half = {word for word in words if HALF.fullmatch(word)}
        others = {word for word in words - half if not (is_undecided(word) or is_not_given(word))}
        if not (half and others and others <= USUAL.keys()) or options.scale is not None:
            return []
        if options.threshold is not None:
            self.change(lambda _, word: "0.5" if word in half else word)
            return []
        no = next((word for word in others if word in NO), OPPOSITE[min(others)])
        self.change(lambda _, word: no if word in half else word)
        text = f"Counted {listing(sorted(half), 3)} as {quote(no)}. For it to pass, say {option('threshold', 0.5)}."
        return [note("half_credit", text)]

    def column(self) -> pd.Series:
        """The cleaned column, as categories, whose distinct values the later steps need not find again."""
        if not self.changed and (len(self.values) > MANY or isinstance(self.source.dtype, pd.CategoricalDtype)):
            return self.source
        if isinstance(self.values.dtype, pd.StringDtype):
            texts = pd.Series(self.values, copy=True)
        else:
            texts = pd.Series([as_text(value) for value in self.values], dtype=object)
        texts.iloc[list(self.changed)] = list(self.changed.values())
        categories = by_value(texts, str, "category").array
        return pd.Series(categories.take(self.codes, allow_fill=True), self.source.index)


def _are_scores(values: pd.Index) -> np.ndarray:
    """Which of many values are numbers that need no cleaning. Of a few values, each is looked at."""
    if len(values) <= MANY:
        return np.zeros(len(values), bool)
    if pd.api.types.is_numeric_dtype(values):
        parsed = values.to_numpy(float)
    else:
        parsed = by_value(pd.Series(values), as_number, float).to_numpy()
    is_score = parsed >= 0
    could_be_sentinel = (parsed < 0) & np.isclose(parsed, parsed.round())
    fractions_below_zero = np.flatnonzero((parsed < 0) & ~could_be_sentinel)
    is_score[fractions_below_zero[1:]] = True  # one is enough to show that the scale goes below zero
    return is_score
