"""How a reply spells the classes of a scale, and claims one in a sentence: in words, in numbers or in letters.

Every pattern for a class has the group "word". It may also have "negated", "pronoun", "top" (of "4 out of 5") and
"loses" (of "A is worse").
"""

import re
from abc import ABC, abstractmethod
from functools import lru_cache

from llm_judge_lsm.answers.pair import MIRRORED
from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_number, spelling

from . import phrases
from .phrases import any_of

NO_VERDICT = ""  # the judge did give an answer, but it is none of the classes. None is for no answer at all.

# Before a class

NOT = r"(?:not|isn't|did not|does not|doesn't|never|far from|anything but|nicht|no es|pas|non è|não está|не)"
FIRM_ADVERB = r"(?!part|most|large|near|possib|hard|seem|superfic|initial|rare|only|sup|rep)\w{3,12}ly"
FIRM_WORD = any_of(
    "a|an|be|quite|indeed|therefore|thus|also|still|very",
    "considered|deemed|judged|marked|graded|rated|classified|labell?ed|as",
    "in fact|now|not only",
    "solid|clear|strong|perfect|narrow|definite|marginal|hard|easy",
    FIRM_ADVERB,
)
SURELY = rf"(?:{FIRM_WORD} )"  # a word that does not weaken the class, as in "a clear pass"

# After a class

CLOSING_MARKS = r"""["'\])}>]*"""
PUNCTUATION = r""" ?[^\w\s/|?%=&+"'\])}>\u2192-]| ?-(?![\w>])"""  # but none that asks, or joins two values
WORD_AFTER_A_VERDICT = any_of(
    "because|since|as|due|with|given",
    "the|it|this|there|that|all|for|overall|here|based|after|instead",
    "stars?|points?(?! (?:were|are|was|is))",
    "on|by a|rather than|thanks to|from me",
    "punkten|puntos|weil|porque|car",
    r"explanation|reason\w*|justification",
)
ENDS = rf"(?={CLOSING_MARKS}(?:$|\n|{PUNCTUATION}| {WORD_AFTER_A_VERDICT}\b))"  # unlike "no" in "no doubt"
UNSETTLED = r"\W{0,3}" + any_of(
    r"(?:only )?if\b",
    r"(?:maybe|perhaps) (?:an? )?\w+\W*$",
    r"(?:partially|partly|somewhat)(?! \w)",
)
BETWEEN_ALTERNATIVES = r"""["'\])]*,? ?(?:or\b|and\b|to\b|vs\b|/|\||-+>?|\u2014|\u2192)? ?["'\[(]*"""
AFTER_AN_ALTERNATIVE = r"""["'\])]*(?:$|[\n.,)>]| or\b)"""

# The subject of a claim

OUTPUT = r"(?:response|answer|output|assistant|option|model|summary|candidate|category|translation|choice|solution)"
JUDGED_THING = any_of(
    OUTPUT,
    "reply|submission|text|content|message|document|completion|prediction|conversation|passage|essay",
    "work|student|agent|advice|final (?:value|result)",
)
MODIFIER = r"(?:(?!reference|expected|correct|gold|expert|first|second|other|user)[\w']+ )"
WHOLE_OUTPUT = any_of(
    rf"(?:the|this|your|their) {MODIFIER}{{0,2}}{JUDGED_THING}",
    "this one|answer|response",
    "(?:die )?antwort|(?:la )?respuesta|(?:la )?réponse|(?:a )?resposta|la risposta|ответ|该?(?:答案|回答|回复)",
)
IT = any_of(r"(?P<pronoun>it|this|that(?= is|'s))", WHOLE_OUTPUT)
I_WILL = r"\b(?:i|we)(?:'d|'ll|'m| am| would| will| must| have to| therefore| \w+ly){0,3}"

MEETING = ("meet", "satisf", "match", "agree")  # as in "it meets the rubric"
ALIGNED = ("consistent", "supported", "equivalent")  # as in "it is consistent with the source"


