"""Verdicts in sentences: the word that a reply opens with, or a claim about the whole output."""

import re
from functools import lru_cache

from . import words
from .scales import NO_VERDICT, OUTPUT, SURELY, UNSETTLED, Scale, Sides

CONCLUDES = r"\b(?:so|therefore|thus|hence|overall|in (?:conclusion|summary|short)|on balance|ultimately|all in all)\b"
DOUBTS = r"\bi (?:do not|don't|would not|wouldn't) (?:think|believe|consider|call|find|say|rate|mark)\b"
RESERVATION = r"\W*(?:but|however|yet|unfortunately|that said|still)\b|.{0,30}, (?:however|though)\b"
ON_ONE_POINT = (
    r"\W*(?:while|although|though|even)\b[^,]*$|\W*(?:on(?! balance| the whole| a )|in terms of|as for) .*, $"
)
QUALIFIED = rf"{UNSETTLED}|\W*(?:only |as long|for the most)|.*(?:\?|\b(?:if|unless|assuming|only;)|{words.CONTRAST})"
QUOTATION = re.compile(r"""(?<!\w)(?:"[^"\n]* [^"\n]*"|'[^'\n]* [^'\n]*'(?!\w))""")
NO_OPENING = re.compile(
    r"\W*yes, i (?:have|can|will|understand)|"
    r"""\W*(?:\d+ (?:of|out of \d+ \w)|1\. \w|["'][^"']*["'] \w|(?:both|neither)\b(?!\W*$))|"""
    rf"\W*[ab]: (?:\S+ ){{3}}|\W*{OUTPUT} [ab12] ?[,(:](?! ?(?:because|since|as)\b)"
)


def opening(text: str, scale: Scale) -> str | None:
    """As in "Yes, because"; not a label, as in "Correct: no", nor a count, nor what is said of one output."""
    first = text.partition("\n")[0]
    is_a_label = type(scale) is Scale and re.match(r"[^:.,]{1,20}: ?(?:\S+$|\S+[.,] |n/a)", first)
    if is_a_label or NO_OPENING.match(first) or (meaning := scale.stated(first)) is None:
        return None
    if meaning == NO_VERDICT and first.startswith("not "):
        return None
    word = re.sub(r"^\W+|\W.*", "", first)
    borrowed = isinstance(scale, Sides) or (word not in scale.classes and word in words.YES | words.NO)
    return NO_VERDICT if borrowed and "yes" not in scale.classes and scale.speaks_against(meaning, text) else meaning


def verdict_of(text: str, scale: Scale, unfinished: bool = False) -> str | None:
    """What its sentences agree on, or else what it concludes. Of an unfinished text, only its first can count."""
    text = QUOTATION.sub("that", re.sub(r"^1\. ", "", text))
    sentences = [own for own in re.split(r"(?<=[.!?])\s+|\n", text) if re.search(r"\w", own)]
    if unfinished:
        sentences = sentences[:1] if len(sentences) > 1 or " because " in text else []
    claims = {
        number: claim
        for number, own in enumerate(sentences)
        if (claim := _claim(own, scale, number in (0, len(sentences) - 1))) is not None
    }
    if not claims:
        return None
    number, last = list(claims.items())[-1]
    later, concluded = sentences[number + 1 :], re.search(CONCLUDES, sentences[number])
    if not concluded and (
        any(re.match(RESERVATION, own) for own in later) or scale.speaks_against(last, "\n".join(later))
    ):
        return None
    turned = concluded or re.search(words.CONTRAST, sentences[number])
    return last if turned or len(set(claims.values())) == 1 else NO_VERDICT


def _claim(sentence: str, scale: Scale, at_an_end: bool) -> str | None:
    """Midway through a reply, "this is wrong" may be about any one step."""
    if not (found := [own for pattern in _patterns(scale) for own in pattern.finditer(sentence)]):
        return None
    last = max(found, key=lambda own: (own.end(), -own.start()))
    before, after = sentence[: last.start()], sentence[last.end() :]
    clause = re.split(rf"{words.CONTRAST}|;|, (?:so|therefore)\b", before)[-1]
    denied, clause = bool(re.search(DOUBTS, clause)), re.sub(rf"{DOUBTS}|\bno doubt\b", "", clause)
    if last.groupdict().get("pronoun") and not (at_an_end or last[0].startswith("i ") or re.search(CONCLUDES, before)):
        return None
    if re.match(ON_ONE_POINT, before) or re.fullmatch(r"\W*(?:is|was|does|did) ", before) or re.match(QUALIFIED, after):
        return None
    if re.search(rf"{words.HEDGE}|{words.REPORTS}|(?:\b(?:not|never|no|neither)\b|n't)(?!.*,)", clause):
        return None
    meaning = scale.meaning(last)
    meaning = scale.opposite(meaning) if denied != bool(last.groupdict().get("negated")) else meaning
    torn = re.match(rf"\W*(?:or|and|to) {SURELY}?{scale.value}\W*$", after) or re.match(r"\W*(?:and|;)", after)
    return None if torn and scale.speaks_against(meaning, after) else meaning


@lru_cache(maxsize=64)
def _patterns(scale: Scale) -> list[re.Pattern[str]]:
    lead_in = rf"(?:^[^\w-]*|(?:{CONCLUDES}|\bmaking (?:it|this)|=>|->|\u2192)[^\w-]*(?:it's |it is )?)"
    bare = rf"{lead_in}{SURELY}{{0,2}}?(?P<negated>not )?{scale.value}[^\w?]*$"
    assent = [r"(?:^|: )(?P<word>yes|no), (?P<pronoun>it|this|the \w+) "] * ("yes" in scale.classes)
    return [re.compile(pattern) for pattern in (*scale.claims(), bare, *assent)]
