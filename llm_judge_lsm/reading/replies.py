"""Cells that hold a judge's whole reply. What a reply does not clearly state is missing."""

import ast
import json
import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_number, spelling, undressed
from llm_judge_lsm.core.headings import GRADE, MEASUREMENT, REASON, Heading
from llm_judge_lsm.core.registry import plugins

from .files.records import flattened

SAMPLE, LONGEST = 40, 100_000
FENCED = re.compile(r"```\w*\s*([\[{].*[\]}])\s*```", re.DOTALL)
MARKED = re.compile(
    r"\[\[\s*([^\[\]\n]{1,20}?)\s*\]\]|\b(?:score|rating|grade)[*\"']*\s?[:=][\s*\"']{0,9}(-?\d+(?:\.\d+)?)(?![\w-])"
    r"|\bGRADE: ([CI])\b",
    re.IGNORECASE,
)
YES_OR_NO: list[tuple[str, ...]] = [("fail", "pass")]
RATINGS = [tuple(f"{half / 2:g}" for half in range(2 * top + 1)) for top in (10, 5)]


def is_reply(text: str) -> bool:
    """Not a word or two, which may be a class."""
    return bool(re.search(r"[\d,.:;{\[\n]|\s-\s|(\S+\s+){3}", text[:200]))


def structure_in(text: str) -> Any:
    """The list or object that a text spells in JSON or as Python prints it, else None."""
    fenced = FENCED.search(text) if len(text) < LONGEST and text.count("```") == 2 else None
    body = fenced[1] if fenced else text.strip()
    if body[:1] + body[-1:] in ("{}", "[]") and len(body) < LONGEST:
        for parse in (partial(json.loads, strict=False), ast.literal_eval):
            try:
                return found if isinstance(found := parse(body), dict | list) else None
            except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                pass
    return None


def reader_for(replies: Sequence[str], plain: Sequence[str] = ()) -> Callable[[str], str | None]:
    """A column's replies all give yes or no, or all a rating: whichever its `plain` values, or most of them, do."""
    sample = replies[:: 1 + len(replies) // SAMPLE]
    known = [*plain, *filter(None, map(_marked, sample))]
    if known:
        scales = YES_OR_NO if all(word in USUAL or as_number(word) is None for word in known) else RATINGS
    else:
        scales = max(YES_OR_NO, RATINGS, key=lambda own: sum(bool(_stated(text, own)) for text in sample))
    return lambda text: _stated(text, scales) or _marked(text)


def _marked(text: str) -> str | None:
    if isinstance(found := structure_in(text), dict):
        return _field(found)
    if not (marks := MARKED.findall(text.rpartition("</think>")[2][-LONGEST:])):
        return None
    bracketed, number, letter = max(reversed(marks), key=lambda mark: bool(mark[0]))
    return undressed(spelling(bracketed or number or ("pass" if letter in "Cc" else "fail")))


def _field(record: dict[str, Any]) -> str | None:
    """The field that is named like a verdict, or else the only one that holds one."""
    fields = {Heading(name): undressed(spelling(value)) for name, value in flattened(record) if value is not None}
    short = {name: word for name, word in fields.items() if not name.has(REASON, MEASUREMENT) and 0 < len(word) <= 20}
    named = [word for name, word in short.items() if name.has(GRADE)]
    found = named or [word for word in short.values() if word in USUAL or as_number(word) is not None]
    words = [word for word in found if as_number(word) is None] or found
    return words[0] if len(set(words)) == 1 else None


def _stated(text: str, scales: Sequence[Sequence[str]]) -> str | None:
    answers = (plugins().first("judge_lsm_parse", reply=text, classes=own, cut_short=False) for own in scales)
    return next(filter(None, answers), None)
