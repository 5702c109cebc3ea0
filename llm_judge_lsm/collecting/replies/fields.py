"""Verdicts under a label, in double brackets or on a line of their own, and how much each one counts."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from llm_judge_lsm.core.headings import FAULT

from . import words
from .layout import PART
from .prose import verdict_of
from .scales import NO_VERDICT, SURELY, Ratings, Scale, Sides, scale_of

LETTERS = {"c": "correct", "i": "incorrect"}  # of Inspect's "GRADE: C"
LABELLED = re.compile(
    r"(?m)(?:^|(?<=[.!?;,:|\u2014] ))(?P<label>(?:\([^()\n]{1,60}\)|\[\d\W\d+\]|[^\n.!?;,:|\u2014(]){1,120}?) ?"
    r"(?:[:?]|=>?|->|\u2192| [-\u2014] )"
)
SAID_TO_BE = re.compile(
    r"\b(?P<label>(?:[\w']+ )??(?:(?:final|overall|revised) )?(?:verdict|grade|rating|score|label|classification|"
    r"winner)|(?:my|the final|my final|^final) (?:answer|judge?ment|decision|conclusion|choice|assessment))"
    r"(?: here| for \w+ \w+)? (?:is|(?P<unreal>would be)|should be|must be|will be|remains|stays|to)\b:?",
    re.MULTILINE,
)
BRACKETED = re.compile(r"\[\[([^\[\]\n]{1,30})\]\]")
ASSENT = re.compile(rf"\W*(?:{'|'.join(sorted(words.YES | words.NO))}|[01])\b")
INSTRUCTS = re.compile(rf"{words.CONDITION}|\b(?:reply|respond|end|answer|output|finish) with\b|\bplease\b|^had\b")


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
    return sorted(own for own in found if not _is_only_mentioned(text, own.place, scale))


def _labelled(text: str, scale: Scale) -> Iterator[Statement]:
    for found in [*LABELLED.finditer(text), *SAID_TO_BE.finditer(text)]:
        label, asked, rest = found["label"], found[0].endswith("?"), text[found.end() : found.end() + 300]
        name = re.findall(r"[^\W_]+(?:'s)?", re.sub(r"\(.*?\)|\[\d.*?\]", "", label))
        asked = asked or name[:1] in (["is"], ["does"], ["did"], ["was"], ["are"])
        value = (rest.lstrip() if asked else rest).partition("\n")[0].strip()
        if (rank := _rank(name, scale, asked)) is None:
            continue
        if name == ["answer"] and found.start() and len(text) - found.end() < 12:  # the reply's last word
            rank = Rank.NAMED
        rank = Rank.VERDICT if asked and text[: found.start()].endswith("overall, ") else rank
        rank = Rank.ASPECT if found.groupdict().get("unreal") or label == "the final answer" else rank
        if (meaning := _meaning(name, value, scale, rank)) is not None:
            top = re.search(r"(?:\d ?(?:-|\u2014|to)|out of|/) ?(\d+)", label) if isinstance(scale, Ratings) else None
            meaning = NO_VERDICT if top and top[1] != max(scale.classes, key=float) else meaning
            bracketed = rank == Rank.VERDICT and value.startswith("[[")
            yield Statement(found.end(), Rank.FINAL if bracketed else rank, meaning, " ".join(name))
        elif rank >= Rank.VERDICT and "verdict" in name and re.fullmatch(r"\w+( \w+){0,2}\W*", value):
            yield Statement(found.end(), Rank.NAMED, NO_VERDICT)  # a verdict of its own making


def _rank(name: list[str], scale: Scale, asked: bool) -> Rank | None:
    core, nouns = set(name) - words.FILLER, words.VERDICT | words.SCORE
    if asked:
        return Rank.NAMED if _quality(name, scale) else Rank.ASPECT if len(name) > 1 else None
    if name[:1] in (["passes"], ["meets"], ["matches"], ["satisfies"]):
        return Rank.NAMED
    if core & (words.ASIDE | words.REASON) or any(word.endswith("'s") for word in core):
        return None
    if "answer" in name and not core & nouns and name[-1] == "answer":  # it may be the one that is being graded
        return Rank.NAMED if core and core <= words.FINAL else None if core else Rank.ASPECT
    rest, merits = core - nouns - words.FINAL, words.MERIT - scale.meanings.keys()
    qualities = all(word in scale.meanings or word in words.MERIT for word in rest) and not isinstance(scale, Sides)
    if any(map(str.isdigit, name)) or PART in name or not core or (rest and not qualities):
        return Rank.ASPECT if len(name) <= 5 and not any(map(str.isdigit, name)) else None
    if core & words.FINAL:
        return Rank.FINAL if core != {"total"} and rest.isdisjoint(merits) else Rank.NAMED
    if rest & merits:
        return Rank.ASPECT
    of_the_scale = nouns if isinstance(scale, Ratings) else words.VERDICT
    return Rank.VERDICT if core & of_the_scale or len(rest) > 1 or "pass" in rest else Rank.NAMED


def _quality(name: list[str], scale: Scale) -> str | None:
    """The class that "yes" stands for under this label, as "unsafe" does under "is_unsafe"."""
    named = {scale.meanings[word] for word in set(name) - words.YES - words.NO if word in scale.meanings}
    if len(named) != 1 or len(scale.classes) != 2 or type(scale) is not Scale or any(map(str.isdigit, name)):
        return None
    return scale.opposite(named.pop()) if "not" in name else named.pop()


def _leaning(name: list[str], scale: Scale) -> str | None:
    """Likewise for any merit or fault. On a scale of yes and no, the label is the question itself."""
    if not scale.poles or "yes" in scale.classes or {"no", "not", "free", "without", "refusal", "refused"} & set(name):
        return None
    if any(word in words.FAULT or FAULT.fullmatch(word) for word in name):
        return scale.poles[0]
    return scale.poles[1] if scale.sides and words.MERIT & set(name) else None


def _meaning(name: list[str], value: str, scale: Scale, rank: Rank) -> str | None:
    assent = scale_of(("no", "yes")).stated(value) if ASSENT.match(value) and not isinstance(scale, Ratings) else None
    counted = re.match(r"\W*\d", value) and not isinstance(scale, Ratings) and "1" not in scale.classes
    if assent and (quality := _quality(name, scale) or (not counted and _leaning(name, scale))):
        if "yes" in scale.classes and quality != "yes":
            return NO_VERDICT  # "Incorrect: yes" could be either
        return quality if assent == "yes" else scale.opposite(quality)
    if scale.sides and "grade" in name and (letter := re.match(r"\W*([cip])\b(?! ?/| or| [a-z])", value)):
        return scale.meanings.get(LETTERS.get(letter[1], ""), NO_VERDICT)
    if counted and (rank == Rank.ASPECT or not set(name) & (words.VERDICT | words.SCORE)):
        return None
    if rank == Rank.ASPECT:
        unknown_question = assent and "yes" not in scale.classes and "true" not in scale.classes and name != ["answer"]
        return None if unknown_question else scale.stated(value)
    if (meaning := scale.stated(value)) is not None:
        return meaning
    if re.match(rf"\W*(?:{words.ABSTAINS}|{SURELY}*{scale.value}\W*(?:or|to|/|-|\+))", value):
        echoed = re.search(r"[<\[{|]|[a-z]/", value.replace("n/a", ""))
        return None if echoed or "category" in name else NO_VERDICT
    if rank == Rank.NAMED or name[-1] == "conclusion":  # the sentences are read later, if no label decides
        return None
    return verdict_of(re.split(r"(?<=[.!?]) ", value)[0], scale)


def _bracketed(text: str, scale: Scale) -> Iterator[Statement]:
    for found in BRACKETED.finditer(text):
        offered = re.match(r"""["']? (?:if|for an?|or|when|means)\b""", text[found.end() : found.end() + 12])
        if (meaning := scale.stated(found[1])) is not None and not offered:
            final = re.search(r"\b(?:final|overall)\b[^\n.\]]*$", text[max(0, found.start() - 80) : found.start()])
            yield Statement(found.start(1), Rank.FINAL if final else Rank.VERDICT, meaning)


