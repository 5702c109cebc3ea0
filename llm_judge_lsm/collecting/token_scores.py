"""How sure a model was of its verdict, from the probabilities of the token that gave it."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_number

from .questions.judge import Judge
from .replies import parse_reply
from .replies.scales import scale_of

MOST_TRIED = 20  # tokens that spell the verdict, from the end


class Token(NamedTuple):
    text: str
    rivals: dict[str, float]  # the log probability of each likely token in its place, and of itself


def token_score(tokens: Sequence[Token], verdict: str, judge: Judge) -> float | None:
    """For two classes, the probability of the positive one, which is the second unless the words say otherwise. For
    numbers, their expectation."""
    classes, values = judge.classes, _values(judge)
    if not values:
        return None
    places = [place for place, token in enumerate(tokens) if _class_of(token.text, classes) == verdict]
    for place in places[::-1][:MOST_TRIED]:
        if _decides(tokens, place, verdict, classes):
            chances = defaultdict[str | None, float](float)
            for text, log_chance in tokens[place].rivals.items():
                chances[_class_of(text, classes)] += math.exp(min(log_chance, 0))
            others = [name for name in classes if name != verdict]
            if len(others) == 1 and others[0] not in chances:  # it is less likely than any that were listed
                chances[others[0]] = max(
                    0, min(1 - sum(chances.values()), math.exp(min(tokens[place].rivals.values())))
                )
            total = sum(chances[name] for name in classes)
            return sum(chances[name] * values[name] for name in classes) / total if total else None
    return None


def _values(judge: Judge) -> dict[str, float]:
    numbers = {name: number for name in judge.classes if (number := as_number(name)) is not None}
    if judge.scale != "binary":
        return numbers if judge.scale == "ordinal" and len(numbers) == len(judge.classes) else {}
    usual = {name: USUAL[name] for name in judge.classes if name in USUAL}
    return usual if set(usual.values()) == {0, 1} else dict(zip(judge.classes, (0.0, 1.0), strict=True))


def _class_of(token: str, classes: Sequence[str]) -> str | None:
    """A long word may come in several tokens."""
    word = re.sub(r"^[^\w-]+|\W+$", "", token).casefold()
    begun = [name for name in classes if len(word) > 1 and name.startswith(word)]
    return scale_of(tuple(classes)).meanings.get(word) or (begun[0] if len(begun) == 1 else None)


def _decides(tokens: Sequence[Token], place: int, verdict: str, classes: Sequence[str]) -> bool:
    """Whether another class in its place would change the verdict, as it would not in the judge's reasoning."""
    before, rest = ("".join(token.text for token in part) for part in (tokens[:place], tokens[place:]))
    other = next(name for name in classes if name != verdict)
    return parse_reply(before + re.sub(r"[\w-]+", lambda _: other, rest, count=1), classes) != verdict
