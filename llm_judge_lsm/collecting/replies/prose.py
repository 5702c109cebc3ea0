"""Verdicts in sentences: the word that a reply opens with, or a claim about the whole output."""

import re
from functools import lru_cache

from . import phrases
from .phrases import any_of
from .reply_scales import NO_VERDICT, OUTPUT, SURELY, UNSETTLED, LetterScale, ReplyScale, WordScale

# Openings that only look like a verdict
OPENS_WITH_A_LABEL = r"[^:.,]{1,20}: ?(?:\S+$|\S+[.,] |n/a)"  # "Correct: no"
FALSE_OPENING = any_of(
    r"\W*yes, i (?:have|can|will|understand)",
    r"\W*\d+ (?:of|out of \d+ \w)",  # a count
    r"\W*1\. \w",  # a list
    r"""\W*["'][^"']*["'] \w""",  # a quotation
    r"\W*(?:both|neither)\b(?!\W*$)",
    r"\W*[ab]: (?:\S+ ){3}",  # this and the next begin to describe one output
    rf"\W*{OUTPUT} [ab12] ?[,(:](?! ?(?:because|since|as)\b)",
)

QUOTATION = r"""(?<!\w)(?:"[^"\n]* [^"\n]*"|'[^'\n]* [^'\n]*'(?!\w))"""  # of several words
BETWEEN_SENTENCES = r"(?<=[.!?])\s+|\n"
BETWEEN_CLAUSES = rf"{phrases.CONTRAST}|;|, (?:so|therefore)\b"
CONCLUDES = r"\b(?:so|therefore|thus|hence|overall|in (?:conclusion|summary|short)|on balance|ultimately|all in all)\b"
RESERVATION = r"\W*(?:but|however|yet|unfortunately|that said|still)\b|.{0,30}, (?:however|though)\b"

# Before a claim
I_DO_NOT_THINK = r"\bi (?:do not|don't|would not|wouldn't) (?:think|believe|consider|call|find|say|rate|mark)\b"
NEGATION = r"(?:\b(?:not|never|no|neither)\b|n't)(?!.*,)"
CONCESSION = r"\W*(?:while|although|though|even)\b[^,]*$"
ON_ONE_POINT = r"\W*(?:on(?! balance| the whole| a )|in terms of|as for) .*, $"
QUESTION_OPENS = r"\W*(?:is|was|does|did) "

# After a claim
QUALIFICATION = any_of(
    UNSETTLED,
    r"\W*(?:only |as long|for the most)",
    rf".*(?:\?|\b(?:if|unless|assuming|only;)|{phrases.CONTRAST})",
)
SENTENCE_CONTINUES = r"\W*(?:and|;)"


def opening_verdict(text: str, scale: ReplyScale) -> str | None:
    """The class that a reply opens with, as in "Yes, because"."""
    first_line = text.partition("\n")[0]
    if isinstance(scale, WordScale) and re.match(OPENS_WITH_A_LABEL, first_line):
        return None
    if re.match(FALSE_OPENING, first_line):
        return None
    meaning = scale.stated(first_line)
    if meaning is None or (meaning == NO_VERDICT and first_line.startswith("not ")):
        return None
    first_word = re.sub(r"^\W+|\W.*", "", first_line)
    is_borrowed = first_word not in scale.classes and first_word in phrases.YES | phrases.NO  # "yes" for "pass"
    needs_support = (is_borrowed or isinstance(scale, LetterScale)) and "yes" not in scale.classes
    return NO_VERDICT if needs_support and scale.speaks_against(meaning, text) else meaning