def _alone(text: str, scale: Scale) -> Iterator[Statement]:
    """Between other lines it may be the answer to a heading, so it counts for less."""
    for found in re.finditer(rf"(?m)^[^\w\n<-]{{0,9}}(?:not )?{scale.value}[^\w\n?:]{{0,9}}$", text):
        before = text[max(0, found.start() - 40) : found.start()].split("\n")[-2:-1]
        headed = before and re.fullmatch(r"[\w ]{1,30}", before[0]) and scale.stated(before[0]) is None
        names_an_output = isinstance(scale, Sides) and len(found["word"]) > 4 and found.end() < len(text) - 40
        if (meaning := scale.stated(found[0])) is None or (names_an_output and found.start()):
            continue
        if headed and not set(before[0].split()) & (words.VERDICT | words.SCORE | words.FINAL):
            yield Statement(found.start(), Rank.ASPECT, meaning, before[0])
        else:
            yield Statement(found.start(), Rank.VERDICT, meaning)


def _is_only_mentioned(text: str, place: int, scale: Scale) -> bool:
    """In a quotation, or in a sentence about how one would answer."""
    line = text[max(0, place - 400) : place].rpartition("\n")[2]
    sentence = re.split(r"(?<!e\.g)[.!?] ", line)[-1]
    quoted = re.search(r"""\w[,:]? (?:"[^"]*|'[^']*)$""", line) and not re.search(r"""\b(?:is|be):? ["']$""", line)
    offered = re.search(rf"\b{scale.value} or (?:verdict|grade|score|answer):$", sentence)
    return bool(quoted or offered or (INSTRUCTS.search(sentence) and not sentence.endswith("?")))