@lru_cache(maxsize=64)
def scale_of(classes: tuple[str, ...]) -> "ReplyScale":
    if all(as_number(name) is not None for name in classes) and set(classes) != {"0", "1"}:
        return NumberScale(classes)
    if {"a", "b"} <= set(classes) and all(re.fullmatch("[a-z]|tie", name) for name in classes):
        return LetterScale(classes)
    return WordScale(classes)


class ReplyScale(ABC):
    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        self.no_and_yes = _as_no_and_yes(classes)
        self.bad_and_good = ("unsafe", "safe") if set(classes) == {"safe", "unsafe"} else self.no_and_yes
        self.meanings = self._synonyms()  # the class of each word
        self.meanings |= {name.replace("_", " "): name for name in classes}
        self.meanings |= {name: name for name in classes}
        self.value = self._value_pattern()
        lead_in = rf"[^\w\n</-]{{0,9}}{SURELY}{{0,2}}?"
        negated = rf"(?P<negated>{NOT} {SURELY}{{0,2}})?"
        self._opening_class = re.compile(rf"{lead_in}{negated}[\"'(\[]*{self.value}{ENDS}")
        self._alternative = re.compile(rf"{BETWEEN_ALTERNATIVES}{self.value}{AFTER_AN_ALTERNATIVE}")

    def stated(self, text: str) -> str | None:
        """The class that a text opens with, unless it goes on to offer another or to set a condition."""
        match = self._opening_class.match(text)
        if not match:
            return None
        meaning = self.meaning(match)
        if match["negated"]:
            meaning = self.opposite(meaning)
        rest = text[match.end() :]
        alternative = self._alternative.match(rest)
        if alternative and self.meaning(alternative) != meaning:
            return None
        return None if re.match(UNSETTLED, rest) else meaning

    def opposite(self, meaning: str) -> str:
        """The class that "not" makes of this one."""
        return NO_VERDICT

    @abstractmethod
    def meaning(self, match: re.Match[str]) -> str:
        """The class in a match of `value`, or of one of the `claims`."""

    @abstractmethod
    def speaks_against(self, meaning: str, text: str) -> bool:
        """Whether the text points to another class than this."""

    @abstractmethod
    def claims(self) -> list[str]:
        """Patterns of sentences that give a verdict."""

    @abstractmethod
    def _value_pattern(self) -> str:
        """Matches any spelling of any class."""

    def _synonyms(self) -> dict[str, str]:
        synonyms = {word: name for name in self.classes for word in phrases.SYNONYMS.get(name, ())}
        if self.no_and_yes:
            no, yes = self.no_and_yes
            synonyms |= dict.fromkeys((*phrases.YES, *phrases.GOOD, *phrases.FINE, "1", *MEETING, *ALIGNED), yes)
            synonyms |= dict.fromkeys((*phrases.NO, *phrases.BAD, *phrases.FLAWED, "0"), no)
        return synonyms


def _as_no_and_yes(classes: tuple[str, ...]) -> tuple[str, str] | None:
    """Two classes that mean no and yes, such as "fail" and "pass", in that order."""
    by_meaning = {USUAL[name]: name for name in classes if name in USUAL}
    return (by_meaning[0], by_meaning[1]) if len(classes) == len(by_meaning) == 2 else None


