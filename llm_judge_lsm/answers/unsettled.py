"""Verdicts whose kind nothing has settled: the reading that is plainly the usual one, or else what to ask."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import HALF, USUAL
from llm_judge_lsm.core.cells import as_number, spelling
from llm_judge_lsm.core.columns import by_value, distinct, in_one_spelling, place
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


FEW = 5


def usual_reading(rows: pd.DataFrame, options: ReadOptions) -> tuple[ReadOptions, Finding] | None:
    """For rows that `interpret` left without a coding."""
    if scores := _ratings(rows):
        said = (
            f"The verdicts are ratings, so this is their mean. For a pass rate, say where to cut: {usual_bar(scores)}."
        )
        return replace(options, scale="ordinal"), note("ratings", said)
    if _scores_with_gold(rows):
        said = f"The verdicts are scores and the gold is yes or no, so they were read as with {option('scale', SCORE)}."
        return replace(options, scale=SCORE), note("read_as", said)
    words = sorted(map(str, rows["verdict"].dropna().unique()), key=len)
    if len(words) == 2 and (set(words) in OPPOSITES or re.fullmatch(f"({NEGATION}){re.escape(words[0])}", words[1])):
        good, bad = words[::-1] if words[1] in GOOD or FAULT.fullmatch(words[0]) else words
        said = f"Counted {quote(good)} as positive. For the rate of {quote(bad)}, say {option('positive', bad)}."
        return replace(options, positive=good), note("positive", said)
    return None


def _ratings(rows: pd.DataFrame) -> list[float]:
    """The few numbers that the verdicts are, unless they look like 0 and 1 with a slip, or gold is of another kind."""
    columns = rows.columns.intersection(["verdict", "gold"])
    if not all(pd.api.types.is_numeric_dtype(rows[name]) for name in columns) or rows["verdict"].isna().all():
        return []
    scores, gold = set(rows["verdict"].dropna().unique()), set(rows["gold"].dropna()) if "gold" in rows else set()
    yes_or_no = bool(gold) and gold <= {0, 1} and max(scores) != 1
    few = len(scores | gold) <= limits.CLASSES and (len(scores | gold) > 2 or (len(scores) == 2 and min(scores) > 2))
    return sorted(scores) if few and not (_has_a_slip(rows["verdict"].dropna()) or yes_or_no) else []


def _scores_with_gold(rows: pd.DataFrame) -> bool:
    if "gold" not in rows or not pd.api.types.is_numeric_dtype(rows["verdict"]):
        return False
    gold, scores = set(map(spelling, rows["gold"].dropna().unique())), rows["verdict"].dropna()
    return bool(gold) and gold <= USUAL.keys() and scores.nunique() > 2 and not _has_a_slip(scores)


def _has_a_slip(numbers: pd.Series) -> bool:
    """Whether they are 0 and 1 but for a few higher ones."""
    return bool(numbers.isin([0, 1]).mean() > 0.95 and numbers.max() > 1)


def unsettled(table: pd.DataFrame) -> UncountedError:
    verdicts = by_value(table["verdict"], spelling, object)
    found = verdicts.value_counts()
    words, scores = sorted(found.index), [score for word in found.index if (score := as_number(word)) is not None]
    if len(scores) == len(words) > limits.CLASSES:
        said = f"The verdicts are scores from {min(scores):g} to {max(scores):g}."
        kept = f"To keep them whole, for labels of pass and fail, say {option('scale', SCORE)}."
        return UncountedError(f"{said} Say from where on one passes, as with {usual_bar(scores)}. {kept}")
    if len(words) <= 2:
        ways = " or ".join(option("positive", word) for word in words)
        more = f' If "none" or "error" is a category too, say {option("scale", "nominal")}.'
        more *= bool(len(words) == 2 and not scores and verdicts.isna().mean() > 0.1)
        return UncountedError(f"The verdicts are {listing(words)}. Say which one is positive: {ways}.{more}")
    rare = min([word for word in words if word not in USUAL] or words, key=lambda word: found[word])
    said = (
        f"The verdicts have more than two values: {listing(words)}. The rarest, {quote(rare)}, is in "
        f"{count(found[rare], 'row')}, first at {place(table, verdicts == rare)}. If it is a slip, correct it."
    )
    return UncountedError(" ".join([said, *_ways(list(found.index), scores)]))


def _ways(words: list[str], scores: list[float]) -> Iterator[str]:
    """The commonest word comes first."""
    strays = [word for word in words if word not in USUAL and not HALF.fullmatch(word)]
    others = [word for word in words if as_number(word) is None]
    if 0 < len(strays) <= FEW and set(words[:2]) & USUAL.keys() and len(scores) <= 3:
        yield f"For no verdict, say {option('missing', strays)}."
    if len(scores) > 2 and len(others) <= FEW:
        without = f" {option('missing', others)}" * bool(others)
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
    """Then one may stand against the rest. Beside yes and no, a third word is more likely a slip."""
    return len(words) < limits.CLASSES and not any(word in USUAL or as_number(word) is not None for word in words)


def usual_cut(scores: Collection[float]) -> float:
    """Where scores on this scale are most often cut."""
    if max(scores) <= 0 or min(scores) < -max(scores) / 2:  # log probabilities, or a scale around 0
        return -0.69 if max(scores) <= 0 else 0
    bars = {1: 0.5, 3: int(max(scores)), 5: 4, 10: 7, 100: 70}
    return next((bar for top, bar in bars.items() if max(scores) <= top), round(max(scores) / 2))


def usual_bar(scores: Collection[float]) -> str:
    return option("threshold", usual_cut(scores))


def as_meant_for(verdicts: pd.Series, options: ReadOptions) -> ReadOptions:
    """Verdicts in the usual words need no option, and a threshold must not cut scores that are on another scale."""
    words = set(distinct(in_one_spelling(verdicts, options.missing))[1])
    scores = [score for word in words if (score := as_number(word)) is not None]
    if words <= set(USUAL):
        options = replace(options, positive=options.positive if spelling(options.positive) in USUAL else None)
        if not scores:
            return replace(options, threshold=None, scale=None, classes=None)
    cut = options.threshold
    if (
        scores
        and isinstance(cut, int | float)
        and (cut > 1) != (max(scores) > 1)
        and not min(scores) < cut <= max(scores)
    ):
        raise UncountedError(
            f"Its verdicts run from {min(scores):g} to {max(scores):g}, so `threshold={cut:g}` seems meant for others."
        )
    return options
