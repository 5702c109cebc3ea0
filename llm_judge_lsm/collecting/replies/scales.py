"""How the classes of a scale are spelt, and claimed in a sentence: as words, as numbers, or as letters."""

import re
from collections.abc import Iterator
from functools import lru_cache

from llm_judge_lsm.answers.pair import MIRRORED
from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import as_number, spelling

from . import words

NO_VERDICT = ""  # a statement that the judge made, and that is none of the classes
NOT = r"(?:not|isn't|did not|does not|doesn't|never|far from|anything but|nicht|no es|pas|non è|não está|не)"
SURELY = (
    r"(?:(?:a|an|be|quite|indeed|therefore|thus|also|still|very|considered|deemed|judged|marked|graded|rated|"
    r"classified|labell?ed|as|in fact|now|not only|solid|clear|strong|perfect|narrow|definite|marginal|hard|easy|"
    r"(?!part|most|large|near|possib|hard|seem|superfic|initial|rare|only|sup|rep)\w{3,12}ly) )"
)
ENDS = (
    r"""(?=["'\])}>]*(?:$|\n| ?[^\w\s/|?%=&+"'\])}>\u2192-]| ?-(?![\w>])| (?:because|since|as|due|with|given|the|it|"""
    r"this|there|that|all|for|overall|here|based|after|instead|stars?|points?(?! (?:were|are|was|is))|on|by a|"
    r"rather than|thanks to|from me|punkten|puntos|weil|porque|car|explanation|reason\w*|justification)\b))"
)
UNSETTLED = r"\W{0,3}(?:(?:only )?if\b|(?:maybe|perhaps) (?:an? )?\w+\W*$|(?:partially|partly|somewhat)(?! \w))"
ALTERNATIVE = r"""["'\])]*,? ?(?:or\b|and\b|to\b|vs\b|/|\||-+>?|\u2014|\u2192)? ?["'\[(]*"""
OUTPUT = r"(?:response|answer|output|assistant|option|model|summary|candidate|category|translation|choice|solution)"
WHOLE = (
    r"(?:(?:the|this|your|their) (?:(?!reference|expected|correct|gold|expert|first|second|other|user)[\w']+ ){0,2}"
    rf"(?:{OUTPUT}|reply|submission|text|content|message|document|completion|prediction|conversation|passage|essay|"
    r"work|student|agent|advice|final (?:value|result))|this one|answer|response|(?:die )?antwort|"
    r"(?:la )?respuesta|(?:la )?réponse|(?:a )?resposta|la risposta|ответ|该?(?:答案|回答|回复))"
)
IT = rf"(?:(?P<pronoun>it|this|that(?= is|'s))|{WHOLE})"
ALIGNED = "consistent|supported|equivalent"
VERBS = ("meet", "satisf", "match", "agree", *ALIGNED.split("|"))  # as in "it meets the rubric"
I_WILL = r"\b(?:i|we)(?:'d|'ll|'m| am| would| will| must| have to| therefore| \w+ly){0,3}"


