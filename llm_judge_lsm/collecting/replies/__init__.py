"""Reading a verdict out of a reply. Whatever is in doubt is missing: a guess would become a false verdict.

A reply is first made into `plain_lines`. Its `statements` and its `prose` may each give verdicts, and this module
decides between them.
"""

import re
from collections.abc import Sequence
from typing import Any

from llm_judge_lsm.core.cells import spelling
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.registry import plugins

from . import phrases
from .phrases import any_of
from .plain_lines import DIFFICULTY_RATING, after_thinking, as_lines
from .prose import claimed_verdict, opening_verdict
from .reply_scales import NO_VERDICT, ReplyScale, scale_of
from .statements import Rank, Statement, statements_in

GENERATION = 2  # of this parser. A log notes it, so that what an earlier one misread can be mended.
LONGEST_CLASS = 100
MOST_SECOND_THOUGHTS = 6  # that are followed, from the end

NOT_ABOUT_THE_OUTPUT = r"(?!.*\b(?:agent|assistant|response|answer)\b)"
ERROR_MESSAGE = any_of(
    r"\W*(?:[\w. ]{0,30}(?:error|exception)(?: code| message)? ?[:(\d]|traceback \(|http[/ ]?\d)",
    rf"{NOT_ABOUT_THE_OUTPUT}.*\b(?:timed out|rate limit|connection (?:reset|refused))",
    r"(?:.*\n)?error (?:code|message|type):",
)
ANY_VERDICT_LABEL = r"\b(?:verdict|grade|score|rating|correct|pass)\w*:|\[\["
BEFORE_THE_NEW_VERDICT = r"^(?:my \w+ |\w+ )?(?:from \S+ )?to |^\W+"  # as in "I am changing | my score from 3 to | 4"
STATES_A_FACT = r"(?:it|this|that)(?:'s| is) (?!an? )"
TURNS_AND_CONCLUDES = rf"{phrases.CONTRAST}(?s:.*)\b(?:so|therefore|overall)\b[^.\n]{{1,40}}\W*$"
SEVERAL_THOUGHTS = r"[.!?]\s+\w|\n|yes\W+no\b|no\W+yes\b"


def parse_reply(reply: str, classes: Sequence[Any] = ("no", "yes"), cut_short: bool = False) -> str | None:
    """The one of `classes` that a judge's reply gives, or None. Plugins are asked first."""
    classes = tuple(map(spelling, classes))
    answer = plugins().first("judge_lsm_parse", reply=reply, classes=classes, cut_short=cut_short)
    return None if answer is None else scale_of(classes).meanings.get(spelling(answer))


def difficulty_of(reply: str) -> int | None:
    ratings = re.findall(DIFFICULTY_RATING, after_thinking(reply))
    return int(ratings[-1]) if ratings else None


@hookimpl(trylast=True)
def judge_lsm_parse(reply: str, classes: Sequence[str], cut_short: bool) -> str | None:
    if not cut_short and len(reply) <= LONGEST_CLASS and spelling(reply) in classes:
        return spelling(reply)
    scale = scale_of(tuple(classes))
    text = _without_legend(as_lines(reply, cut_short), scale)
    if re.match(ERROR_MESSAGE, text[:300]) and not re.search(ANY_VERDICT_LABEL, text):
        return None
    verdict = _after_second_thoughts(text, scale, cut_short)
    if verdict is None:
        verdict = _verdict_in(text, scale, cut_short)
    return None if verdict == NO_VERDICT else verdict


def _without_legend(text: str, scale: ReplyScale) -> str:
    """An echoed rubric says what each class would mean. Its entries become conditions, which give no verdict."""
    start = r"(?m)(?:^|(?<=[.;,:] ))(?:(?:score|rating|grade):? )?"
    means = r" ?(?:[:=\u2014-]|if\b|means\b) ?(?=[^\W\d])"
    entry = rf"{start}\W?{scale.value}\W?{means}"
    explained = {scale.meaning(match) for match in re.finditer(entry, text)}
    return re.sub(entry, "rubric if ", text) if len(explained) > 1 else text


