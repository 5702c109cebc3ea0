"""Any number, against gold of pass or fail. A threshold makes yes and no of it, and the numbers may be kept beside."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pandas as pd

from llm_judge_lsm.core.answer import USUAL, AnswerKind
from llm_judge_lsm.core.cells import as_number, roundest, spelling
from llm_judge_lsm.core.columns import by_value, distinct, holding, in_one_spelling, numbers
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.schema import UNCUT
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError

from .parsing import Parsed, UncountedError, Unparsed
from .unsettled import usual_cut
from .yes_no import YesNo, commonest_first

PASSES = {"pass": True, "passed": True, "fail": False, "failed": False}  # whichever way the scores run


@dataclass(frozen=True)
class Score(YesNo):
    cut: float
    low_passes: bool = False
    kept: bool = False  # the fit sees the numbers, and the cut gives only the raw figures

    @classmethod
    def cut_at(cls, cut: float, low_passes: bool, kept: bool = False) -> Self:
        classes = (f"above {cut:g}", f"{cut:g} or less") if low_passes else (f"below {cut:g}", f"{cut:g} or more")
        return cls(classes, float(cut), low_passes, kept)

    @classmethod
    def from_stored(cls, coding: Mapping[str, Any]) -> Self:
        """The format holds the direction in the names of the classes."""
        low = cls.cut_at(coding["threshold"], True, coding.get("scored", False))
        return low if low.classes == tuple(coding["classes"]) else cls.cut_at(low.cut, False, low.kept)

    def as_stored(self) -> dict[str, Any]:
        return super().as_stored() | {"threshold": self.cut, "scored": self.kept}

    @property
    def threshold(self) -> float:
        return self.cut

    @property
    def keeps_scores(self) -> bool:
        return self.kept

    def code(self, word: str) -> float | None:
        if (score := as_number(word)) is None:
            return super().code(word)
        return float(score <= self.cut if self.low_passes else score >= self.cut)

    def agrees_with(self, other: AnswerKind) -> bool:
        return self.classes == other.classes if isinstance(other, Score) else super().agrees_with(other)

    @property
    def _meaning(self) -> float:
        return USUAL["pass"]

    @property
    def lower_is_better(self) -> bool:
        return self.low_passes

    @property
    def says_pass(self) -> bool:
        return True

    @property
    def scale_as_asked(self) -> str:
        return SCORE if self.kept else self.scale

    def as_options(self) -> dict[str, Any]:
        options: dict[str, Any] = {"threshold": self.cut}
        if self.kept:
            options["scale"] = SCORE
        if self.low_passes:
            options["lower_is_better"] = True
        return options

    @property
    def legend(self) -> str:
        return f"A {'raw pass' if self.kept else 'pass'} is a score of {self.positive}."

    def question(self, criterion: str) -> str:
        return f"{super().question(criterion)} A pass is a score of {self.positive}."

    @classmethod
    def parse(cls, table: Unparsed) -> Parsed:
        if not table.keeps_scores:
            return super().parse(table)
        options, rows, labels = table.options, table.rows, table.labels
        if options.positive is not None or options.classes is not None:
            raise InputError(
                '`scale="score"` goes with neither `positive=` nor `classes=`. There is `lower_is_better=True`.'
            )
        low_passes = table.earlier.lower_is_better if table.earlier else bool(options.lower_is_better)
        rows = rows.assign(verdict=in_one_spelling(rows["verdict"], options.missing))
        if table.earlier is None:
            rows = _with_gold_in_words(rows.assign(score=_as_scores(rows["verdict"])), options, low_passes)
        if labels is not None:
            labels = _with_gold_in_words(labels, options, low_passes)
        rows, kind, findings = cls._parse_spelt(rows, replace(table, labels=labels))
        return Parsed(rows, replace(kind, kept="score" in rows) if isinstance(kind, Score) else kind, findings)

    @classmethod
    def _found_in(cls, rows: pd.DataFrame, options: ReadOptions) -> YesNo | None:
        if (cut := options.threshold) is None:
            return super()._found_in(rows, options)
        if options.positive is not None:
            raise InputError(
                "Give `positive=` or `threshold=`, not both. For low scores to pass, there is `lower_is_better=True`."
            )
        if isinstance(cut, str) or as_number(cut) is None:
            raise InputError(f"`threshold=` must be a number; it is {cut!r}.")
        scores = numbers(rows[~holding(rows["verdict"], USUAL)], "verdict")
        if scores.isna().all() and not rows["verdict"].isin(["0", "1"]).any():
            words = listing(commonest_first(rows["verdict"]))
            raise UncountedError(f"`threshold=` is for scores, but the verdicts are {words}. Leave it out.")
        return cls.cut_at(cut, bool(options.lower_is_better))

    def _with_uncut(self, rows: pd.DataFrame, scores: pd.Series) -> pd.DataFrame:
        are_all_scores = scores.count() == rows["verdict"].count() and not scores.dropna().isin([0, 1]).all()
        return rows.assign(**{UNCUT: scores}) if are_all_scores else rows

    def _verdict_codes(self, verdicts: pd.Series, scores: pd.Series) -> pd.Series:
        passes = scores <= self.cut if self.low_passes else scores >= self.cut
        of_words = by_value(verdicts.where(scores.isna()), self.code, float)
        return passes.astype(float).where(scores.notna(), of_words)

    def _gold_codes(
        self, part: pd.DataFrame, lowest_score: float, negatives: Collection[str]
    ) -> tuple[pd.Series, list[Finding]]:
        """Gold of 0 and 1 is no and yes, unless the judges' scores reach as low."""
        words = distinct(part["gold"])[1]
        if 0 < self.cut <= 1 or not words or not set(words) <= {"0", "1"}:
            return super()._gold_codes(part, lowest_score, negatives)
        if lowest_score <= min(map(float, words)):
            raise InputError(
                f"Gold holds only {listing(sorted(words))}, which could be scores below `threshold=` or could mean "
                'no and yes. Write gold as "yes" and "no".'
            )
        remark = note("gold_coding", "Gold of 0 and 1 is not on the judges' scale: read as no and yes.")
        return by_value(part["gold"], float, float), [remark]