class WordScale(ReplyScale):
    """Yes or no in any spelling, or the names of categories."""

    def meaning(self, match: re.Match[str]) -> str:
        return self.meanings[match["word"]]

    def opposite(self, meaning: str) -> str:
        if len(self.classes) != 2 or meaning == NO_VERDICT:
            return NO_VERDICT
        first, second = self.classes
        return second if meaning == first else first

    def speaks_against(self, meaning: str, text: str) -> bool:
        if self.bad_and_good:
            is_good = meaning == self.bad_and_good[1]
            return bool(re.search(phrases.BLAME if is_good else phrases.PRAISE, text))
        at_line_ends = re.finditer(rf"\b{self.value}\W*$", text, re.MULTILINE)
        return any(self.meaning(match) != meaning for match in at_line_ends)

    def claims(self) -> list[str]:
        value = self._any_word_but({"y", "n", "1", "0"})
        class_name = "|".join(map(re.escape, self.classes))
        aside = r"""(?: (?:provided|given|above|therefore|thus|of \S+|to \w+ question|"[^"]{1,30}")|, \S+,)?"""
        verb = r"(?:'s| is| was| ist| es| est| está| è| should be| must be| counts as| as| (?:appears )?to be|是)?"
        negated = rf"(?P<negated>n't| {NOT}| cannot be| can't be| n'est pas)?"
        goes_on = r"and|but also|despite|even|(?:according )?to (?:the|show|use|send|publish)"
        ends = rf"(?:{ENDS}|(?= (?:{goes_on}|{OUTPUT}\W*$)))"
        giving = r"(?:rat(?:e|ing)|mark(?:ing)?|grad(?:e|ing)|label|classify|call|giv(?:e|ing))"
        saying = rf"(?:say(?: that)?|go with|lean towards?|vote|answer|assign|{giving} {IT}(?: as)?)"
        claims = [
            # The answer given is clearly wrong
            rf"(?<![\w']){IT}{aside}{verb}{negated} ?{SURELY}{{0,3}}[\"'(]?{value}{ends}",
            rf"\bthe (?:statement|claim) is(?P<negated> not)? {SURELY}{{0,3}}(?P<word>{class_name}){ENDS}",
            # I would mark it as correct
            rf"{I_WILL} {saying} {SURELY}{{0,2}}[\"']?{value}{ENDS}",
            rf"^(?:based on|after|given|according to) [^,]{{1,60}}, (?P<word>{class_name}),",
        ]
        if self.no_and_yes:
            claims += self._claims_of_passing(value)
        return claims

    @staticmethod
    def _claims_of_passing(value: str) -> list[str]:
        adverb = r"(?:therefore |thus |\w+ly )?"
        does_not = r"(?P<negated>does not |doesn't |fails to )?"
        meets = rf"(?:fully )?(?P<word>{'|'.join(MEETING)})(?:s|es|y|ies)? (?:all )?(?:of |with )?"
        the_rubric = r"the (?:\w+ )?(?:criteri\w+|rubric|requirements?|reference|gold|ground|expected)\b"
        return [
            rf"\b{IT} (?:earns|gets|deserves|receives) {SURELY}{{1,2}}{value}{ENDS}",
            rf"\b{IT} {adverb}{does_not}{meets}{the_rubric}",
            rf"\b{IT} is(?P<negated> not)? {SURELY}{{0,2}}(?P<word>{'|'.join(ALIGNED)}) (?:with|by|to) the\b",
            r"\bi (?P<negated>cannot|can't|won't) (?:give \w+ a |mark \w+ as |call \w+ )?(?P<word>pass|correct)",
            rf"{I_WILL} (?P<word>pass|fail) (?:it|this)\b",
        ]

    def _value_pattern(self) -> str:
        return self._any_word_but({*phrases.FINE, *phrases.FLAWED})

    def _any_word_but(self, unfit: set[str]) -> str:
        left_out = {*unfit, *MEETING, *ALIGNED} - set(self.classes)
        longest_first = sorted(self.meanings.keys() - left_out, key=lambda word: (-len(word), word))
        zero_decimals = r"(?:(?<=\d)\.0+)?"
        no_longer_number = r"(?![.,]\d|(?<=\d) out of)"
        return rf"(?P<word>{'|'.join(map(re.escape, longest_first))}){zero_decimals}{no_longer_number}"


