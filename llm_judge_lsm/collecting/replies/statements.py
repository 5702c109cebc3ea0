"""Verdicts under a label, in double brackets or on a line of their own, and how much each one counts."""

import re
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

from llm_judge_lsm.core.headings import FAULT

from . import phrases
from .phrases import any_of
from .plain_lines import PART
from .prose import claimed_verdict
from .reply_scales import NO_VERDICT, SURELY, LetterScale, NumberScale, ReplyScale, WordScale, scale_of

# A label and its sign, as in "Score (1-5):" and "Is it correct?"
LABEL_START = r"(?:^|(?<=[.!?;,:|\u2014] ))"
LABEL_PIECE = any_of(r"\([^()\n]{1,60}\)", r"\[\d\W\d+\]", r"[^\n.!?;,:|\u2014(]")  # "(a remark)", "[1-5]", a letter
LABEL_SIGN = r"(?:[:?]|=>?|->|\u2192| [-\u2014] )"
LABEL = rf"(?m){LABEL_START}(?P<label>{LABEL_PIECE}{{1,120}}?) ?{LABEL_SIGN}"

# A label in a sentence, as in "my final verdict is"
A_VERDICT = r"(?:[\w']+ )??(?:(?:final|overall|revised) )?(?:verdict|grade|rating|score|label|classification|winner)"
MY_ANSWER = r"(?:my|the final|my final|^final) (?:answer|judge?ment|decision|conclusion|choice|assessment)"
IS = r"(?:is|(?P<hypothetical>would be)|should be|must be|will be|remains|stays|to)"
SPOKEN_LABEL = rf"(?m)\b(?P<label>{A_VERDICT}|{MY_ANSWER})(?: here| for \w+ \w+)? {IS}\b:?"

# Within a label
REMARK = r"\(.*?\)|\[\d.*?\]"
WORD = r"[^\W_]+(?:'s)?"
TOP_OF_THE_RANGE = r"(?:\d ?(?:-|\u2014|to)|out of|/) ?(\d+)"
QUESTION_VERBS = ("is", "does", "did", "was", "are")
PASSING_VERBS = ("passes", "meets", "matches", "satisfies")
NEGATING_WORDS = frozenset(("no", "not", "free", "without", "refusal", "refused"))
VERDICT_NOUNS = phrases.VERDICT | phrases.SCORE

# Within its value
YES_OR_NO = rf"\W*{any_of(*sorted(phrases.YES | phrases.NO), '[01]')}\b"
GRADE_LETTER = r"\W*([cip])\b(?! ?/| or| [a-z])"  # of Inspect's "GRADE: C"
GRADES = {"c": "correct", "i": "incorrect"}
A_FEW_WORDS = r"\w+( \w+){0,2}\W*"
ECHOED_FORMAT = r"[<\[{|]|[a-z]/"  # as in "<yes or no>" and "pass/fail"

DOUBLE_BRACKETS = r"\[\[([^\[\]\n]{1,30})\]\]"
EXPLAINS_THE_FORMAT = r"""["']? (?:if|for an?|or|when|means)\b"""  # as in '"[[A]]" if A is better'
CALLED_FINAL = r"\b(?:final|overall)\b[^\n.\]]*$"
HEADING = r"[\w ]{1,30}"

# Before a verdict that is only mentioned
OPEN_QUOTATION = r"""\w[,:]? (?:"[^"]*|'[^']*)$"""
QUOTES_ITS_VERDICT = r"""\b(?:is|be):? ["']$"""
INSTRUCTION = rf"{phrases.CONDITION}|\b(?:reply|respond|end|answer|output|finish) with\b|\bplease\b|^had\b"
SENTENCE_END = r"(?<!e\.g)[.!?] "


class Rank(IntEnum):
    ASPECT = 1  # "Coherence: 4", which is the verdict only if nothing else is
    NAMED = 2  # "Correct: no"
    VERDICT = 3  # "Verdict: no"
    FINAL = 4  # "Final verdict: no"


class Statement(NamedTuple):
    position: int
    rank: Rank
    meaning: str
    label: str = ""


def statements_in(text: str, scale: ReplyScale) -> list[Statement]:
    """Every statement of a verdict, in the order of the text."""
    statements = [*_labelled(text, scale), *_in_double_brackets(text, scale), *_alone_on_a_line(text, scale)]
    return sorted(statement for statement in statements if not _is_only_mentioned(text, statement.position, scale))


