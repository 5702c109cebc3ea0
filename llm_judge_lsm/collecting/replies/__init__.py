"""Reading a verdict out of a reply. Whatever is in doubt is missing: a guess would become a false verdict."""

from collections.abc import Sequence
from typing import Any

from llm_judge_lsm.core.cells import spelling
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.registry import plugins

from .layout import DIFFICULTY, THOUGHT, as_lines
from .ruling import verdict_in
from .scales import scale_of

GENERATION = 2  # of this parser. A log notes it, so that what an earlier one misread can be mended.
LONGEST_CLASS = 100


def parse_reply(reply: str, classes: Sequence[Any] = ("no", "yes"), cut_short: bool = False) -> str | None:
    """The one of `classes` that a judge's reply gives, or None. Plugins are asked first."""
    classes = tuple(map(spelling, classes))
    answer = plugins().first("judge_lsm_parse", reply=reply, classes=classes, cut_short=cut_short)
    return None if answer is None else scale_of(classes).meanings.get(spelling(answer))


def difficulty_of(reply: str) -> int | None:
    found = DIFFICULTY.findall(THOUGHT.split(reply)[-1])
    return int(found[-1]) if found else None


@hookimpl(trylast=True)
def judge_lsm_parse(reply: str, classes: Sequence[str], cut_short: bool) -> str | None:
    if not cut_short and len(reply) <= LONGEST_CLASS and (whole := spelling(reply)) in classes:
        return whole
    return verdict_in(as_lines(reply, cut_short), scale_of(tuple(classes)), cut_short)