def _after_second_thoughts(text: str, scale: ReplyScale, cut_short: bool) -> str | None:
    """What follows a second thought overrules what came before it. None if no second thought changes anything."""
    thoughts = list(re.finditer(phrases.SECOND_THOUGHT, text))
    for thought in reversed(thoughts[-MOST_SECOND_THOUGHTS:]):
        rest = re.sub(BEFORE_THE_NEW_VERDICT, "", text[thought.end() :].lstrip())
        says_actually = thought[0].endswith("actually")
        if says_actually and re.match(STATES_A_FACT, rest):
            continue  # it puts right a fact of the output
        verdict = _verdict_in(re.sub(r"^it(?:'s| is) ", "", rest), scale, cut_short, is_second_thought=True)
        if verdict is not None:
            return verdict
        closing_class = re.search(rf"(?:: |\bshould be ){scale.value}\W*$", rest[-60:])
        if closing_class and not cut_short:
            return scale.meaning(closing_class)
        if re.search(phrases.RETRACTION, thought[0]) or (cut_short and not says_actually):
            return NO_VERDICT
    return None


def _verdict_in(text: str, scale: ReplyScale, cut_short: bool, is_second_thought: bool = False) -> str | None:
    """The statements of the highest rank decide; failing those the prose, and failing that a lone aspect."""
    statements = statements_in(text, scale)
    rank = max((statement.rank for statement in statements), default=Rank.ASPECT)
    best = [statement for statement in statements if statement.rank == rank]
    if rank > Rank.NAMED and best[-1].position > 0:  # else it is only how the reply opens
        return best[-1].meaning if rank == Rank.FINAL else _unanimous(best)
    if rank == Rank.NAMED:
        return _by_named_quality(statements, text, scale)
    if re.search(phrases.DECLINES, text, re.MULTILINE):
        return NO_VERDICT

    opening = best[0].meaning if rank > Rank.NAMED else opening_verdict(text, scale)
    claimed = claimed_verdict(text, scale, cut_short)
    if opening is not None or claimed is not None:
        return _by_prose(opening, claimed, best, text, scale)

    labels = {statement.label for statement in best}
    if len(labels) != 1 or cut_short or (is_second_thought and labels != {"answer"}):
        return None
    later_lines = text[best[-1].position :].partition("\n")[2]
    if "yes" not in scale.classes and scale.speaks_against(best[-1].meaning, later_lines):
        return None
    return _unanimous(best)


def _by_named_quality(statements: list[Statement], text: str, scale: ReplyScale) -> str:
    """Beside "Correct: yes", "Complete: no" leaves the whole in doubt. So does a "final answer" that is gainsaid."""
    named = [statement for statement in statements if statement.rank == Rank.NAMED]
    named = [statement for statement in named if "final answer" not in statement.label] or named[-1:]
    last = named[-1]
    sums_up = last.label.endswith("answer") and last == statements[-1]
    aspects = [other for other in statements if other.rank == Rank.ASPECT and "answer" not in other.label]
    meaning = _unanimous(named if sums_up else named + aspects)
    if scale.no_and_yes and {"answer", "score"}.intersection(last.label.split()):
        rest = text[last.position :]
        comment = rest.partition("\n")[2] or rest.partition(", wh")[2]
        says_otherwise = claimed_verdict(comment, scale) not in (None, meaning)
        if says_otherwise or re.search(r"does not pass|not equivalent", comment):
            return NO_VERDICT
    return meaning


def _by_prose(opening: str | None, claimed: str | None, best: list[Statement], text: str, scale: ReplyScale) -> str:
    """The verdict of a reply that opens with a class, or claims one in its sentences, or does both."""
    is_yes_or_no = "yes" in scale.classes
    if opening and claimed not in (None, opening) and is_yes_or_no and not re.search(SEVERAL_THOUGHTS, text):
        return opening  # in "Yes, the answer is wrong", the first word answers a question that we do not see
    if opening and claimed and re.search(TURNS_AND_CONCLUDES, text):
        return claimed
    meanings = {meaning for meaning in (opening, claimed) if meaning is not None}
    if is_yes_or_no and len(best) == 1 and not re.search(rf"\b{claimed or opening}\b", text):
        meanings.add(best[0].meaning)  # "The answer is incorrect" need not mean no, beside "Hallucinated: yes"
    return meanings.pop() if len(meanings) == 1 else NO_VERDICT


def _unanimous(statements: list[Statement]) -> str:
    meanings = {statement.meaning for statement in statements}
    return meanings.pop() if len(meanings) == 1 else NO_VERDICT