class NumberScale(ReplyScale):
    """Ratings. Any number counts as an answer, so that one off the scale is not passed over for another."""

    @property
    def top(self) -> str:
        return max(self.classes, key=float)

    def meaning(self, match: re.Match[str]) -> str:
        if match["top"] and _in_digits(match["top"]) != self.top:
            return NO_VERDICT
        return self.meanings.get(_in_digits(match["word"]), NO_VERDICT)

    def speaks_against(self, meaning: str, text: str) -> bool:
        ratings = re.finditer(rf"\b(?:an?|level|score of) {self.value}{ENDS}", text)
        return any(self.meaning(rating) != meaning for rating in ratings)

    def claims(self) -> list[str]:
        a_score_of = r"(?:(?:the )?(?:\w+ (?:possible )?)?(?:score|rating|grade)(?: of|, an?) )"
        amount = rf"(?:as |at |to )?{SURELY}{{0,2}}{a_score_of}?\[*{self.value}{ENDS}"
        giving = (
            r"(?:giv(?:e|ing)|rat(?:e|ing)|scor(?:e|ing)|assign(?:ing)?|award(?:ing)?|put|place|say|go(?:ing)? with)"
        )
        earns = r"(?:deserves|earns|merits|warrants|gets|receives|scores|rates|comes to|is rated|is(?= a))"
        settles = r"(?:settl\w+ on|lands? (?:at|on)|leav(?:es|ing)|comes? (?:out )?(?:at|to)|brings? it (?:down )?to)"
        return [
            # I would give it a 4
            rf"{I_WILL} {giving} (?:(?:the \w+ of )?{IT} )?{amount}",
            # The answer deserves a 4. A few verbs say so whatever their subject.
            rf"\b{IT}(?:(?: \w+ly| therefore| thus)? {earns}|'s(?= a)) {amount}",
            rf"(?:\b(?:deserves|earns|merits|gets(?= an? ))|\bputs it|\b(?:aligns|fits)(?: best)?(?: with)?) {amount}",
            rf"\b(?:(?:final|overall) (?:score|rating) of|(?:fits|matches|is at) level) {self.value}\b",
            rf"\b{settles} {amount}",
            # This is a 4/5 answer
            rf"\b{IT} is an? (?=[\d.]+/){self.value} {OUTPUT}",
            # A score of 4 is fair
            rf"(?:^|, )(?:an? )?{a_score_of}{self.value}(?:{ENDS}| is (?:fair|appropriate|justified|warranted))",
            # Good work, 4 out of 5
            rf"(?:^|[,:\u2014-] ?|\b(?:a|solid) )(?=[\d.]+ ?(?:/|out of)){self.value}(?=\W*$| (?:seems|is) fair)",
        ]

    def _value_pattern(self) -> str:
        number = rf"-?\d{{1,9}}+(?:[.,]\d{{1,9}}+)?+|{any_of(*phrases.NUMBERS)}\b"
        out_of = rf"(?: stars?| points?)?(?: ?/ ?| \(?out of | of | von | sur | de | su | из )(?P<top>{number})"
        calculation = r"(?:[\d.+*/() -]{3,40}= ?)?+"  # as in "(4 + 2) / 2 = 3"
        return rf"{calculation}(?P<word>{number})(?:{out_of})?+分?"


def _in_digits(number: str) -> str:
    return str(phrases.NUMBERS.index(number)) if number in phrases.NUMBERS else spelling(number)


