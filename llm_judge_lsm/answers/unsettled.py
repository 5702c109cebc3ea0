"""Verdicts whose kind nothing has settled: what to ask where no reading is fit to show, and where to cut."""

from collections.abc import Collection, Iterator
from dataclasses import replace

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import HALF, USUAL
from llm_judge_lsm.core.cells import as_number, spelling, undressed
from llm_judge_lsm.core.columns import by_value, distinct, in_one_spelling, numbers_and_words, place
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.words import count, listing, option, quote

from .leaning import GOOD, is_undecided, leaning, low_to_high, no_ratings
from .parsing import UncountedError

FEW = 5  # stray words, which a message may list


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
        if may_be_the_rest(words[1:]):
            yield f"For the rate of one, name it, as with {option('positive', words[0])}."
    else:
        yield "If these are no verdicts, name the right column with `columns=`."


def may_be_the_rest(words: Collection[str]) -> bool:
    """Whether they may all count against a positive verdict. Beside yes and no, an unknown word is likelier a slip."""
    if len(words) >= limits.CLASSES:
        return False
    if not any(word in USUAL or as_number(word) is not None for word in words):
        return True
    return all(leaning(word) is not None or is_undecided(word) for word in words)


def require_no_slip(rows: pd.DataFrame, any_third_word: bool) -> None:
    """Refuse a yes and a no beside some unknown third word, unless that may belong to another criterion."""
    if "criterion" in rows and rows["criterion"].nunique() > 1:
        return
    scores, words = numbers_and_words(rows["verdict"])
    meanings = {USUAL[word] for word in words if word in USUAL} | set(scores[scores.isin([0, 1])].unique())
    third_words = [word for word in words if word not in USUAL]
    if not any_third_word:
        third_words = [word for word in third_words if leaning(word) is None and not no_ratings([word])]
    if meanings == {0, 1} and third_words:
        raise unsettled(rows)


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


def as_meant_for(verdicts: pd.Series, of_all_criteria: pd.Series, options: ReadOptions) -> ReadOptions:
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
        if options.positive is not None:
            return replace(options, threshold=None)
    elif options.positive is not None or options.classes is not None:
        values = {*words, *map(spelling, scores.unique())}
        options = _without_words_of_others(values, of_all_criteria, options)
    are_no_ratings = scores.nunique() > limits.CLASSES or (scores.empty and not low_to_high(words))
    if options.scale == "ordinal" and options.classes is None and are_no_ratings:
        options = replace(options, scale=None)
    cut = options.threshold
    if not isinstance(cut, int | float):
        return options
    if scores.empty:
        return replace(options, threshold=None) if _some_are_cut(of_all_criteria, cut) else options
    lowest, highest = scores.min(), scores.max()
    is_of_another_size = (cut > 1) != (highest > 1) or highest <= 10 < cut
    if not is_of_another_size:
        return options
    if highest > 1 and _some_are_cut(of_all_criteria, cut):  # these ratings keep their mean
        return replace(options, threshold=None)
    if lowest < cut <= highest:
        return options
    raise UncountedError(
        f"Its verdicts run from {lowest:g} to {highest:g}, so `threshold={cut:g}` seems meant for others."
    )


def _some_are_cut(verdicts: pd.Series, cut: float) -> bool:
    """Whether any of the verdicts are scores of the threshold's size."""
    scores, _ = numbers_and_words(verdicts)
    is_a_share = (scores > 0) & (scores < 1) & (scores != 0.5)  # which ratings in half points have too
    return bool(is_a_share.any() if cut <= 1 else (scores >= cut).any())


def _without_words_of_others(values: set[str], of_all_criteria: pd.Series, options: ReadOptions) -> ReadOptions:
    """The options without a positive verdict, or classes, that another criterion has and that do not fit this one."""
    everywhere = {undressed(spelling(value)) for value in distinct(of_all_criteria)[1]}
    classes = set(map(spelling, options.classes or ()))
    if classes & everywhere and not classes & values:
        options = replace(options, scale=None, classes=None)
    positive = spelling(options.positive)
    if options.positive is None or positive not in everywhere:
        return options
    if all(as_number(value) is not None for value in values):
        fits = len(values - {positive}) < 2 and (positive in values or positive not in USUAL)
    elif positive in USUAL and values & USUAL.keys():
        fits = True
    else:
        fits = positive in values or not any(leaning(value) in (GOOD, None) for value in values)
        fits = fits or (len(values) == 1 and leaning(min(values)) is None)
    return options if fits else replace(options, positive=None)
