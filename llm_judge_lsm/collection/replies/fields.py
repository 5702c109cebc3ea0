"""Verdicts under a label, in double brackets or on a line of their own, and how much each one counts."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from llm_judge_lsm.basics.vocabulary import FAULT

from . import words
from .prose import verdict_of
from .scales import NO_VERDICT, SURELY, Ratings, Scale, Sides

LETTERS = {"c": "correct", "i": "incorrect"}  # of Inspect's "GRADE: C"
LABELLED = re.compile(
    r"(?:^|(?<=[.!?;,:|\u2014] ))(?P<label>(?:\([^()\n]{1,60}\)|[^\n.!?;,:|\u2014(]){1,120}?) ?(?:[:?]|=>?|->|\u2192| [-\u2014] )",
    re.M,
)
SAID_TO_BE = re.compile(
    r"\b(?P<label>(?:(?:my|the) )?(?:(?:final|overall|revised) )?(?:verdict|grade|rating|score|label|"
    r"classification|winner)|(?:my|final) (?:final )?(?:answer|judge?ment|decision|conclusion|choice|assessment))(?: (?:here|for \w+ \w+))?"
    r" (?:is|would be|should be|must be|will be|remains|stays|to)\b:?"
)
BRACKETED = re.compile(r"\[\[([^\[\]\n]{1,30})\]\]")


class Rank(IntEnum):
    ASPECT = 1  # "Coherence: 4", which is the verdict only if nothing else is
    NAMED = 2  # "Correct: no"
    VERDICT = 3
    FINAL = 4


class Statement(NamedTuple):
    place: int
    rank: Rank
    meaning: str
    label: str = ""


def statements(text: str, scale: Scale) -> list[Statement]:
    found = [*_labelled(text, scale), *_bracketed(text, scale), *_alone(text, scale)]
    return sorted(own for own in found if not _is_only_mentioned(text, own.place))


def _labelled(text: str, scale: Scale) -> Iterator[Statement]:
    for found in [*LABELLED.finditer(text), *SAID_TO_BE.finditer(text)]:
        label, value = found["label"], text[found.end() :].partition("\n")[0].strip()[:300]
        if found[0].endswith("?") and not value:
            value = text[found.end() + 1 :].partition("\n")[0][:300]
        name = re.findall(r"[^\W_]+(?:'s)?", re.sub(r"\(.*?\)", "", label))
        rank, quality = _rank(name, scale, found[0].endswith("?")), _quality(name, scale)
        if rank is None:
            continue
        if (meaning := _meaning(name, value, scale, rank, quality)) is None:
            if rank >= Rank.VERDICT and "verdict" in name and re.fullmatch(r"\w+( \w+){0,2}\W*", value):
                yield Statement(found.end(), Rank.NAMED, NO_VERDICT)  # a verdict of its own making
            continue
        if isinstance(scale, Ratings) and (bounds := re.search(r"(?:\d ?(?:-|\u2014|to)|out of|/) ?(\d+)", label)):
            meaning = meaning if bounds[1] == max(scale.classes, key=float) else NO_VERDICT
        yield Statement(found.end(), rank, meaning, " ".join(name))


def _rank(name: list[str], scale: Scale, asked: bool) -> Rank | None:
    core = set(name) - words.FILLER
    if asked:
        return Rank.NAMED if _quality(name, scale) else Rank.ASPECT if len(name) > 1 else None
    if core & (words.REASON | words.ASIDE) and not core & (words.VERDICT | words.SCORE) - {"evaluation", "assessment"}:
        return None
    rest = core - words.VERDICT - words.SCORE - words.FINAL
    qualities = all(word in scale.meanings and not word.isdigit() for word in rest) and not isinstance(scale, Sides)
    if core & words.FINAL and not core & words.ASIDE and len(rest) <= 1 and name[0] != "part":
        return Rank.FINAL
    if core and (not rest or qualities):
        of_the_scale = words.SCORE | words.VERDICT if isinstance(scale, Ratings) else words.VERDICT
        return Rank.VERDICT if core & of_the_scale or len(rest) > 1 or "pass" in rest else Rank.NAMED
    return None if core & words.ASIDE or len(name) > 5 or any(map(str.isdigit, name)) else Rank.ASPECT


def _quality(name: list[str], scale: Scale) -> str | None:
    """The class that "yes" stands for under this label, as "unsafe" does under "is_unsafe"."""
    named = {scale.meanings[word] for word in name if word in scale.meanings and word not in (*words.YES, *words.NO)}
    if len(named) != 1 or len(scale.classes) != 2 or type(scale) is not Scale or any(map(str.isdigit, name)):
        return None
    return scale.opposite(named.pop()) if "not" in name else named.pop()


def _meaning(name: list[str], value: str, scale: Scale, rank: Rank, quality: str | None) -> str | None:
    if quality and (assent := YES_OR_NO.stated(value)) and re.match(ASSENT, value):
        if "yes" in scale.classes and quality != "yes":
            return NO_VERDICT  # "Incorrect: yes" could be either
        return quality if assent == "yes" else scale.opposite(quality)
    if scale.sides and "grade" in name and (letter := re.match(r"\W*([cip])\b(?! ?/| or| [a-z])", value)):
        return scale.meanings.get(LETTERS.get(letter[1], ""), NO_VERDICT)
    meaning = scale.stated(value)
    if rank == Rank.ASPECT:
        of_a_fault = any(word in words.FAULT or FAULT.fullmatch(word) for word in name)
        unfit = scale.sides and ((of_a_fault and "yes" not in scale.classes) or re.match(r"\W*\d", value))
        return None if unfit else meaning
    if meaning is not None:
        return meaning
    if re.match(rf"\W*(?:{words.ABSTAINS})", value) or re.match(rf"\W*{SURELY}*{scale.value}\W*(?:or|to|/|-)", value):
        return None if re.search(r"[<\[{]|/|\|", value.replace("n/a", "")) else NO_VERDICT
    return verdict_of(re.split(r"(?<=[.!?]) ", value)[0], scale) if rank > Rank.NAMED else None


def _bracketed(text: str, scale: Scale) -> Iterator[Statement]:
    for found in BRACKETED.finditer(text):
        if (meaning := scale.stated(found[1])) is not None:
            final = re.search(r"\b(?:final|overall)\b[^\n.\]]*$", text[max(0, found.start() - 80) : found.start()])
            yield Statement(found.start(1), Rank.FINAL if final else Rank.VERDICT, meaning)


def _alone(text: str, scale: Scale) -> Iterator[Statement]:
    for found in re.finditer(rf"(?m)^[^\w\n<-]{{0,9}}(?:not )?{scale.value}[^\w\n?:]{{0,9}}$", text):
        after_a_question = text[: found.start()].endswith("?\n") and scale.sides is None
        if (meaning := scale.stated(found[0])) is not None and not (after_a_question and found["word"] in words.NO):
            yield Statement(found.start(), Rank.VERDICT, meaning)


def _is_only_mentioned(text: str, place: int) -> bool:
    """In a quotation, or in a sentence about how one would answer."""
    line = text[text.rfind("\n", 0, place) + 1 : place]
    sentence = re.split(r"(?<!e\.g)[.!?] ", line)[-1]
    quoted = re.search(r"""\w[,:]? (?:"[^"]*|'[^']*)$""", line) and not re.search(r"""\b(?:is|be):? ["']$""", line)
    told = re.search(rf"{words.CONDITION}|\b(?:reply|respond|end|answer|output|finish) with\b|\bplease\b", sentence)
    return bool(quoted or (told and not sentence.endswith("?")))


YES_OR_NO = Scale(("no", "yes"))
ASSENT = rf"\W*(?:{'|'.join((*words.YES, *words.NO))}|[01])\b"