def from_the_score_column(
    rows: pd.DataFrame, options: ReadOptions, was_read: bool
) -> tuple[pd.DataFrame, ReadOptions, list[Finding]]:
    """A column "score" takes the place of verdicts that are only yes and no, or that a log or `read` gave."""
    if "score" not in rows or rows["score"].isna().all():
        return rows, options, []
    words = in_one_spelling(rows["verdict"], options.missing)
    if words.nunique() > 2 and not was_read:
        return rows, options, []
    scores = numbers(rows.assign(score=in_one_spelling(rows["score"], options.missing)), "score")
    verdicts = _as_scores(words)
    findings = [note("read_as", 'The scores are those of the column "score".')]
    if set(verdicts.dropna()) == {0, 1}:
        of_no, of_yes = (scores[(verdicts == verdict).to_numpy()].dropna() for verdict in (0, 1))
        if options.threshold is None and (cut := _cut_between(of_no, of_yes)) is not None:
            options = replace(options, threshold=cut)
        elif abs(of_yes.mean() - of_no.mean()) < scores.std() / 2:
            text = 'The column "score" hardly goes with the verdicts. It must rate the item, not the confidence.'
            findings.append(warning("unread_column", text))
    lowest, highest = (verdicts.min(), verdicts.max()) if was_read else (0, 1)
    if scores.dropna().between(lowest, highest).all():  # on one scale, a verdict can stand in for a missing score
        scores = scores.where(scores.notna(), verdicts)
    return rows.assign(verdict=scores), options, findings


def with_the_usual_cut(rows: pd.DataFrame, options: ReadOptions) -> tuple[ReadOptions, list[Finding]]:
    """Scores that are kept still need a threshold, for the raw figures."""
    words = in_one_spelling(rows["verdict"], options.missing)
    scores = by_value(words, as_number, float)
    if scores.isna().all():
        found = listing(distinct(words)[1])
        raise UncountedError(f'`scale="score"` is for numbers, but the verdicts are {found}. Leave it out.')
    cut = usual_cut([scores.min(), scores.max()])
    text = f"The raw figures cut the scores at {cut:g}, which `threshold=` changes. Gold corrects them without a cut."
    findings = [note("usual_cut", text)]
    highest = scores.groupby(rows["judge"].array, observed=True).max()
    if cut > 1 and (highest <= 1).any():
        text = (
            f"The judges' scales differ, so the raw figures of {listing(highest.index[highest <= 1], 3)} mean nothing."
        )
        findings.append(warning("mixed_scales", text))
    return replace(options, threshold=cut), findings


def _cut_between(of_no: pd.Series, of_yes: pd.Series) -> float | None:
    """A threshold that turns the scores into the table's own verdicts, if there is one."""
    if of_no.max() < of_yes.min():
        usual = usual_cut([of_no.min(), of_yes.max()])
        return usual if of_no.max() < usual <= of_yes.min() else roundest(of_no.max(), of_yes.min())
    if of_yes.max() < of_no.min():
        return -roundest(-of_no.min(), -of_yes.max())
    return None


def _as_scores(verdicts: pd.Series) -> pd.Series:
    """Spelt verdicts as numbers, where yes is 1 and no is 0."""
    scores = by_value(verdicts, as_number, float)
    return scores.where(scores.notna(), by_value(verdicts.where(scores.isna()), USUAL.get, float))


def _with_gold_in_words(rows: pd.DataFrame, options: ReadOptions, low_passes: bool) -> pd.DataFrame:
    """Gold of yes or 1 goes with high scores. As "pass" and "fail", it cannot be taken for a score itself."""
    if "gold" not in rows:
        return rows
    gold = in_one_spelling(rows["gold"], options.missing)
    if not set(distinct(gold)[1]) <= USUAL.keys():
        return rows
    passes = {word: PASSES.get(word, is_high != low_passes) for word, is_high in USUAL.items()}
    return rows.assign(gold=by_value(gold, lambda word: "pass" if passes[spelling(word)] else "fail", object))
