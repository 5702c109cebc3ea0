"""Verdicts in sentences: the word that a reply opens with, or a claim about the whole output."""

import re
from functools import cache

from . import words
from .scales import NO_VERDICT, SURELY, Scale

CONCLUDES = r"\b(?:so|therefore|thus|hence|overall|in (?:conclusion|summary|short)|on balance|ultimately|all in all)\b"
DOUBTS = r"\bi (?:do not|don't|would not|wouldn't) (?:think|believe|consider|call|find|say|rate|mark)\b"
RESERVATION = r"\W*(?:but|however|yet|unfortunately|that said|still)\b|.{0,30}, however\b"
QUOTATION = re.compile(r"""(?<!\w)(?:"[^"\n]* [^"\n]*"|'[^'\n]* [^'\n]*'(?!\w))""")


def opening(text: str, scale: Scale) -> str | None:
    """As in "Yes, because"; not a label, as in "Correct: no", nor a count."""
    first = text.partition("\n")[0]
    if re.match(r"[^:.,]{1,20}: ?(?:\S+$|\S+[.,] |n/a)", first) and scale.sides:
        return None
    if re.match(r"""\W*(?:\d+ (?:of|out of \d+ \w)|["'][^"']*["'] \w|(?:both|neither)\b(?!\W*$))""", first):
        return None
    return scale.stated(first)


def verdict_of(text: str, scale: Scale) -> str | None:
    """What its sentences agree on, or else what it concludes at its end. A "but" after a claim leaves it open."""
    sentences = [own for own in re.split(r"(?<=[.!?])\s+|\n", QUOTATION.sub("that", text)) if re.search(r"\w", own)]
    claims = [(number, claim) for number, own in enumerate(sentences) if (claim := _claim(own, scale)) is not None]
    if not claims:
        return None
    number, last = claims[-1]
    concluded = re.search(CONCLUDES, sentences[number])
    if not concluded and any(re.match(RESERVATION, own) for own in sentences[number + 1 :]):
        return None
    turned = concluded or re.search(words.CONTRAST, sentences[number])
    return last if turned or len({claim for _, claim in claims}) == 1 else NO_VERDICT


def _claim(sentence: str, scale: Scale) -> str | None:
    found = [own for pattern in _patterns(scale) for own in pattern.finditer(sentence)]
    if not found:
        return None
    last = max(found, key=lambda own: own.end())
    before, after = sentence[: last.start()], sentence[last.end() :]
    clause = re.split(rf"{words.CONTRAST}|;|, (?:so|therefore)\b", before)[-1]
    if re.match(r"\W*(?:while|although|though|even)\b[^,]*$", before) or re.search(words.CONTRAST, after):
        return None
    denied, clause = re.search(DOUBTS, clause), re.sub(DOUBTS, "", clause)
    if re.search(rf"{words.HEDGE}|\b(?:not|never|no|neither)\b(?!,)(?!.*,)|n't(?!.*,)", clause):
        return None
    if re.search(r"\?|^\W*(?:only |as long|in (?:part|that)|for the most)|\b(?:if|unless|assuming)\b", after):
        return None
    if after and scale.stated(sentence[last.start("word") :]) is None and re.match(r"\W*(?:or|and|to) \w+\W*$", after):
        return None if re.search(rf"\b{scale.value}\W*$", after) else _signed(last, bool(denied), scale)
    return _signed(last, bool(denied), scale)


def _signed(found: re.Match[str], denied: bool, scale: Scale) -> str:
    return (
        scale.opposite(scale.meaning(found))
        if denied != bool(found.groupdict().get("negated"))
        else scale.meaning(found)
    )


@cache
def _patterns(scale: Scale) -> list[re.Pattern[str]]:
    lead_in = rf"(?:^[^\w-]*|(?:{CONCLUDES}|\bi(?: would|'d)? say|\bmaking (?:it|this))[^\w-]*(?:it's |it is )?)"
    bare = rf"{lead_in}{SURELY}{{0,2}}?(?P<negated>not )?{scale.value}[^\w?]*$"
    return [re.compile(pattern) for pattern in (*scale.declared(), bare)]
