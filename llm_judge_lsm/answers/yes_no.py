"""Yes or no, in whatever two words. The verdict table holds 1 for the positive one, and 0 for the other."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.answer import ASSENT, NO, OPPOSITE, PASSING, USUAL, YES, AnswerKind, Choice, ErrorRate, on
from llm_judge_lsm.core.cells import spelling
from llm_judge_lsm.core.columns import (
    as_found,
    by_value,
    distinct,
    factorized,
    in_one_spelling,
    numbers_and_words,
    place,
)
from llm_judge_lsm.core.findings import Finding, detail, note
from llm_judge_lsm.core.headings import FAULT, Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import listing, option, quote
from llm_judge_lsm.errors import InputError

from .leaning import BAD, BETWEEN, GOOD, is_undecided, leaning
from .parsing import Parsed, UncountedError, Unparsed
from .unsettled import may_be_the_rest, unsettled

ADJECTIVE = re.compile(  # criteria that fit into "Is this ...?"
    r"\w+(?:ful|less|ous|[ai]ble)|(?:un|in|ir)?(?:toxic|safe|biased|offensive|correct|accurate|relevant|coherent|"
    r"fluent|consistent|complete|concise|grounded|factual|polite|honest|appropriate|compliant|professional|valid|"
    r"clear|wrong|spam|hallucinated|supported|resolved)"
)


@dataclass(frozen=True)
class YesNo(AnswerKind):
    scale = "binary"
    outcome = "pass rate"
    claim = "pass_rate_above"
    binary = True

    @property
    def values(self) -> list[Any]:
        return [0, 1]

    @property
    def points(self) -> np.ndarray:
        return np.arange(2.0)

    @property
    def threshold(self) -> float | None:
        return None

    def code(self, word: str) -> float | None:
        if word in self.classes or word not in USUAL:
            return super().code(word)
        return 1 - USUAL[word] if self.positive in NO else USUAL[word]

    def codes(self, values: pd.Series) -> pd.Series:
        return values

    def agrees_with(self, other: AnswerKind) -> bool:
        """Whether both have the same positive side: "yes", "pass" and a score that passes all do."""
        return isinstance(other, YesNo) and self._meaning == other._meaning

    @property
    def _meaning(self) -> float | str:
        return USUAL.get(self.positive, self.positive)

    @property
    def lower_is_better(self) -> bool:
        return self.positive in NO

    @property
    def says_pass(self) -> bool:
        return self.positive in PASSING

    def doubts_on_direction(self, faults: Sequence[str], options: ReadOptions) -> list[Finding]:
        """A "yes" to "harmful" is counted as positive, but is no pass."""
        if self.lower_is_better:
            return []
        low, high = option("lower_is_better", True), option("lower_is_better", False)
        if FAULT.fullmatch(self.positive) and options.lower_is_better is not False:
            text = (
                f"Positive is {quote(self.positive)}, a fault. For a pass rate, say in its place "
                f"{option('positive', self.classes[0])}; to keep it, add {high}."
            )
            return [detail("fault_is_positive", text)]
        told = options.positive is not None or options.lower_is_better is not None or self.positive in PASSING
        if told or not faults:
            return []
        text = (
            f"{quote(faults[0])} sounds like a fault, and {quote(self.positive)} was counted as positive. If low is "
            f"good, say {low}; if high is, {high}."
        )
        return [note("fault_is_positive", text)]

    def as_options(self) -> dict[str, Any]:
        return {} if self.positive in YES else {"positive": self.positive}

    def satisfies(self, options: ReadOptions) -> bool:
        return (
            options.threshold in (None, self.threshold)
            and options.scale in (None, self.scale_as_asked)
            and (self.lower_is_better or not options.lower_is_better)
            and (options.classes is None or tuple(map(spelling, options.classes)) == self.classes)
            and (options.positive is None or self.code(spelling(options.positive)) == 1)
        )

    def headline(self, side_a: str) -> str:
        return "Pass rate" if self.says_pass else f"Rate of {quote(self.positive)}"

    @property
    def legend(self) -> str:
        return "" if self.says_pass else f"Positive means {quote(self.positive)}."

    @property
    def class_names(self) -> tuple[str, ...]:
        return self.shown_as or (("fail", "pass") if self.says_pass else self.classes)

    @property
    def error_rates(self) -> dict[str, ErrorRate]:
        if self.says_pass:
            return {
                "fpr": ErrorRate("false passes", "wrongly passes", "the items that should fail"),
                "fnr": ErrorRate("false fails", "wrongly fails", "the items that should pass"),
            }
        no, yes = map(quote, self.classes)
        return {
            "fpr": ErrorRate("false positives", f"wrongly says {yes} to", f"the items that are {no}"),
            "fnr": ErrorRate("false negatives", f"wrongly says {no} to", f"the items that are {yes}"),
        }

    def question(self, criterion: str) -> str:
        match self.choices[0].label:
            case "Pass":
                return f"Should this pass{on(criterion)}?"
            case "Correct":
                return f"Is this correct{on(criterion)}?"
            case "Yes":
                return _asked_plainly(criterion)
        return f"What is the right verdict{on(criterion)}?"

    @property
    def choices(self) -> list[Choice]:
        """The key y says yes, whichever class is the positive one."""
        yes, no = self.gold_words[::-1] if self.positive in NO else self.gold_words
        if yes in PASSING:
            return [Choice("y", "Pass", yes), Choice("n", "Fail", no)]
        if yes in YES and yes not in ("correct", "positive"):
            return [Choice("y", "Yes", yes), Choice("n", "No", no)]
        return [Choice("y", yes.capitalize(), yes), Choice("n", no.capitalize(), no)]

    @property
    def gold_words(self) -> tuple[str, ...]:
        return self.class_names[::-1]

    @classmethod
    def parse(cls, table: Unparsed) -> Parsed:
        verdicts = in_one_spelling(table.rows["verdict"], table.options.missing)
        return cls._parse_spelt(table.rows.assign(verdict=verdicts), table)

    @classmethod
    def _parse_spelt(cls, rows: pd.DataFrame, table: Unparsed) -> Parsed:
        """`rows` are the table's, with the verdicts in one spelling."""
        options = table.options
        scores, words = numbers_and_words(rows["verdict"])
        kind: YesNo | None
        if isinstance(table.earlier, YesNo) and not words and scores.dropna().isin([0, 1]).all():
            kind = table.earlier._turned_as_asked(options)
            as_typed = YesNo(("0", "1") if kind == table.earlier else ("1", "0"))
            lowest_score = 1.0
        elif kind := cls._found_in(rows, options):
            as_typed = kind
            lowest_score = scores.min() if scores.notna().any() else 0
        else:
            return _left_as_found(rows, table)

        codes = as_typed._verdict_codes(rows["verdict"], scores)
        uncoded = (codes.isna() & rows["verdict"].notna()).to_numpy()
        negatives = sorted(distinct(rows["verdict"][uncoded])[1])
        findings = [note("positive", f"Counted {listing(negatives)} as negative.")] if negatives else []
        rows = as_typed._with_uncut(rows, scores).assign(verdict=codes.mask(uncoded, 0))

        def with_coded_gold(part: pd.DataFrame, coded_as: YesNo) -> pd.DataFrame:
            part = part.assign(gold=in_one_spelling(part["gold"], options.missing))
            given = set(distinct(part["gold"])[1])
            if "verdict" in part and given and given <= ASSENT.keys() - set(words):
                text = "People said if they agree, so gold is the verdict or its opposite."
                findings.append(note("gold_coding", text))
                return part.assign(gold=(part["verdict"] - 1 + by_value(part["gold"], ASSENT.get, float)).abs())
            gold, remarks = coded_as._gold_codes(part, lowest_score, negatives)
            findings.extend(remarks)
            return part.assign(gold=gold)

        rows = with_coded_gold(rows, as_typed) if "gold" in rows else rows
        labels = None if table.labels is None else with_coded_gold(table.labels, kind)
        rows, unmatched = table.attach_gold(rows, labels)
        return Parsed(rows, kind, findings + unmatched)

    @classmethod
    def _found_in(cls, rows: pd.DataFrame, options: ReadOptions) -> "YesNo | None":
        """The two classes that the verdicts and the options imply, if they do."""
        positive = None if options.positive is None else spelling(options.positive)
        if positive is None and len(factorized(rows["verdict"])[1]) > len(USUAL):  # no need to sort a million scores
            return None
        words = commonest_first(rows["verdict"])
        if all(word in USUAL for word in words) and (positive is None or positive in USUAL):
            positive = positive or usual_positive(words, bool(options.lower_is_better))
            negative = next((word for word in words if USUAL[word] != USUAL[positive]), OPPOSITE[positive])
            return YesNo((negative, positive))
        if positive is None:
            return None
        others = [word for word in words if USUAL.get(word, word) != USUAL.get(positive, positive)]
        if len(others) == 1:
            return YesNo((others[0], positive))
        none_is_good = all(leaning(word) in (BAD, BETWEEN) or is_undecided(word) for word in others)
        if others and others == words and not (leaning(positive) == GOOD and none_is_good):
            raise UncountedError(
                f"`positive=` is {quote(options.positive)}, but the verdicts are {listing(words)}. Name one of them."
            )
        if not may_be_the_rest(others):
            raise unsettled(rows)
        if positive in USUAL and (usual := [word for word in others if word in USUAL]):
            return YesNo((usual[0], positive))
        return YesNo((f"not {positive}", positive))

    def _turned_as_asked(self, options: ReadOptions) -> "YesNo":
        """For verdicts that are already 0 and 1: this kind, or its opposite if the options ask for that."""
        if options.threshold not in (None, self.threshold):
            raise InputError("These verdicts are already 0 and 1. Give `threshold=` where the scores are first read.")
        positive = options.positive
        if positive is None and options.lower_is_better and not (self.lower_is_better or self.positive in PASSING):
            positive = self.classes[0]
        if positive is None or (code := self.code(spelling(positive))) == 1:
            return self
        if self.threshold is not None or code is None:
            raise InputError(
                f"These verdicts were read as {listing(self.classes)}, so {quote(positive)} cannot be positive. "
                "Say that where they are first read."
            )
        return YesNo(self.classes[::-1])

    def _with_uncut(self, rows: pd.DataFrame, scores: pd.Series) -> pd.DataFrame:
        """The rows, with the scores beside the verdicts that are made of them."""
        return rows

    def _verdict_codes(self, verdicts: pd.Series, scores: pd.Series) -> pd.Series:
        """The `code` of each verdict. `scores` has those that are numbers."""
        return by_value(verdicts, self.code, float)

    def _gold_codes(
        self, part: pd.DataFrame, lowest_score: float, negatives: Collection[str]
    ) -> tuple[pd.Series, list[Finding]]:
        """`negatives` are the judges' further words that were counted as negative."""
        strays = [word for word in distinct(part["gold"])[1] if self.code(word) is None and word not in negatives]
        if self.threshold is None and self.positive not in USUAL and leaning(self.positive) == GOOD:
            strays = [word for word in strays if leaning(word) not in (BAD, BETWEEN)]
        is_the_unseen_negative = self.classes[0] == f"not {self.positive}" and len(strays) == 1
        if strays and not is_the_unseen_negative:
            remedy = "Spell it as they are spelt" if self.threshold is None else 'Write it as "pass" or "fail"'
            raise InputError(
                f"{place(part, part['gold'] == strays[0])}: gold is {quote(strays[0])}, but the verdicts are "
                f"{listing(self.classes)}. {remedy}. If it is no label, say {option('missing', strays[:5])}."
            )
        return by_value(part["gold"], lambda word: self.code(word) or 0.0, float), []