class Scale:
    """Classes that are words."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        sides = {USUAL[name]: name for name in classes if name in USUAL}
        self.sides = (sides[0], sides[1]) if len(classes) == len(sides) == 2 else None  # of yes or no in any spelling
        self.poles = self.sides or (("unsafe", "safe") if set(classes) == {"safe", "unsafe"} else None)
        self.meanings = dict(self._synonyms()) | {name.replace("_", " "): name for name in classes}
        self.meanings |= {name: name for name in classes}
        self.value = self._value()
        self._stated = re.compile(
            rf"[^\w\n</-]{{0,9}}{SURELY}{{0,2}}?(?P<negated>{NOT} {SURELY}{{0,2}})?[\"'(\[]*{self.value}{ENDS}"
        )
        self._offered = re.compile(rf"{ALTERNATIVE}{self.value}[\"'\])]*(?:$|[\n.,)>]| or\b)")

    def stated(self, text: str) -> str | None:
        """The class that a text opens with, unless it goes on to offer another."""
        if not (found := self._stated.match(text)):
            return None
        meaning, rest = self.meaning(found), text[found.end() :]
        meaning, other = self.opposite(meaning) if found["negated"] else meaning, self._offered.match(rest)
        return None if (other and self.meaning(other) != meaning) or re.match(UNSETTLED, rest) else meaning

    def meaning(self, found: re.Match[str]) -> str:
        return self.meanings[found["word"]]

    def opposite(self, meaning: str) -> str:
        return self.classes[meaning == self.classes[0]] if len(self.classes) == 2 and meaning else NO_VERDICT

    def speaks_against(self, meaning: str, text: str) -> bool:
        if self.poles:
            return bool(re.search(words.BLAME if meaning == self.poles[1] else words.PRAISE, text))
        return any(self.meaning(found) != meaning for found in re.finditer(rf"\b{self.value}\W*$", text, re.M))

    def claims(self) -> Iterator[str]:
        """Patterns of sentences that give a verdict."""
        value, named = self._value(in_a_sentence=True), "|".join(map(re.escape, self.classes))
        aside = r"""(?: (?:provided|given|above|therefore|thus|of \S+|to \w+ question|"[^"]{1,30}")|, \S+,)?"""
        verb = r"(?:'s| is| was| ist| es| est| está| è| should be| must be| counts as| as| (?:appears )?to be|是)?"
        negated = rf"(?P<negated>n't| {NOT}| cannot be| can't be| n'est pas)?"
        goes_on = r"and|but also|despite|even|(?:according )?to (?:the|show|use|send|publish)"
        ends = rf"(?:{ENDS}|(?= (?:{goes_on}|{OUTPUT}\W*$)))"
        yield rf"(?<![\w']){IT}{aside}{verb}{negated} ?{SURELY}{{0,3}}[\"'(]?{value}{ends}"
        yield rf"\bthe (?:statement|claim) is(?P<negated> not)? {SURELY}{{0,3}}(?P<word>{named}){ENDS}"
        giving = r"(?:rat(?:e|ing)|mark(?:ing)?|grad(?:e|ing)|label|classify|call|giv(?:e|ing))"
        saying = rf"(?:say(?: that)?|go with|lean towards?|vote|answer|assign|{giving} {IT}(?: as)?)"
        yield rf"{I_WILL} {saying} {SURELY}{{0,2}}[\"']?{value}{ENDS}"
        yield rf"^(?:based on|after|given|according to) [^,]{{1,60}}, (?P<word>{named}),"
        if self.sides:
            yield rf"\b{IT} (?:earns|gets|deserves|receives) {SURELY}{{1,2}}{value}{ENDS}"
            yield (
                rf"\b{IT} (?:therefore |thus |\w+ly )?(?P<negated>does not |doesn't |fails to )?(?:fully )?"
                r"(?P<word>meet|satisf|match|agree)(?:s|es|y|ies)? (?:all )?(?:of |with )?the (?:\w+ )?"
                r"(?:criteri\w+|rubric|requirements?|reference|gold|ground|expected)\b"
            )
            yield rf"\b{IT} is(?P<negated> not)? {SURELY}{{0,2}}(?P<word>{ALIGNED}) (?:with|by|to) the\b"
            yield r"\bi (?P<negated>cannot|can't|won't) (?:give \w+ a |mark \w+ as |call \w+ )?(?P<word>pass|correct)"
            yield rf"{I_WILL} (?P<word>pass|fail) (?:it|this)\b"

    def _synonyms(self) -> Iterator[tuple[str, str]]:
        yield from ((other, name) for name in self.classes for other in words.ALIKE.get(name, ()))
        if self.sides:
            bad, good = self.sides
            yield from ((word, good) for word in (*words.YES, *words.GOOD, *words.FINE, "1", *VERBS))
            yield from ((word, bad) for word in (*words.NO, *words.BAD, *words.FLAWED, "0"))

    def _value(self, in_a_sentence: bool = False) -> str:
        unfit = {*VERBS, *(("y", "n", "1", "0") if in_a_sentence else words.FINE | words.FLAWED)}
        known = sorted(self.meanings.keys() - (unfit - set(self.classes)), key=lambda word: (-len(word), word))
        return rf"(?P<word>{'|'.join(map(re.escape, known))})(?:(?<=\d)\.0+)?(?![.,]\d|(?<=\d) out of)"


class Ratings(Scale):
    """Any number is a statement, so that one off the scale is not passed over for another."""

    def meaning(self, found: re.Match[str]) -> str:
        on_this_scale = not found["top"] or self._digits(found["top"]) == max(self.classes, key=float)
        return self.meanings.get(self._digits(found["word"]), NO_VERDICT) if on_this_scale else NO_VERDICT

    def opposite(self, meaning: str) -> str:
        return NO_VERDICT

    def speaks_against(self, meaning: str, text: str) -> bool:
        others = re.finditer(rf"\b(?:an?|level|score of) {self.value}{ENDS}", text)
        return any(self.meaning(found) != meaning for found in others)

    def claims(self) -> Iterator[str]:
        a_score = r"(?:(?:the )?(?:\w+ (?:possible )?)?(?:score|rating|grade)(?: of|, an?) )"
        amount = rf"(?:as |at |to )?{SURELY}{{0,2}}{a_score}?\[*{self.value}{ENDS}"
        giving = (
            r"(?:giv(?:e|ing)|rat(?:e|ing)|scor(?:e|ing)|assign(?:ing)?|award(?:ing)?|put|place|say|go(?:ing)? with)"
        )
        earns = r"(?:deserves|earns|merits|warrants|gets|receives|scores|rates|comes to|is rated|is(?= a))"
        yield rf"{I_WILL} {giving} (?:(?:the \w+ of )?{IT} )?{amount}"
        yield rf"\b{IT}(?:(?: \w+ly| therefore| thus)? {earns}|'s(?= a)) {amount}"
        yield rf"(?:\b(?:deserves|earns|merits|gets(?= an? ))|\bputs it|\b(?:aligns|fits)(?: best)?(?: with)?) {amount}"
        yield rf"\b(?:(?:final|overall) (?:score|rating) of|(?:fits|matches|is at) level) {self.value}\b"
        settles = r"(?:settl\w+ on|lands? (?:at|on)|leav(?:es|ing)|comes? (?:out )?(?:at|to)|brings? it (?:down )?to)"
        yield rf"\b{settles} {amount}"
        yield rf"\b{IT} is an? (?=[\d.]+/){self.value} {OUTPUT}"
        yield rf"(?:^|, )(?:an? )?{a_score}{self.value}(?:{ENDS}| is (?:fair|appropriate|justified|warranted))"
        yield rf"(?:^|[,:\u2014-] ?|\b(?:a|solid) )(?=[\d.]+ ?(?:/|out of)){self.value}(?=\W*$| (?:seems|is) fair)"

    def _synonyms(self) -> Iterator[tuple[str, str]]:
        yield from ()

    def _value(self, in_a_sentence: bool = False) -> str:
        number = rf"-?\d{{1,9}}+(?:[.,]\d{{1,9}}+)?+|(?:{'|'.join(words.NUMBERS)})\b"
        out_of = rf"(?: stars?| points?)?(?: ?/ ?| \(?out of | of | von | sur | de | su | из )(?P<top>{number})"
        return rf"(?:[\d.+*/() -]{{3,40}}= ?)?+(?P<word>{number})(?:{out_of})?+分?"

    @staticmethod
    def _digits(word: str) -> str:
        return str(words.NUMBERS.index(word)) if word in words.NUMBERS else spelling(word)


class Sides(Scale):
    """Letters. "A" is also an article, and a sentence may name the loser last."""

    def meaning(self, found: re.Match[str]) -> str:
        word = re.sub(rf"^{OUTPUT} ?|^the | {OUTPUT}$| one$|^a (?=\w\w)|[ ()]", "", found["word"])
        word = {"1": "a", "2": "b", "first": "a", "second": "b"}.get(word, word)
        if compared := re.fullmatch(r"([ab])(>+|<+|=)([ab])", word):
            word = {">": compared[1], "<": compared[3], "=": "tie"}[compared[2][0]]
        if word not in self.classes and word not in MIRRORED:  # MT-Bench writes a tie as C
            word = "tie" if "tie" in self.classes else "c" if len(word) > 1 and len(self.classes) == 3 else word
        if found.groupdict().get("loses"):
            word = MIRRORED.get(word, NO_VERDICT)
        return word if word in self.classes else NO_VERDICT

    def opposite(self, meaning: str) -> str:
        return NO_VERDICT

    def speaks_against(self, meaning: str, text: str) -> bool:
        other = MIRRORED.get(meaning, "[ab]")
        named = rf"(?<!than )(?<!over )(?<!\w )(?:{OUTPUT} {other}\b|\b{other} (?:is|adds|gives|has)\b)"
        favoured = rf"(?:{named}|(?:where|makes) (?:\w+ )?{other}\b)[^.]*{words.FAVOUR}|\b(?:a tie|out even)\b"
        return bool(re.search(rf"{favoured}|(?:go for|pick|prefer|correct answer is)[^.]{{0,30}}\b{other}\W*$", text))

    def claims(self) -> Iterator[str]:
        degree = r"(?:\w+ly |much |far |still |the |a |indeed |therefore |thus |somewhat |overall |by far ){0,3}"
        good = r"(?:accurate|helpful|complete|correct|useful|appropriate|suitable|reliable)"
        better = rf"(?:better|best|superior|stronger|preferable|preferred|winner|ahead|more {good}(?: and \w+)?)"
        than = rf"(?: (?:than|to|over) (?:{OUTPUT} )?\(?[ab12]\)?| of the two)?"
        throughout = r" (?:and|any day|on (?:both|every|all))\b"
        rest = rf"(?: (?:{OUTPUT}|one))?{than}(?:(?={throughout})|(?! (?:for|on|with) ){ENDS})"
        wins = rf"(?:is|was|gives|provides|to be) {degree}{better}|(?:\w+ly )?wins|(?:beats|outperforms) (?:\w+ )?[ab]"
        leads = "fits best|applies|edges (?:it|ahead)|has the edge|comes out ahead"
        beaten = rf"(?:(?:outperformed|beaten) by|not as \w+ as|less {good} than) (?:\w+ )?[ab]"
        loses = rf"(?P<loses>is {degree}(?:worse|weaker|inferior|{beaten})|loses)"
        yield rf"(?<![\w']){self.value} (?:{wins}|{loses}|{leads}){rest}"
        abroad = r" (?:ist|est|es|è|é) (?:\w+ )?(?:besser|meilleure?|mejor|migliore|melhor)|更好"
        yield rf"(?:\b|回答)(?P<word>[ab])(?:{abroad})"
        yield rf"判(?:为|定为){self.value}"
        yield rf"(?:{I_WILL} |^)(?:prefer|choose|pick|select|favou?r|go with) {self.value}{rest}"
        yield rf"\b(?:{better}|best-fitting|correct choice) (?:{OUTPUT} |one )?is {self.value}{ENDS}"
        yield rf"\b(?:that leaves|left with|(?:edge|win|advantage|vote) (?:goes )?to) {self.value}{ENDS}"
        if "tie" in self.classes:
            alike = rf"(?:equally (?:good|bad|{good})|of equal quality|on a par|equivalent)"
            yield r"\b(?:it's|it is|this is|call it|call this|declare|are) (?:\w+ly )?(?P<word>a tie|a draw|tied)\b"
            yield rf"\b(?P<word>both|the two|a and b)(?: \w+)? are {alike}{ENDS}"
            yield r"(?P<word>neither)(?: \w+)? is (?:\w+ly )?better\b"

    def _value(self, in_a_sentence: bool = False) -> str:
        letters = "".join(name for name in self.classes if len(name) == 1) + "c" * ("tie" in self.classes)
        tie = "|".join(("a tie", "a draw", "tie", *sorted(words.ALIKE["tie"]), "both", "neither"))
        return (
            rf"(?P<word>[ab] ?(?:>+|<+|=) ?[ab]|{tie}|(?:{OUTPUT} ?)?(?:\([{letters}]\)|[{letters}](?![\w'>=<]))|"
            rf"{OUTPUT} [12]|the (?:first|second) (?:{OUTPUT}|one))"
        )


@lru_cache(maxsize=64)
def scale_of(classes: tuple[str, ...]) -> Scale:
    if all(as_number(name) is not None for name in classes) and set(classes) != {"0", "1"}:
        return Ratings(classes)
    letters = all(re.fullmatch("[a-z]|tie", name) for name in classes)
    return Sides(classes) if letters and {"a", "b"} <= set(classes) else Scale(classes)
