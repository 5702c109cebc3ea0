"""Why verdicts are not yet yes or no, and the ways to make them so."""

from collections.abc import Collection, Iterator

import pandas as pd

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.cells import as_number, spelling
from llm_judge_lsm.basics.columns import by_value
from llm_judge_lsm.basics.vocabulary import LADDER
from llm_judge_lsm.basics.words import count, listing, option, quote
from llm_judge_lsm.core.coding import SCORE, USUAL
from llm_judge_lsm.sources.files.places import place

from .cleaning import HALF
from .mixed import UncountedError

FEW = 5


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