def _labelled(text: str, scale: ReplyScale) -> Iterator[Statement]:
    for match in [*re.finditer(LABEL, text), *re.finditer(SPOKEN_LABEL, text)]:
        label = re.findall(WORD, re.sub(REMARK, "", match["label"]))
        is_question = match[0].endswith("?") or _opens_with(label, QUESTION_VERBS)
        rank = _rank_of_question(label, scale) if is_question else _rank_of_label(label, scale)
        if rank is None:
            continue
        rank = _rank_in_context(rank, match, label, is_question)
        following = text[match.end() : match.end() + 300]
        if is_question:  # its answer may be on the next line
            following = following.lstrip()
        value = following.partition("\n")[0].strip()
        meaning = _meaning_of(label, value, scale, rank)
        if meaning is not None:
            if _names_another_range(match["label"], scale):
                meaning = NO_VERDICT
            if rank == Rank.VERDICT and value.startswith("[["):
                rank = Rank.FINAL
            yield Statement(match.end(), rank, meaning, " ".join(label))
        elif rank >= Rank.VERDICT and "verdict" in label and re.fullmatch(A_FEW_WORDS, value):
            yield Statement(match.end(), Rank.NAMED, NO_VERDICT)  # the judge made up a class


def _opens_with(label: list[str], words: tuple[str, ...]) -> bool:
    return bool(label) and label[0] in words


def _names_another_range(label: str, scale: ReplyScale) -> bool:
    """Whether the label names a range that is not the scale's, such as "Score (1-10)" on a scale of 1 to 5."""
    if not isinstance(scale, NumberScale):
        return False
    top = re.search(TOP_OF_THE_RANGE, label)
    return top is not None and top[1] != scale.top


def _rank_of_question(label: list[str], scale: ReplyScale) -> Rank | None:
    if _class_named_by(label, scale):
        return Rank.NAMED
    return Rank.ASPECT if len(label) > 1 else None


def _rank_of_label(label: list[str], scale: ReplyScale) -> Rank | None:
    """How much a verdict under this label counts. None for labels such as "Confidence" or "Expected answer"."""
    if _opens_with(label, PASSING_VERBS):
        return Rank.NAMED
    keywords = set(label) - phrases.FILLER
    if keywords & (phrases.ASIDE | phrases.REASON) or any(word.endswith("'s") for word in keywords):
        return None
    if label[-1:] == ["answer"] and not keywords & VERDICT_NOUNS:  # it may be the answer that is being graded
        if not keywords:
            return Rank.ASPECT
        return Rank.NAMED if keywords <= phrases.FINAL else None
    if any(word.isdigit() for word in label):
        return None

    qualifiers = keywords - VERDICT_NOUNS - phrases.FINAL
    are_qualities = all(word in scale.meanings or word in phrases.MERIT for word in qualifiers)
    is_on_another_topic = bool(qualifiers) and (isinstance(scale, LetterScale) or not are_qualities)
    if PART in label or not keywords or is_on_another_topic:
        return Rank.ASPECT if len(label) <= 5 else None
    names_one_merit = bool(qualifiers & (phrases.MERIT - scale.meanings.keys()))
    if keywords & phrases.FINAL:
        return Rank.NAMED if names_one_merit or keywords == {"total"} else Rank.FINAL
    if names_one_merit:
        return Rank.ASPECT
    fitting_nouns = VERDICT_NOUNS if isinstance(scale, NumberScale) else phrases.VERDICT
    if keywords & fitting_nouns or len(qualifiers) > 1 or "pass" in qualifiers:
        return Rank.VERDICT
    return Rank.NAMED


def _rank_in_context(rank: Rank, match: re.Match[str], label: list[str], is_question: bool) -> Rank:
    text = match.string
    if match.groupdict().get("hypothetical") or match["label"] == "the final answer":
        return Rank.ASPECT
    if is_question and text.endswith("overall, ", 0, match.start()):
        return Rank.VERDICT
    closes_the_reply = match.start() > 0 and len(text) - match.end() < 12
    if label == ["answer"] and closes_the_reply:
        return Rank.NAMED
    return rank