def _asked_plainly(criterion: str) -> str:
    """A question to which yes means that the criterion holds."""
    match Heading(criterion).words:
        case ("is", *quality) if quality and len(quality) < 3:
            return f"Is this {' '.join(quality)}?"
        case (quality,) if ADJECTIVE.fullmatch(quality):
            return f"Is this {quality}?"
    return f'"{criterion}": yes or no?' if criterion else "Your verdict: yes or no?"


def commonest_first(verdicts: pd.Series) -> list[str]:
    counts = verdicts.value_counts()
    return [word for word, _ in sorted(counts[counts > 0].items(), key=lambda pair: (-pair[1], pair[0]))]


def usual_positive(words: Sequence[str], lower_is_better: bool) -> str:
    yes = next((word for word in words if word in YES), OPPOSITE[words[0]] if words else "1")
    if lower_is_better and yes not in PASSING:
        return next((word for word in words if word in NO), OPPOSITE[yes])
    return yes


def _left_as_found(rows: pd.DataFrame, table: Unparsed) -> Parsed:
    def with_plain_gold(part: pd.DataFrame) -> pd.DataFrame:
        return part.assign(gold=as_found(in_one_spelling(part["gold"], table.options.missing)))

    rows = rows.assign(verdict=as_found(rows["verdict"]))
    rows = with_plain_gold(rows) if "gold" in rows else rows
    rows, unmatched = table.attach_gold(rows, None if table.labels is None else with_plain_gold(table.labels))
    return Parsed(rows, None, unmatched)