def claimed_verdict(text: str, scale: ReplyScale, cut_short: bool = False) -> str | None:
    """The class that the sentences agree on, or else the one that they conclude with."""
    sentences = _sentences(text, cut_short)
    claims = {}
    for number, sentence in enumerate(sentences):
        claim = _claim_in(sentence, scale, is_first_or_last=number in (0, len(sentences) - 1))
        if claim is not None:
            claims[number] = claim
    if not claims:
        return None
    last = max(claims)
    if re.search(CONCLUDES, sentences[last]):
        return claims[last]
    later = sentences[last + 1 :]
    has_reservation = any(re.match(RESERVATION, sentence) for sentence in later)
    if has_reservation or scale.speaks_against(claims[last], "\n".join(later)):
        return None
    if re.search(phrases.CONTRAST, sentences[last]) or len(set(claims.values())) == 1:
        return claims[last]
    return NO_VERDICT


def _sentences(text: str, cut_short: bool) -> list[str]:
    """The text's sentences. If it was cut short, only the first counts, and only once it has made its point."""
    text = re.sub(QUOTATION, "that", text.removeprefix("1. "))
    sentences = [sentence for sentence in re.split(BETWEEN_SENTENCES, text) if re.search(r"\w", sentence)]
    if not cut_short:
        return sentences
    return sentences[:1] if len(sentences) > 1 or " because " in text else []


def _claim_in(sentence: str, scale: ReplyScale, is_first_or_last: bool) -> str | None:
    """The class of a sentence's last claim, if that is firm and about the whole output."""
    matches = [match for pattern in _claim_patterns(scale) for match in pattern.finditer(sentence)]
    if not matches:
        return None
    claim = max(matches, key=lambda match: (match.end(), -match.start()))
    before = sentence[: claim.start()]
    after = sentence[claim.end() :]
    clause = re.split(BETWEEN_CLAUSES, before)[-1]

    # Midway through a reply, "this is wrong" may be about any one step.
    is_about_the_whole = is_first_or_last or claim[0].startswith("i ") or re.search(CONCLUDES, before)
    if claim.groupdict().get("pronoun") and not is_about_the_whole:
        return None
    if _is_qualified(before, after) or _is_hedged(clause):
        return None

    meaning = scale.meaning(claim)
    is_denied = bool(re.search(I_DO_NOT_THINK, clause))
    is_negated = bool(claim.groupdict().get("negated"))
    if is_denied != is_negated:
        meaning = scale.opposite(meaning)
    adds_a_class = re.match(rf"\W*(?:or|and|to) {SURELY}?{scale.value}\W*$", after)
    if (adds_a_class or re.match(SENTENCE_CONTINUES, after)) and scale.speaks_against(meaning, after):
        return None
    return meaning


def _is_qualified(before: str, after: str) -> bool:
    """Whether the words around a claim limit it, or make a question of it."""
    return bool(
        re.match(CONCESSION, before)
        or re.match(ON_ONE_POINT, before)
        or re.fullmatch(QUESTION_OPENS, before)
        or re.match(QUALIFICATION, after)
    )


def _is_hedged(clause: str) -> bool:
    """Whether the start of a claim's clause doubts it, or puts it in another's mouth."""
    clause = re.sub(rf"{I_DO_NOT_THINK}|\bno doubt\b", "", clause)
    return bool(re.search(any_of(phrases.HEDGE, phrases.REPORTED_SPEECH, NEGATION), clause))


@lru_cache(maxsize=64)
def _claim_patterns(scale: ReplyScale) -> list[re.Pattern[str]]:
    leads_to = rf"(?:{CONCLUDES}|\bmaking (?:it|this)|=>|->|\u2192)"
    lead_in = rf"(?:^[^\w-]*|{leads_to}[^\w-]*(?:it's |it is )?)"
    bare_class = rf"{lead_in}{SURELY}{{0,2}}?(?P<negated>not )?{scale.value}[^\w?]*$"  # "..., so yes."
    patterns = [*scale.claims(), bare_class]
    if "yes" in scale.classes:
        patterns.append(r"(?:^|: )(?P<word>yes|no), (?P<pronoun>it|this|the \w+) ")
    return [re.compile(pattern) for pattern in patterns]