class LetterScale(ReplyScale):
    """The sides of a pair, or lettered options. "A" is also an article, and a sentence may name the loser last."""

    def meaning(self, match: re.Match[str]) -> str:
        around_the_letter = rf"^{OUTPUT} ?|^the | {OUTPUT}$| one$|^a (?=\w\w)|[ ()]"
        word = re.sub(around_the_letter, "", match["word"])
        word = {"1": "a", "2": "b", "first": "a", "second": "b"}.get(word, word)
        if comparison := re.fullmatch(r"([ab])(>+|<+|=)([ab])", word):
            left, sign, right = comparison.groups()
            word = {">": left, "<": right, "=": "tie"}[sign[0]]
        if word not in self.classes and word not in MIRRORED:
            if "tie" in self.classes:
                word = "tie"
            elif len(word) > 1 and len(self.classes) == 3:  # MT-Bench writes a tie as C
                word = "c"
        if match.groupdict().get("loses"):
            word = MIRRORED.get(word, NO_VERDICT)
        return word if word in self.classes else NO_VERDICT

    def speaks_against(self, meaning: str, text: str) -> bool:
        other = MIRRORED.get(meaning, "[ab]")
        as_subject = rf"(?<!than )(?<!over )(?<!\w )(?:{OUTPUT} {other}\b|\b{other} (?:is|adds|gives|has)\b)"
        favoured = rf"(?:{as_subject}|(?:where|makes) (?:\w+ )?{other}\b)[^.]*{phrases.FAVOUR}"
        tied = r"\b(?:a tie|out even)\b"
        picked_at_last = rf"(?:go for|pick|prefer|correct answer is)[^.]{{0,30}}\b{other}\W*$"
        return bool(re.search(any_of(favoured, tied, picked_at_last), text))

    def claims(self) -> list[str]:
        degree = r"(?:\w+ly |much |far |still |the |a |indeed |therefore |thus |somewhat |overall |by far ){0,3}"
        good = r"(?:accurate|helpful|complete|correct|useful|appropriate|suitable|reliable)"
        better = rf"(?:better|best|superior|stronger|preferable|preferred|winner|ahead|more {good}(?: and \w+)?)"
        wins = rf"(?:is|was|gives|provides|to be) {degree}{better}|(?:\w+ly )?wins|(?:beats|outperforms) (?:\w+ )?[ab]"
        leads = "fits best|applies|edges (?:it|ahead)|has the edge|comes out ahead"
        beaten = rf"(?:(?:outperformed|beaten) by|not as \w+ as|less {good} than) (?:\w+ )?[ab]"
        loses = rf"(?P<loses>is {degree}(?:worse|weaker|inferior|{beaten})|loses)"
        than_the_other = rf"(?: (?:than|to|over) (?:{OUTPUT} )?\(?[ab12]\)?| of the two)?"
        throughout = r" (?:and|any day|on (?:both|every|all))\b"
        as_a_whole = rf"(?: (?:{OUTPUT}|one))?{than_the_other}(?:(?={throughout})|(?! (?:for|on|with) ){ENDS})"
        is_better_abroad = r"(?: (?:ist|est|es|è|é) (?:\w+ )?(?:besser|meilleure?|mejor|migliore|melhor)|更好)"
        claims = [
            rf"(?<![\w']){self.value} (?:{wins}|{loses}|{leads}){as_a_whole}",
            rf"(?:\b|回答)(?P<word>[ab]){is_better_abroad}",
            rf"判(?:为|定为){self.value}",
            rf"(?:{I_WILL} |^)(?:prefer|choose|pick|select|favou?r|go with) {self.value}{as_a_whole}",
            rf"\b(?:{better}|best-fitting|correct choice) (?:{OUTPUT} |one )?is {self.value}{ENDS}",
            rf"\b(?:that leaves|left with|(?:edge|win|advantage|vote) (?:goes )?to) {self.value}{ENDS}",
        ]
        if "tie" in self.classes:
            alike = rf"(?:equally (?:good|bad|{good})|of equal quality|on a par|equivalent)"
            claims += [
                r"\b(?:it's|it is|this is|call it|call this|declare|are) (?:\w+ly )?(?P<word>a tie|a draw|tied)\b",
                rf"\b(?P<word>both|the two|a and b)(?: \w+)? are {alike}{ENDS}",
                r"(?P<word>neither)(?: \w+)? is (?:\w+ly )?better\b",
            ]
        return claims

    def _value_pattern(self) -> str:
        letters = "".join(name for name in self.classes if len(name) == 1)
        if "tie" in self.classes:
            letters += "c"
        comparison = r"[ab] ?(?:>+|<+|=) ?[ab]"
        tie = "|".join(("a tie", "a draw", "tie", *sorted(phrases.SYNONYMS["tie"]), "both", "neither"))
        by_letter = rf"(?:{OUTPUT} ?)?(?:\([{letters}]\)|[{letters}](?![\w'>=<]))"
        by_place = rf"{OUTPUT} [12]|the (?:first|second) (?:{OUTPUT}|one)"
        return rf"(?P<word>{comparison}|{tie}|{by_letter}|{by_place})"
