"""Reading a verdict out of a reply. Whatever is in doubt is missing: a guess would become a false verdict."""

import re
from collections.abc import Sequence
from typing import Any

from llm_judge_lsm.basics.cells import spelling
from llm_judge_lsm.core.coding import PREFERENCES, USUAL
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.registry import plugins

from .preferences import preference_in

LONGEST = 4000  # characters at each end of a reply that are searched
SYNONYMS = {word: side for word, side in USUAL.items() if len(word) > 1} | {"wrong": 0, "passes": 1, "fails": 0}
KEYS = "verdict|grade|judge?ment|decision|rating|score|label|category|class|result|pass|correct|is_correct|answer"
LABELS = "verdict|grade|judge?ment|decision|conclusion|rating|score|label|category|class|result|final answer"
THOUGHT = re.compile(r"</(?:think|thinking|thought|reasoning)>", re.IGNORECASE)
THINKING = re.compile(r"<(?:think|thinking|thought|reasoning)>", re.IGNORECASE)
DIFFICULTY = re.compile(r"\bdifficulty\W{0,8}(?:is |of )?([1-5])(?!\.?\d)(?: ?/ ?5| out of 5)?\.?", re.IGNORECASE)
MARKUP = re.compile(r"```\w*|[*`#\u200b-\u200f\ufeff]|\\boxed|\\text|</?\w+>|(?<!\w)_+|_+(?!\w)")
NOT = r"(?:\bnot|n't|\bnever)\s+(?:(?:a|be|quite|really|factually|actually|entirely|fully|completely)\s+){0,2}"
HEDGE = re.compile(
    r"\?|\b(?:if|whether|or|nor|either|unless|but|partly|partially|mostly|almost|may|maybe|might|could|would|should|"
    r"perhaps|unclear|unsure|uncertain|unable|hard to|cannot|can't|depends|not|never|no|hardly|only)\b|n't"
)


def parse_reply(reply: str, classes: Sequence[Any] = ("no", "yes"), cut_short: bool = False) -> str | None:
    """The one of `classes` that a judge's reply gives, or None. Plugins are asked first."""
    classes = tuple(map(spelling, classes))
    answer = plugins().first("judge_lsm_parse", reply=reply, classes=classes, cut_short=cut_short)
    return None if answer is None else meanings_of(classes).get(spelling(answer))


def difficulty_of(reply: str) -> int | None:
    found = DIFFICULTY.findall(THOUGHT.split(reply)[-1])
    return int(found[-1]) if found else None


@hookimpl(trylast=True)
def judge_lsm_parse(reply: str, classes: Sequence[str], cut_short: bool) -> str | None:
    answer = THINKING.split(THOUGHT.split(reply)[-1])[0]
    answer = answer if len(answer) <= 2 * LONGEST else f"{answer[:LONGEST]} ... {answer[-LONGEST:]}"
    text = DIFFICULTY.sub("", answer).casefold().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    if tuple(classes) == PREFERENCES:
        return preference_in(MARKUP.sub("", text).strip(), cut_short)
    return _Reply(classes).verdict(text, cut_short)


def meanings_of(classes: Sequence[str]) -> dict[str, str]:
    sides = {USUAL[name]: name for name in classes if name in USUAL}
    usual = SYNONYMS | {"1": 1, "0": 0} if len(classes) == len(sides) == 2 else {}
    return {word: sides[side] for word, side in usual.items()} | {name: name for name in classes}


class _Reply:
    def __init__(self, classes: Sequence[str]) -> None:
        self.classes, self.meanings = classes, meanings_of(classes)
        words = "|".join(map(re.escape, sorted(self.meanings, key=len, reverse=True)))
        top = re.escape(classes[-1])
        self.word = rf"(?<![\w./-])(?P<word>{words})(?:\.0)?(?: ?/ ?{top}| out of {top})?(?![\w/%]|[.,-]\w)"
        self.phrase = rf"(?P<negated>{NOT})?{self.word}"

    def verdict(self, text: str, cut_short: bool) -> str | None:
        for key in KEYS.split("|"):
            if fields := re.findall(
                rf"""[{{,]\s*["'](?:final_)?{key}["']\s*:\s*["']?([^"',}}\n]*)(["',}}\n]?)""", text
            ):
                return self.meanings.get(spelling(fields[-1][0])) if fields[-1][1] else None
        text = MARKUP.sub("", text).strip()
        sentences = [part for part in re.split(r"(?<=[.!?])\s+|\n", text) if re.search(r"\w", part)] or [""]
        ends = (
            r"""(?=["'\])}]*(?:[ \t]*[.,;:!(\n]|\s+[-\u2013\u2014]|\s+because"""
            + (")" if cut_short else "|\\s*$)")
            + ")"
        )
        labelled = list(re.finditer(rf"\b(?:{LABELS})(?:\s*[:=]|\s+is:?)", text))
        opening = self._meaning(re.match(rf"[^\w-]*{self.phrase}{ends}", text))
        if opening and re.search(r"^\W*1[.)]\s.*\n\W*2[.)]\s", text, re.DOTALL):
            opening = None  # a numbered list
        if labelled and (stated := re.match(rf"[^\w-]*{self.phrase}{ends}", text[labelled[-1].end() :])):
            return self._meaning(stated)
        if cut_short:
            return opening
        closing = self._closing(sentences[-1])
        if opening and closing and opening != closing:
            return None if len(sentences) > 1 or re.search(r"yes\W+no\b|no\W+yes\b", text) else opening
        return opening or closing

    def _closing(self, sentence: str) -> str | None:
        """A last sentence that ends in a verdict, or that states just one and hedges nothing."""
        lead_in = r"(?:^[^\w-]*|(?:answer|overall)\s*:\W*|\b(?:so|therefore|thus|hence|answer is|i say)\b[^\w-]*)"
        if bare := re.search(rf"{lead_in}{self.word}[^\w?]*$", sentence):
            return None if HEDGE.search(sentence[: bare.start()]) and bare.start() else self._meaning(bare)
        stated = [found for found in re.finditer(self.phrase, sentence) if self._is_statement(found, sentence)]
        meanings = {self._meaning(found) for found in stated}
        rest = "".join(sentence[a:b] for a, b in _gaps(stated, len(sentence)))
        return meanings.pop() if len(meanings) == 1 and not HEDGE.search(rest.replace("i would ", "")) else None

    def _is_statement(self, found: re.Match[str], sentence: str) -> bool:
        """Not "no errors", "the correct year" or "2 facts"."""
        if found["word"] not in self.classes and found["word"].isdigit():
            return False
        if found["word"] in ("passes", "fails"):
            return not sentence[found.end() :].startswith(" to")
        return not re.match(r"\s+(?!because|since|as\b|and\b|given|here|overall|stars?\b)\w", sentence[found.end() :])

    def _meaning(self, found: re.Match[str] | None) -> str | None:
        if found is None:
            return None
        meaning = self.meanings[found["word"]]
        if not found.groupdict().get("negated"):
            return meaning
        return self.classes[meaning == self.classes[0]] if len(self.classes) == 2 else None


def _gaps(matches: list[re.Match[str]], length: int) -> list[tuple[int, int]]:
    edges = [0, *(edge for found in matches for edge in found.span()), length]
    return list(zip(edges[::2], edges[1::2], strict=True))
