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

SAMPLE = 40  # replies that show which scale a column is on
LONGEST = 100_000  # characters of a reply that are parsed
LONGEST_VERDICT = 20
FENCED = re.compile(r"```\w*\s*([\[{].*[\]}])\s*```", re.DOTALL)
MARKED = re.compile(  # "[[7]]", "Score: 7" and "GRADE: C"
    r"\[\[\s*([^\[\]\n]{1,20}?)\s*\]\]|\b(?:score|rating|grade)[*\"']*\s?[:=][\s*\"']{0,9}(-?\d+(?:\.\d+)?)(?![\w-])"
    r"|\bGRADE: ([CI])\b",
    re.IGNORECASE,
)
YES_OR_NO: list[tuple[str, ...]] = [("fail", "pass")]
RATINGS = [tuple(f"{half / 2:g}" for half in range(2 * top + 1)) for top in (10, 5)]  # in half points


def is_reply(text: str) -> bool:
    """Whether it is more than a word or two, which may be a class."""
    return bool(re.search(r"[\d,.:;{\[\n]|\s-\s|(\S+\s+){3}", text[:200]))


def reader_for(replies: Sequence[str], plain: Sequence[str] = ()) -> Callable[[str], str | None]:
    """A function from each of a column's replies to its verdict, or None.

    They all give yes or no, or all a rating: whichever the column's `plain` values do, or else most of the replies.
    """
    sample = replies[:: 1 + len(replies) // SAMPLE]
    clear_verdicts = [*plain, *filter(None, map(_marked_verdict, sample))]
    if not clear_verdicts:
        scales = max(YES_OR_NO, RATINGS, key=lambda tried: sum(bool(_parsed_verdict(text, tried)) for text in sample))
    elif all(word in USUAL or as_number(word) is None for word in clear_verdicts):
        scales = YES_OR_NO
    else:
        scales = RATINGS
    return lambda text: _parsed_verdict(text, scales) or _marked_verdict(text)


def structure_in(text: str) -> Any:
    """The list or object that a text spells in JSON or as Python prints it, else None."""
    fenced = FENCED.search(text) if len(text) < LONGEST and text.count("```") == 2 else None
    body = fenced[1] if fenced else text.strip()
    if body[:1] + body[-1:] not in ("{}", "[]") or len(body) >= LONGEST:
        return None
    for parse in (partial(json.loads, strict=False), ast.literal_eval):
        try:
            value = parse(body)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
        return value if isinstance(value, dict | list) else None
    return None


def _parsed_verdict(text: str, scales: Sequence[Sequence[str]]) -> str | None:
    """What the plugins' parsers read in the reply, on the first of the scales on which they read anything."""
    for classes in scales:
        if verdict := plugins().first("judge_lsm_parse", reply=text, classes=classes, cut_short=False):
            return verdict
    return None


def _marked_verdict(text: str) -> str | None:
    """The verdict in a reply's JSON, or else its last in double brackets, or else its last score or grade."""
    structure = structure_in(text)
    if isinstance(structure, dict):
        return _verdict_field(structure)
    after_thinking = text.rpartition("</think>")[2]
    marks = MARKED.findall(after_thinking[-LONGEST:])
    if not marks:
        return None
    in_brackets = [bracketed for bracketed, _, _ in marks if bracketed]
    _, number, letter = marks[-1]
    if in_brackets:
        verdict = in_brackets[-1]
    elif number:
        verdict = number
    else:
        verdict = "pass" if letter in "Cc" else "fail"
    return undressed(spelling(verdict))


def _verdict_field(record: dict[str, Any]) -> str | None:
    """The value of the field that is named like a verdict, or else of the only one that holds one."""
    fields = {Heading(name): undressed(spelling(value)) for name, value in flattened(record) if value is not None}
    short = {
        heading: word
        for heading, word in fields.items()
        if not heading.has(REASON, MEASUREMENT) and 0 < len(word) <= LONGEST_VERDICT
    }
    candidates = [word for heading, word in short.items() if heading.has(GRADE)]
    if not candidates:
        candidates = [word for word in short.values() if word in USUAL or as_number(word) is not None]
    if in_words := [word for word in candidates if as_number(word) is None]:  # which outrank a score beside them
        candidates = in_words
    return candidates[0] if len(set(candidates)) == 1 else None
