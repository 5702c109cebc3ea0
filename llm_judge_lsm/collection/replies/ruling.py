"""Which of the things that a reply says is its verdict."""

import re

from . import words
from .fields import Rank, Statement, statements
from .prose import opening, verdict_of
from .scales import Scale, Sides

MOST_TURNS = 20  # second thoughts that are followed, from the end


def verdict_in(text: str, scale: Scale, unfinished: bool, labelled_only: bool = False) -> str | None:
    """What follows a second thought overrules what came before it."""
    text = _without_legend(text, scale)
    for turn in list(re.finditer(words.SECOND_THOUGHT, text))[::-1][:MOST_TURNS]:
        rest = re.sub(r"^(?:my \w+ |\w+ )?(?:from \S+ )?to |^\W+(?:it's |it is )?", "", text[turn.end() :].lstrip())
        if (later := _plain_verdict(rest, scale, unfinished, True)) is not None:
            return later or None
        if unfinished or re.search(words.RETRACTION, turn[0]):
            return None
    if labelled_only and not any(own.rank > Rank.NAMED for own in statements(text, scale)):
        return None
    return _plain_verdict(text, scale, unfinished) or None


def _plain_verdict(text: str, scale: Scale, unfinished: bool, resumed: bool = False) -> str | None:
    found = statements(text, scale)
    rank = max((own.rank for own in found), default=None)
    best = [own for own in found if own.rank == rank]
    if rank is not None and rank > Rank.ASPECT and best[-1].place > 0:  # else it is only how the reply opens
        return best[-1].meaning if rank == Rank.FINAL else _agreed([*best, *_rivals(found, rank)])
    first = best[0].meaning if rank is not None and rank > Rank.ASPECT else opening(text, scale)
    claimed = None if unfinished else verdict_of(text, scale)
    if first and claimed not in (None, first) and _is_one_thought(text, scale):
        return first
    if said := {own for own in (first, claimed) if own is not None}:
        return said.pop() if len(said) == 1 else ""
    return _agreed(best) if len({own.label for own in best}) == 1 and not (unfinished or resumed) else None


def _rivals(found: list[Statement], rank: Rank) -> list[Statement]:
    """Beside "Correct: yes", "Complete: no" leaves the whole in doubt."""
    return [own for own in found if rank == Rank.NAMED and own.rank == Rank.ASPECT and "answer" not in own.label]


def _agreed(found: list[Statement]) -> str:
    meanings = {own.meaning for own in found}
    return meanings.pop() if len(meanings) == 1 else ""


def _is_one_thought(text: str, scale: Scale) -> bool:
    """In "Yes, the answer is wrong", the first word answers a question that we do not see."""
    return "yes" in scale.classes and not re.search(r"[.!?]\s+\w|\n|yes\W+no\b|no\W+yes\b", text)


def _without_legend(text: str, scale: Scale) -> str:
    """An echoed rubric says what each class would mean."""
    entry = re.compile(
        rf"(?m)(?:^|(?<=[.;,:] ))(?:(?:score|rating|grade):? )?\W?{scale.value}\W? ?(?:[:=\u2014-]|if\b|means\b) ?"
    )
    entries = [own for own in entry.finditer(text) if re.match(r"[^\W\d]", text[own.end() :])]
    if len({scale.meaning(own) for own in entries}) < 2:
        return text
    mark = "output " if isinstance(scale, Sides) else "rubric "
    for own in entries[::-1]:
        text = f"{text[: own.start()]}{mark}if {text[own.end() :]}"
    return text