def _meaning_of(label: list[str], value: str, scale: ReplyScale, rank: Rank) -> str | None:
    """The class that a value gives under its label."""
    yes_or_no = None
    is_a_count = False
    if not isinstance(scale, NumberScale):
        if re.match(YES_OR_NO, value):
            yes_or_no = scale_of(("no", "yes")).stated(value)
        is_a_count = bool(re.match(r"\W*\d", value)) and "1" not in scale.classes

    if yes_or_no:
        class_of_yes = _class_named_by(label, scale)
        if not class_of_yes and not is_a_count:
            class_of_yes = _class_implied_by(label, scale)
        if class_of_yes:
            if "yes" in scale.classes and class_of_yes != "yes":
                return NO_VERDICT  # "Incorrect: yes" could be either
            return class_of_yes if yes_or_no == "yes" else scale.opposite(class_of_yes)
    if scale.no_and_yes and "grade" in label and (letter := re.match(GRADE_LETTER, value)):
        return scale.meanings.get(GRADES.get(letter[1], ""), NO_VERDICT)
    if is_a_count and (rank == Rank.ASPECT or VERDICT_NOUNS.isdisjoint(label)):
        return None
    if rank == Rank.ASPECT:
        answers_another_question = yes_or_no and {"yes", "true"}.isdisjoint(scale.classes) and label != ["answer"]
        return None if answers_another_question else scale.stated(value)

    if (meaning := scale.stated(value)) is not None:
        return meaning
    wavers = rf"{SURELY}*{scale.value}\W*(?:or|to|/|-|\+)"
    if re.match(rf"\W*(?:{phrases.ABSTAINS}|{wavers})", value):
        is_an_echo = re.search(ECHOED_FORMAT, value.replace("n/a", ""))
        return None if is_an_echo or "category" in label else NO_VERDICT
    if rank == Rank.NAMED or label[-1] == "conclusion":  # the sentences are read later, if no label decides
        return None
    first_sentence = re.split(r"(?<=[.!?]) ", value)[0]
    return claimed_verdict(first_sentence, scale)


def _class_named_by(label: list[str], scale: ReplyScale) -> str | None:
    """The class that "yes" stands for under a label that names one, as "is_unsafe" does."""
    if not isinstance(scale, WordScale) or len(scale.classes) != 2 or any(word.isdigit() for word in label):
        return None
    named = {scale.meanings[word] for word in set(label) - phrases.YES - phrases.NO if word in scale.meanings}
    if len(named) != 1:
        return None
    return scale.opposite(named.pop()) if "not" in label else named.pop()


def _class_implied_by(label: list[str], scale: ReplyScale) -> str | None:
    """The class that "yes" stands for under a merit or a fault. If "yes" is a class, the label is the question."""
    if not scale.bad_and_good or "yes" in scale.classes or NEGATING_WORDS.intersection(label):
        return None
    bad, good = scale.bad_and_good
    if any(word in phrases.FAULT or FAULT.fullmatch(word) for word in label):
        return bad
    return good if scale.no_and_yes and phrases.MERIT.intersection(label) else None


def _in_double_brackets(text: str, scale: ReplyScale) -> Iterator[Statement]:
    for match in re.finditer(DOUBLE_BRACKETS, text):
        meaning = scale.stated(match[1])
        if meaning is None or re.match(EXPLAINS_THE_FORMAT, text[match.end() : match.end() + 12]):
            continue
        is_final = re.search(CALLED_FINAL, _just_before(text, match.start(), 80))
        yield Statement(match.start(1), Rank.FINAL if is_final else Rank.VERDICT, meaning)


def _alone_on_a_line(text: str, scale: ReplyScale) -> Iterator[Statement]:
    for match in re.finditer(rf"(?m)^[^\w\n<-]{{0,9}}(?:not )?{scale.value}[^\w\n?:]{{0,9}}$", text):
        meaning = scale.stated(match[0])
        is_midway = match.start() > 0 and match.end() < len(text) - 40
        heads_a_section = isinstance(scale, LetterScale) and len(match["word"]) > 4 and is_midway  # "Response A"
        if meaning is None or heads_a_section:
            continue
        if aspect := _aspect_above(text, match.start(), scale):
            yield Statement(match.start(), Rank.ASPECT, meaning, aspect)
        else:
            yield Statement(match.start(), Rank.VERDICT, meaning)


def _aspect_above(text: str, position: int, scale: ReplyScale) -> str | None:
    """The line before, if it is a heading such as "Coherence", which the class then merely answers."""
    lines = _just_before(text, position, 40).split("\n")
    if len(lines) < 2:
        return None
    line = lines[-2]
    is_a_heading = re.fullmatch(HEADING, line) and scale.stated(line) is None
    return line if is_a_heading and (VERDICT_NOUNS | phrases.FINAL).isdisjoint(line.split()) else None


def _is_only_mentioned(text: str, position: int, scale: ReplyScale) -> bool:
    """Whether it stands in a quotation, or in a sentence about how one would answer."""
    line = _just_before(text, position, 400).rpartition("\n")[2]
    if re.search(OPEN_QUOTATION, line) and not re.search(QUOTES_ITS_VERDICT, line):
        return True
    sentence = re.split(SENTENCE_END, line)[-1]
    if re.search(rf"\b{scale.value} or (?:verdict|grade|score|answer):$", sentence):
        return True
    return bool(re.search(INSTRUCTION, sentence)) and not sentence.endswith("?")


def _just_before(text: str, position: int, length: int) -> str:
    return text[max(0, position - length) : position]
