"""What a fit takes where the verdicts are not yes and no, no option says more, and one reading is plainly the usual."""

import re
from dataclasses import replace

import pandas as pd

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.cells import spelling
from llm_judge_lsm.basics.vocabulary import FAULT
from llm_judge_lsm.basics.words import option, quote
from llm_judge_lsm.core.coding import SCORE, USUAL
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.options import ReadOptions

from .unsettled import usual_bar

OPPOSITES = (
    {"good", "bad"},
    {"accept", "reject"},
    {"accepted", "rejected"},
    {"right", "wrong"},
    {"success", "failure"},
)
GOOD = ("good", "accept", "accepted", "right", "success")
NEGATION = r"(not?|non)[ _-]?|un|in|im|ir|dis"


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
