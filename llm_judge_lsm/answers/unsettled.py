"""Verdicts whose kind nothing has settled: the reading that is plainly the usual one, or else what to ask."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import HALF, USUAL
from llm_judge_lsm.core.cells import as_number, spelling
from llm_judge_lsm.core.columns import by_value, in_one_spelling, numbers_and_words, place
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import FAULT, LADDER
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.words import count, listing, option, quote

from .parsing import UncountedError

OPPOSITES = (
    {"good", "bad"},
    {"accept", "reject"},
    {"accepted", "rejected"},
    {"right", "wrong"},
    {"success", "failure"},
)
GOOD = ("good", "accept", "accepted", "right", "success")
NEGATION = r"(not?|non)[ _-]?|un|in|im|ir|dis"
FEW = 5  # stray words, which a message may list


class UsualReading(NamedTuple):
    options: ReadOptions  # that ask for it
    finding: Finding  # that tells the user


def usual_reading(rows: pd.DataFrame, options: ReadOptions) -> UsualReading | None:
    """The plain way to read rows that `interpret` left without a kind, if there is one."""
    if ratings := _ratings(rows):
        text = (
            f"The verdicts are ratings, so this is their mean. For a pass rate, say where to cut: {usual_bar(ratings)}."
        )
        return UsualReading(replace(options, scale="ordinal"), note("ratings", text))
    if _scores_with_gold(rows):
        text = f"The verdicts are scores and the gold is yes or no, so they were read as with {option('scale', SCORE)}."
        return UsualReading(replace(options, scale=SCORE), note("read_as", text))
    if opposites := _good_and_bad(rows["verdict"].dropna().unique()):
        good, bad = opposites
        text = f"Counted {quote(good)} as positive. For the rate of {quote(bad)}, say {option('positive', bad)}."
        return UsualReading(replace(options, positive=good), note("positive", text))
    return None


def _good_and_bad(verdicts: Collection[object]) -> tuple[str, str] | None:
    """Two words that are plain opposites, such as "safe" and "unsafe", with the good one first."""
    if len(verdicts) != 2:
        return None
    shorter, longer = sorted(map(str, verdicts), key=len)
    if {shorter, longer} not in OPPOSITES and not re.fullmatch(f"({NEGATION}){re.escape(shorter)}", longer):
        return None
    return (longer, shorter) if longer in GOOD or FAULT.fullmatch(shorter) else (shorter, longer)


def _ratings(rows: pd.DataFrame) -> list[float]:
    """The few numbers that the verdicts are, unless they look like 0 and 1 with a slip, or gold is of another kind."""
    columns = rows.columns.intersection(["verdict", "gold"])
    if not all(pd.api.types.is_numeric_dtype(rows[name]) for name in columns):
        return []
    verdicts = rows["verdict"].dropna()
    if not 0 < verdicts.nunique() <= limits.CLASSES or _has_a_slip(verdicts):
        return []
    ratings = set(verdicts.unique())
    gold = set(rows["gold"].dropna()) if "gold" in rows else set()
    gold_is_yes_or_no = bool(gold) and gold <= {0, 1} and max(ratings) != 1
    values = len(ratings | gold)
    is_a_scale = 2 < values <= limits.CLASSES or (values == len(ratings) == 2 and min(ratings) > 2)
    return sorted(ratings) if is_a_scale and not gold_is_yes_or_no else []


def _scores_with_gold(rows: pd.DataFrame) -> bool:
    if "gold" not in rows or not pd.api.types.is_numeric_dtype(rows["verdict"]):
        return False
    gold = set(map(spelling, rows["gold"].dropna().unique()))
    scores = rows["verdict"].dropna()
    return bool(gold) and gold <= USUAL.keys() and scores.nunique() > 2 and not _has_a_slip(scores)


def _has_a_slip(numbers: pd.Series) -> bool:
    """Whether they are 0 and 1 but for a few higher ones."""
    return bool(numbers.isin([0, 1]).mean() > 0.95 and numbers.max() > 1)


def unsettled(table: pd.DataFrame) -> UncountedError:
    """The error that says what the verdicts are, and which options would settle their kind."""
    verdicts = by_value(table["verdict"], spelling, object)
    counts = verdicts.value_counts()
    words = sorted(counts.index)
    scores = [score for word in counts.index if (score := as_number(word)) is not None]
    if len(scores) == len(words) > limits.CLASSES:
        return UncountedError(
            f"The verdicts are scores from {min(scores):g} to {max(scores):g}. Say from where on one passes, as with "
            f"{usual_bar(scores)}. To keep them whole, for labels of pass and fail, say {option('scale', SCORE)}."
        )
    if len(words) <= 2:
        ways = " or ".join(option("positive", word) for word in words)
        text = f"The verdicts are {listing(words)}. Say which one is positive: {ways}."
        if len(words) == 2 and not scores and verdicts.isna().mean() > 0.1:
            text += f' If "none" or "error" is a category too, say {option("scale", "nominal")}.'
        return UncountedError(text)
    rarest = min([word for word in words if word not in USUAL] or words, key=lambda word: counts[word])
    text = (
        f"The verdicts have more than two values: {listing(words)}. The rarest, {quote(rarest)}, is in "
        f"{count(counts[rarest], 'row')}, first at {place(table, verdicts == rarest)}. If it is a slip, correct it."
    )
    return UncountedError(" ".join([text, *_remedies(list(counts.index), scores)]))


def _remedies(words: list[str], scores: list[float]) -> Iterator[str]:
    """A sentence for each option that could apply. `words` must have the commonest first."""
    strays = [word for word in words if word not in USUAL and not HALF.fullmatch(word)]
    others = [word for word in words if as_number(word) is None]
    if 0 < len(strays) <= FEW and set(words[:2]) & USUAL.keys() and len(scores) <= 3:
        yield f"For no verdict, say {option('missing', strays)}."
    if len(scores) > 2 and len(others) <= FEW:
        without = f" {option('missing', others)}" if others else ""
        if len(scores) <= limits.CLASSES:
            yield f"For a mean score, say {option('scale', 'ordinal')}{without}."
        yield f"For a pass rate, say {usual_bar(scores)}{without}."
    elif len(words) <= limits.CLASSES:
        if ladder := low_to_high(words):
            yield f"For a mean score, say {option('scale', 'ordinal')} {option('classes', ladder)}."
        yield f"To keep every value as a category, say {option('scale', 'nominal')}."
        if are_categories(words[1:]):
            yield f"For the rate of one, name it, as with {option('positive', words[0])}."
    else:
        yield "If these are no verdicts, name the right column with `columns=`."


def low_to_high(words: Collection[str]) -> list[str] | None:
    return sorted(words, key=LADDER.index) if set(words) <= set(LADDER) else None


def are_categories(words: Collection[str]) -> bool:
    """Whether one of them may be set against the rest. Beside yes and no, a third word is more likely a slip."""
    return len(words) < limits.CLASSES and not any(word in USUAL or as_number(word) is not None for word in words)


def usual_cut(scores: Collection[float]) -> float:
    """The threshold that is usual for scores of this range."""
    lowest, highest = min(scores), max(scores)
    if highest <= 0:  # log probabilities
        return -0.69
    if lowest < -highest / 2:  # a scale around 0
        return 0
    cut_by_top = {1: 0.5, 3: int(highest), 5: 4, 10: 7, 100: 70}
    return next((cut for top, cut in cut_by_top.items() if highest <= top), round(highest / 2))


def usual_bar(scores: Collection[float]) -> str:
    return option("threshold", usual_cut(scores))


def as_meant_for(verdicts: pd.Series, options: ReadOptions) -> ReadOptions:
    """The options that apply to one criterion's verdicts, where the same were given for several criteria.

    Verdicts in the usual words need none, and a threshold must not cut scores that are on another scale.
    """
    scores, words = numbers_and_words(in_one_spelling(verdicts, options.missing))
    scores = scores.dropna()
    if set(words) <= USUAL.keys() and scores.isin([0, 1]).all():
        if spelling(options.positive) not in USUAL:
            options = replace(options, positive=None)
        if scores.empty:
            return replace(options, threshold=None, scale=None, classes=None)
    cut = options.threshold
    if scores.empty or not isinstance(cut, int | float):
        return options
    lowest, highest = scores.min(), scores.max()
    if (cut > 1) != (highest > 1) and not lowest < cut <= highest:
        raise UncountedError(
            f"Its verdicts run from {lowest:g} to {highest:g}, so `threshold={cut:g}` seems meant for others."
        )
    return options
