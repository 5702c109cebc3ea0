"""The verdicts that new replies must be read as, and whether we read a reply as the log's own harness did."""

from collections.abc import Sequence

import pandas as pd

from llm_judge_lsm.answers import Rating, YesNo, kind_of
from llm_judge_lsm.collecting.questions.items import Request
from llm_judge_lsm.collecting.questions.judge import read_reply
from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import USUAL, AnswerKind
from llm_judge_lsm.core.cells import as_number, spelling
from llm_judge_lsm.core.words import listing, option
from llm_judge_lsm.errors import InputError

PASS_OR_FAIL = YesNo(("fail", "pass"))
TOPS = (5, 10)  # of the usual scales
MOST_TRIED, LEAST_AGREEMENT = 200, 0.9


def kind_for(rows: pd.DataFrame, found: AnswerKind | None, calls: Sequence[Request]) -> AnswerKind:
    """Ratings get their whole scale, as a new reply may use a value that the log does not have."""
    if found is not None:
        return found
    values = sorted(set(map(spelling, rows["verdict"].dropna().unique())))
    numbers = [number for own in values if (number := as_number(own)) is not None]
    if len(numbers) < len(values) and "criterion" in rows and rows["criterion"].nunique() > 1:
        first = option("criterion", rows["criterion"].iloc[0])
        raise InputError(f"The criteria have different kinds of verdict. Ask about one at a time, as with {first}.")
    if len(numbers) < len(values):
        if not 2 <= len(values) <= limits.CLASSES:
            raise InputError(f"The verdicts are {listing(values)}. Name all that a judge may give, in `classes=`.")
        return kind_of(values, "nominal" if len(values) > 2 else "binary")
    numbers += {float(call["top_rating"]) for call in calls if "top_rating" in call}
    if not numbers or not 1 < max(numbers) <= TOPS[-1] or min(numbers) < 0 or any(2 * own % 1 for own in numbers):
        return PASS_OR_FAIL
    step, top = 1 if any(own % 1 for own in numbers) else 2, next(own for own in TOPS if own >= max(numbers))
    halves = range(0 if min(numbers) < 1 else 2, 2 * top + 1, step)
    return Rating(tuple(spelling(half / 2) for half in halves))


def reading_of(calls: Sequence[tuple[Request, str | None]], classes: Sequence[str]) -> Request | None:
    """What a request needs so that the logged replies give the logged verdicts, or None if nothing does."""
    tried = [(call, verdict) for call, verdict in calls if call.get("reply") and verdict][:MOST_TRIED]
    if all("meanings" in call for call, _ in calls):
        return {}
    turned = [{"meanings": dict(zip(classes, classes[::-1], strict=True))}] * (set(classes) <= USUAL.keys())
    for reading in [{}, *turned]:
        pairs = [(read_reply(call["reply"], classes, False, reading | call), verdict) for call, verdict in tried]
        right, unread = sum(ours == own for ours, own in pairs), sum(ours is None for ours, _ in pairs)
        if pairs and right >= LEAST_AGREEMENT * len(pairs) and len(pairs) - right - unread <= len(pairs) // 100:
            return reading
    return None
