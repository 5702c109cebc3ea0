"""Cells as people and models write them: with markup, as whole replies, or as marks of a failed call."""

from collections import Counter
from collections.abc import Callable, Collection

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import HALF, NO, OPPOSITE, USUAL
from llm_judge_lsm.core.cells import BLANKS, as_number, as_text, is_failure, spelling, undressed
from llm_judge_lsm.core.columns import factorized
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError

from .replies import is_reply, reader_for

SENTINELS = {"-1", "-9", "-99", "-999"}
MANY = 1000  # distinct values, beyond which the plain numbers among them are passed over at once


def cleaned(table: pd.DataFrame, options: ReadOptions, named: Collection[str]) -> tuple[pd.DataFrame, list[Finding]]:
    """`named` are values that the user, or an earlier reading, takes for classes."""
    findings, kept = list[Finding](), {*map(spelling, named), *map(spelling, options.missing)}
    labels = {spelling(value) for value in factorized(table["gold"])[1][:MANY]} if "gold" in table else set()
    for name in table.columns.intersection(["verdict", "gold"]):
        cells = _Cells(table[name], kept)
        cells.undress()
        said = cells.read_replies() if options.scale != "nominal" else []
        said += cells.drop_failures(options, labels)
        said += cells.drop_sentinel(options, labels if name == "verdict" else set())
        said += cells.place_half_credit(options)
        findings += said if name == "verdict" else []
        table = table.assign(**{name: cells.column()})
    return table, findings


class _Cells:
    def __init__(self, column: pd.Series, kept: set[str]) -> None:
        self.source, self.kept = column, kept
        self.codes, self.values = factorized(column)
        self.rows = np.bincount(self.codes + np.int64(1), minlength=len(self.values) + 1)[1:]
        looked_at = np.arange(len(self.values))
        if len(self.values) > MANY:
            looked_at = np.flatnonzero(~(pd.to_numeric(self.values, errors="coerce") >= 0))
        self.scores = int(self.rows.sum() - self.rows[looked_at].sum())
        self.words: dict[int, str] = {int(code): spelling(self.values[code]) for code in looked_at}
        self.changed: dict[int, str] = {}

    @property
    def found(self) -> Counter[str]:
        found = Counter[str]()
        for code, word in self.words.items():
            found[word] += int(self.rows[code]) * (word not in BLANKS)
        return +found

    def change(self, into: Callable[[int, str], str]) -> None:
        new = {code: into(code, word) for code, word in self.words.items() if word not in self.kept}
        new = {code: word for code, word in new.items() if word != self.words[code]}
        self.words |= new
        self.changed |= new

    def undress(self) -> None:
        """A class keeps its own spelling, unless the bare one is a usual word, a number or there too."""
        known = {*USUAL, *BLANKS, *self.kept, *self.words.values()}
        self.change(lambda _, word: bare if (bare := undressed(word)) in known or as_number(bare) is not None else word)

    def read_replies(self) -> list[Finding]:
        plain = Counter({word: n for word, n in self.found.items() if word in USUAL or as_number(word) is not None})
        skipped = {*plain, *BLANKS, *self.kept}
        texts = {code: as_text(self.values[code]) for code, word in self.words.items() if word not in skipped}
        texts = {code: text for code, text in texts.items() if is_reply(text) and not is_failure(self.words[code])}
        if not texts:
            return []
        read = reader_for(list(texts.values()), list(plain))
        if not plain and not any(map(read, list(texts.values())[:: 1 + len(texts) // 100])):
            return []
        stated = {code: read(text) for code, text in texts.items()}
        clear, unclear = (sum(self.rows[code] for code in texts if bool(stated[code]) is own) for own in (True, False))
        if not clear or unclear > clear + plain.total() + self.scores:
            return []
        self.change(lambda code, word: stated.get(code, word) or "")
        missing = f"; {unclear:,} more state none, and are missing" * bool(unclear)
        return [note("replies", f"Took the verdict out of {clear:,} of the judge's whole replies{missing}.")]

    def drop_failures(self, options: ReadOptions, labels: set[str]) -> list[Finding]:
        """Where "error" is one of two values, it may be a class."""
        failures = {word for word in self.found if word not in self.kept and is_failure(word)}
        others = self.found.keys() - failures - set(map(spelling, options.missing))
        a_class = options.positive is not None or failures <= labels or not others & USUAL.keys() - {"correct"}
        if (len(others) == 1 == len(failures) and a_class) or "valid" in others:
            return []
        return [] if options.scale == "nominal" or options.classes is not None else self._drop(failures)

    def drop_sentinel(self, options: ReadOptions, labels: set[str]) -> list[Finding]:
        """-1 below a scale that starts at 0 or 1. But a short scale through 0 may itself start at -1."""
        found = self.found
        scores = {word: score for word in found if (score := as_number(word)) is not None}
        negative = {word for word, score in scores.items() if score < 0}
        rest = scores.keys() - negative
        if not negative or not negative <= SENTINELS - self.kept or (found.keys() <= {"-1", "1"} and not self.scores):
            return []
        if len(negative) > 1:
            return self._drop(negative - {"-1"}) + self.drop_sentinel(options, labels)
        if negative == {"-1"} and "0" in rest and max(scores.values()) <= 3 and not self.scores:
            as_failed, share = option("missing", "-1"), f"{found['-1']:,} of the {found.total():,} values are -1"
            if options.scale is not None or options.threshold is not None or "-1" in labels:
                return [
                    note("minus_one", f"{share}, and count as a score. If that marks a failed call, say {as_failed}.")
                ]
            if found["-1"] > found.total() / 4:
                as_score = option("scale", "ordinal")
                raise InputError(f"{share}. If that marks a failed call, say {as_failed}; if a low score, {as_score}.")
        return self._drop(negative)

    def _drop(self, failures: set[str]) -> list[Finding]:
        calls = count(sum(map(self.found.__getitem__, failures)), "failed call")
        self.change(lambda _, word: "" if word in failures else word)
        return [note("failed_calls", f"Read {listing(sorted(failures), 3)} as {calls}.")] if failures else []

    def place_half_credit(self, options: ReadOptions) -> list[Finding]:
        half = {word for word in self.found if HALF.fullmatch(word) and word not in self.kept}
        others = self.found.keys() - half - self.kept
        if not (half and others and others <= USUAL.keys()) or options.scale is not None:
            return []
        no = next((word for word in others if word in NO), OPPOSITE[min(others)])
        self.change(lambda _, word: (no if options.threshold is None else "0.5") if word in half else word)
        said = f"Counted {listing(sorted(half), 3)} as {quote(no)}. For it to pass, say {option('threshold', 0.5)}."
        return [note("half_credit", said)] * (options.threshold is None)

    def column(self) -> pd.Series:
        """As categories, which the later steps need not sort out again."""
        if not self.changed and (len(self.values) > MANY or isinstance(self.source.dtype, pd.CategoricalDtype)):
            return self.source
        values = pd.Categorical(
            [*(self.changed.get(code, as_text(value)) for code, value in enumerate(self.values)), None]
        )
        return pd.Series(values.take(self.codes), self.source.index)
