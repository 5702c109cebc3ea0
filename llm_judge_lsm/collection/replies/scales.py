"""How the classes of a scale are spelt: as words, as numbers, or as the letters of outputs."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from llm_judge_lsm.basics.cells import as_number, spelling
from llm_judge_lsm.core.coding import MIRRORED, USUAL

from . import words

NO_VERDICT = ""  # a statement that the judge made, and that is none of the classes
NOT = r"(?:not|isn't|never|far from|anything but|nicht|no es|pas|não está|не)"
SURELY = (
    r"(?:(?:a|an|be|quite|really|factually|actually|entirely|fully|completely|clearly|indeed|therefore|thus|also|still|"
    r"highly|directly|very|definitely|simply|totally|wholly|plainly|perfectly|absolutely|certainly|obviously|mathematically|ultimately|"
    r"considered|deemed|judged|marked|graded|rated|classified|labell?ed|as|in fact|now|solid|clear|strong|perfect) )"
)
ENDS = (
    r"""(?=["'\])}>]*(?:$|\n| ?[^\w\s/|?%=&"'\])}>\u2192-]| ?-(?![\w>])| (?:because|since|as|due|with|given|the|it|"""
    r"this|there|that|all|for|overall|here|based|after|instead|stars?|points?(?! (?:were|are|was|is))|on|rather than|by a)\b))"
)
ALTERNATIVE = r"""["'\])]*,? ?(?:or\b|and\b|to\b|vs\b|/|\||-+>?|\u2014|\u2192)? ?["'\[(]*"""
OUTPUT = r"(?:response|answer|output|assistant|option|model|summary|candidate|system|translation|choice|solution)"


class Scale:
    """Classes that are words."""

    def __init__(self, classes: tuple[str, ...]) -> None:
        self.classes = classes
        sides = {USUAL[name]: name for name in classes if name in USUAL}
        self.sides = (sides[0], sides[1]) if len(classes) == len(sides) == 2 else None  # of yes or no in any spelling
        self.meanings = dict(self._synonyms()) | {name.replace("_", " "): name for name in classes}
        self.meanings |= {name: name for name in classes}
        self.value = self._value()
        self._stated = re.compile(
            rf"[^\w\n<-]{{0,9}}{SURELY}{{0,2}}?(?P<negated>{NOT} {SURELY}{{0,2}})?[\"'(\[]*{self.value}{ENDS}"
        )
        self._offered = re.compile(rf"{ALTERNATIVE}{self.value}[\"'\])]*(?:$|[\n.,)>]| or\b)")

    def stated(self, text: str) -> str | None:
        """The class that a text opens with, unless it goes on to offer another."""
        if not (found := self._stated.match(text)):
            return None
        meaning, rest = (
            self.opposite(self.meaning(found)) if found["negated"] else self.meaning(found),
            text[found.end() :],
        )
        other = self._offered.match(rest)
        if (other and self.meaning(other) != meaning) or re.match(r"\W{0,3}(?:only )?if\b", rest):
            return None
        return meaning

    def meaning(self, found: re.Match[str]) -> str:
        return self.meanings[found["word"]]

    def opposite(self, meaning: str) -> str:
        return self.classes[meaning == self.classes[0]] if len(self.classes) == 2 and meaning else NO_VERDICT

    def declared(self) -> Iterable[str]:
        """Patterns of sentences that give a verdict."""
        thing = (
            rf"(?:it|this one|this|that(?= is|'s)|(?:the|this|your|their) (?:(?!reference|expected|correct|gold|expert|first|"
            rf"second|other)[\w']+ ){{0,2}}(?:{OUTPUT}|reply|submission|text|content|statement|claim|message|document|"
            r"code|completion|prediction|attempt|conversation|passage|request|test|work)|answer|response|"
            r"die antwort|la respuesta|la réponse|(?:a )?resposta|respuesta|réponse|la risposta|ответ|答案|回答)"
        )
        verb = r"(?:'s| is| was| ist| es| est| está| è| should be| must be| counts as| as| to be|是)?"
        yield (
            rf"(?<![\w']){thing}(?: (?:provided|given|above|therefore|thus))?{verb}(?P<negated>(?:n't| {NOT})|"
            rf" (?:does not|doesn't|cannot be|can't be|n'est pas))? ?{SURELY}{{0,3}}[\"'(]?{self._value(True)}"
            rf"(?:{ENDS}|(?= (?:and|in|according|despite|even|to the)\b))"
        )
        yield (
            rf"\bi(?:'d|'ll| would| will| must)?(?: have to| therefore)? (?:say(?: that)?|go with|answer|"
            rf"(?:rate|mark|grade|label|classify|call|give) {thing}(?: as)?) {SURELY}{{0,2}}[\"']?{self._value(True)}{ENDS}"
        )
        if self.sides:
            yield (
                rf"\b{thing} (?:therefore |thus |clearly |fully )?(?P<negated>does not |doesn't |fails to )?(?:fully )?"
                r"(?P<word>meet|satisf)(?:s|y|ies)? (?:all )?(?:of )?the (?:\w+ )?(?:criteri\w+|rubric)\b"
            )

    def _synonyms(self) -> Iterator[tuple[str, str]]:
        yield from ((other, name) for name in self.classes for other in words.ALIKE.get(name, ()))
        if self.sides:
            bad, good = self.sides
            yield from ((word, good) for word in (*words.YES, *words.GOOD, *words.FINE, "1", "meet", "satisf"))
            yield from ((word, bad) for word in (*words.NO, *words.BAD, *words.FLAWED, "0"))

    def _value(self, in_a_sentence: bool = False) -> str:
        unfit = ("meet", "satisf", *(("y", "n", "1", "0") if in_a_sentence else (*words.FINE, *words.FLAWED)))
        known = sorted((own for own in self.meanings if own in self.classes or own not in unfit), key=len, reverse=True)
        return rf"(?P<word>{'|'.join(map(re.escape, known))})(?:(?<=\d)\.0+)?(?![.,]\d|(?<=\d) out of)"


class Ratings(Scale):
    """Any number is a statement, so that one off the scale is not passed over for another."""

    def meaning(self, found: re.Match[str]) -> str:
        on_this_scale = not found["top"] or self._digits(found["top"]) == max(self.classes, key=float)
        return self.meanings.get(self._digits(found["word"]), NO_VERDICT) if on_this_scale else NO_VERDICT

    def opposite(self, meaning: str) -> str:
        return NO_VERDICT

    def declared(self) -> Iterable[str]:
        it = rf"(?:it|this|that|(?:the|this|your) (?:[\w']+ )?(?:{OUTPUT}|reply|submission|essay|text|one|work))"
        amount = rf"(?:as |at |to )?{SURELY}{{0,2}}(?:(?:overall |final )?(?:score|rating|grade) of )?\[*{self.value}"
        giving = r"(?:giv(?:e|ing)|rat(?:e|ing)|scor(?:e|ing)|assign(?:ing)?|award(?:ing)?|put|say|go with|settle on)"
        earns = r"(?:deserves|earns|merits|warrants|gets|receives|scores|rates|comes to|is rated|is(?= a))"
        yield rf"\b(?:i|we|i'd|i'll|i'm|so)(?: \w+){{0,2}} {giving} (?:{it} |the \w+ of {it} )?{amount}{ENDS}"
        yield rf"\b{it}(?: \w+ly| therefore| thus)? {earns} {amount}{ENDS}"
        yield rf"(?:^|, )(?:an? )?(?:overall |final )?(?:score|rating) of {self.value}(?:{ENDS}| is (?:fair|appro|just))"
        yield rf"(?:^|[,:\u2014-] ?|\b(?:a|solid) )(?=[\d.]+ ?(?:/|out of)){self.value}(?=\W*$)"

    def _synonyms(self) -> Iterator[tuple[str, str]]:
        yield from ()

    def _value(self, in_a_sentence: bool = False) -> str:
        number = rf"-?\d++(?:[.,]\d++)?+|(?:{'|'.join(words.NUMBERS)})\b"
        return rf"(?:[\d.+*/() -]{{3,40}}= ?)?+(?P<word>{number})(?:(?: stars?| points?)?(?: ?/ ?| \(?out of | of | von | sur )(?P<top>{number}))?+分?"

    @staticmethod
    def _digits(word: str) -> str:
        return str(words.NUMBERS.index(word)) if word in words.NUMBERS else spelling(word)


class Sides(Scale):
    """Letters. "A" is also an article, and a sentence may name the loser last."""

    def meaning(self, found: re.Match[str]) -> str:
        word = re.sub(rf"^{OUTPUT} ?|^the | {OUTPUT}$| one$|[ ()]", "", found["word"])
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

    def declared(self) -> Iterable[str]:
        degree = r"(?:\w+ly |much |far |still |the |a |therefore |thus |somewhat |overall |by far ){0,3}"
        rest = rf"(?: (?:{OUTPUT}|one))?(?: (?:than|to|over) (?:{OUTPUT} )?\(?[ab12]\)?)?(?:{ENDS}|(?= and\b))"
        wins = rf"(?:is|was|gives|provides) {degree}(?:better|best|superior|stronger|preferable|preferred|winner)"
        loses = rf"(?P<loses>is {degree}(?:worse|weaker|inferior))"
        yield rf"(?<![\w']){self.value} (?:{wins}|{loses}|(?:\w+ly )?wins|(?:beats|outperforms) (?:\w+ )?[ab]){rest}"
        yield rf"\bi(?: would|'d| will|'ll)?(?: \w+ly)? (?:prefer|choose|pick|select|favou?r|go with) {self.value}{rest}"
        yield rf"\b(?:better|best|stronger|preferred|superior) (?:{OUTPUT}|one) is {self.value}{ENDS}"
        if "tie" in self.classes:
            yield r"\b(?:it's|it is|this is|call it|declare|they are|are) (?:\w+ly )?(?P<word>a tie|a draw|tied)\b"
            yield r"\b(?P<word>both|the two|they)(?: \w+)? are (?:equally (?:good|bad)|of equal quality)"
            yield r"(?P<word>neither)(?: \w+)? is (?:\w+ly )?better\b"

    def _value(self, in_a_sentence: bool = False) -> str:
        letters = "".join(name for name in self.classes if len(name) == 1) + "c" * ("tie" in self.classes)
        tie = "|".join(("tie", *words.ALIKE["tie"], "both", "neither"))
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
