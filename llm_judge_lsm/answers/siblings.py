"""Verdicts of 0 and 1 beside criteria that have ratings: they may be no and yes, or the two lowest ratings."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_number, spelling
from llm_judge_lsm.core.columns import MANY, distinct, holding, in_one_spelling, numbers_and_words
from llm_judge_lsm.core.doubts import Way, unsure
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import listing

from .scale import TOP_RATING
from .usual import AS_RATINGS, UsualReading

FLAG = frozenset(("is", "has", "was", "did", "does", "pass", "passed", "correct", "binary", "flag", "match", "ok"))


def is_0_or_1(rows: pd.DataFrame) -> bool:
    """Whether the verdicts that say yes or no do so in numbers."""
    words = set(map(spelling, distinct(rows["verdict"])[1])) & USUAL.keys()
    return words <= {"0", "1"}


def is_rated(rows: pd.DataFrame) -> bool:
    """Whether some verdict is a number other than 1 and 2, which by themselves may be codes."""
    return bool({as_number(value) for value in distinct(rows["verdict"])[1][:MANY]} - {1, 2, None})


def among_ratings(runs: Collection[pd.DataFrame], criterion: str, options: ReadOptions) -> UsualReading | None:
    """The reading of a criterion that has only 0 and 1, if the ratings on the others reach down as far."""
    if Heading(criterion).has(FLAG) or criterion.endswith("?"):
        return None
    if any(_goes_beyond_0_and_1(rows, criterion) for rows in runs):
        return None
    numbers = _numbers_by_criterion(runs, options.missing)
    ours = numbers.get(criterion)
    if not ours or not ours <= {0, 1}:
        return None
    rated = {name: values for name, values in numbers.items() if _are_ratings(values)}
    like_ours = sum(values <= {0, 1} for values in numbers.values())
    if like_ours > 2 * len(rated):  # a list of checks, beside a rating of the whole
        return None
    ratings = set().union(*rated.values())
    if 0 in ours and 0 not in ratings:
        return None

    said = " and ".join(f"{number:g}" for number in sorted(ours))
    seen = (
        f"The verdicts are only {said}, and those on {listing(sorted(rated), 3)} are ratings from {min(ratings):g} to "
        f"{max(ratings):g}."
    )
    yes_or_no = Way("they are yes and no", {"positive": 0 if options.lower_is_better else 1})
    if 0 in ratings and like_ours <= len(rated):
        doubt = unsure(f"{seen} They were read as ratings too.", AS_RATINGS, [yes_or_no])
        return UsualReading(AS_RATINGS.options, (doubt,))
    return UsualReading({}, (unsure(f"{seen} They were read as yes and no.", yes_or_no, [AS_RATINGS]),))


def _goes_beyond_0_and_1(rows: pd.DataFrame, criterion: str) -> bool:
    """A quick look, which spares most criteria a pass over the rows of the others."""
    scores, words = numbers_and_words(rows["verdict"][holding(rows["criterion"], [criterion])])
    return bool((words and scores.isna().all()) or ((scores > 0) & (scores != 1)).any())


def _are_ratings(values: set[float]) -> bool:
    return len(values) <= limits.CLASSES and 2 <= max(values) <= TOP_RATING


def _numbers_by_criterion(runs: Iterable[pd.DataFrame], missing: Collection[str]) -> dict[str, set[float]]:
    """Without marks of failed calls, and without the criteria that have a yes or a no in words."""
    numbers = defaultdict[str, set[float]](set)
    in_words = set()
    for rows in runs:
        pairs = pd.DataFrame({"criterion": rows["criterion"].array})
        pairs["word"] = in_one_spelling(rows["verdict"], missing).array
        for criterion, word in pairs.dropna().drop_duplicates().itertuples(index=False):
            number = as_number(word)
            if number is not None and number >= 0:
                numbers[criterion].add(number)
            elif word in USUAL and word != "failed":
                in_words.add(criterion)
    return {criterion: values for criterion, values in numbers.items() if criterion not in in_words}
