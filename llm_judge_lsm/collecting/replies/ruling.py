"""Which of the things that a reply says is its verdict."""

import re

from . import words
from .fields import Rank, Statement, statements
from .prose import opening, verdict_of
from .scales import NO_VERDICT, Scale

MOST_TURNS = 6  # second thoughts that are followed, from the end
FAILED_CALL = re.compile(
    r"\W*(?:[\w. ]{0,30}(?:error|exception)(?: code| message)? ?[:(\d]|traceback \(|http[/ ]?\d)|"
    r"(?!.*\b(?:agent|assistant|response|answer)\b).*\b(?:timed out|rate limit|connection (?:reset|refused))|"
    r"(?:.*\n)?error (?:code|message|type):"
)


def verdict_in(text: str, scale: Scale, unfinished: bool) -> str | None:
    """What follows a second thought overrules what came before it."""
    text = _without_legend(text, scale)
    if FAILED_CALL.match(text[:300]) and not re.search(r"\b(?:verdict|grade|score|rating|correct|pass)\w*:|\[\[", text):
        return None
    for turn in list(re.finditer(words.SECOND_THOUGHT, text))[::-1][:MOST_TURNS]:
        rest = re.sub(r"^(?:my \w+ |\w+ )?(?:from \S+ )?to |^\W+", "", text[turn.end() :].lstrip())
        if turn[0].endswith("actually") and re.match(r"(?:it|this|that)(?:'s| is) (?!an? )", rest):
            continue  # it puts right a fact of the output
        if (later := _plain_verdict(re.sub(r"^it(?:'s| is) ", "", rest), scale, unfinished, True)) is not None:
            return later or None
        if (ending := re.search(rf"(?:: |\bshould be ){scale.value}\W*$", rest[-60:])) and not unfinished:
            return scale.meaning(ending) or None
        if re.search(words.RETRACTION, turn[0]) or (unfinished and not turn[0].endswith("actually")):
            return None
    return _plain_verdict(text, scale, unfinished) or None


def _plain_verdict(text: str, scale: Scale, unfinished: bool, resumed: bool = False) -> str | None:
    found = statements(text, scale)
    rank = max((own.rank for own in found), default=Rank.ASPECT)
    best = [own for own in found if own.rank == rank]
    if rank > Rank.NAMED and best[-1].place > 0:  # else it is only how the reply opens
        return best[-1].meaning if rank == Rank.FINAL else _agreed(best)
    if rank == Rank.NAMED:
        return _named(best, found, text, scale)
    if re.search(words.DECLINES, text, re.MULTILINE):
        return NO_VERDICT
    first, claimed = best[0].meaning if rank > Rank.NAMED else opening(text, scale), verdict_of(text, scale, unfinished)
    if first and claimed not in (None, first) and _is_one_thought(text, scale):
        return first
    if first and claimed and re.search(rf"{words.CONTRAST}(?s:.*)\b(?:so|therefore|overall)\b[^.\n]{{1,40}}\W*$", text):
        return claimed
    if said := {own for own in (first, claimed) if own is not None}:
        if "yes" in scale.classes and len(best) == 1 and not re.search(rf"\b{claimed or first}\b", text):
            said.add(best[0].meaning)  # "The answer is incorrect" need not mean no, beside "Hallucinated: yes"
        return said.pop() if len(said) == 1 else NO_VERDICT
    if len({own.label for own in best}) != 1 or unfinished or (resumed and best[0].label != "answer"):
        return None
    after = text[best[-1].place :].partition("\n")[2]
    return None if "yes" not in scale.classes and scale.speaks_against(best[-1].meaning, after) else _agreed(best)


def _named(best: list[Statement], found: list[Statement], text: str, scale: Scale) -> str:
    """Beside "Correct: yes", "Complete: no" leaves the whole in doubt. So does a "final answer" that is gainsaid."""
    best = [own for own in best if "final answer" not in own.label] or best[-1:]
    sums_up = best[-1].label.endswith("answer") and best[-1] == found[-1]
    aspects = [own for own in found if own.rank == Rank.ASPECT and "answer" not in own.label and not sums_up]
    meaning = _agreed([*best, *aspects])
    if scale.sides and {"answer", "score"} & set(best[-1].label.split()):
        later = text[best[-1].place :].partition("\n")[2] or text[best[-1].place :].partition(", wh")[2]
        differs = verdict_of(later, scale) not in (None, meaning) or re.search(r"does not pass|not equivalent", later)
        return NO_VERDICT if differs else meaning
    return meaning


def _agreed(found: list[Statement]) -> str:
    meanings = {own.meaning for own in found}
    return meanings.pop() if len(meanings) == 1 else NO_VERDICT


def _is_one_thought(text: str, scale: Scale) -> bool:
    """In "Yes, the answer is wrong", the first word answers a question that we do not see."""
    return "yes" in scale.classes and not re.search(r"[.!?]\s+\w|\n|yes\W+no\b|no\W+yes\b", text)


def _without_legend(text: str, scale: Scale) -> str:
    """An echoed rubric says what each class would mean. Its entries become conditions."""
    entry = (
        rf"(?m)(?:^|(?<=[.;,:] ))(?:(?:score|rating|grade):? )?\W?{scale.value}\W? ?(?:[:=\u2014-]|if\b|means\b) ?"
        r"(?=[^\W\d])"
    )
    return re.sub(entry, "rubric if ", text) if len(set(map(scale.meaning, re.finditer(entry, text)))) > 1 else text
